/** Cancels the statement that a connection is running, and closes the connection. */
import { connect } from 'node:net';
import type pg from 'pg';

const CANCEL_REQUEST = 80877102;

/** Holds the values that pg saves from the server's BackendKeyData message. */
interface BackendKey {
  readonly processID: number;
  readonly secretKey: number;
}

/**
 * Sends a CancelRequest, which needs neither a login nor a free connection slot. The connection is
 * closed too, so that a cancel that arrives late cannot hit another request's statement.
 */
export function cancelAndClose(client: pg.ClientBase): void {
  const { host, port, connection, processID, secretKey } = client as pg.Client & BackendKey;
  const request = Buffer.alloc(16);
  [request.length, CANCEL_REQUEST, processID, secretKey].forEach((word, index) =>
    request.writeInt32BE(word, 4 * index),
  );
  const socket = host.startsWith('/') ? connect(`${host}/.s.PGSQL.${port}`) : connect(port, host);
  // If this fails, the backend still notices the closed connection within a second.
  socket.on('error', () => {}).setTimeout(5000, () => socket.destroy());
  socket.end(request).resume();
  connection.stream.destroy();
}

/**
 * Cancels the pool's busy connections when the signal aborts. A running statement, such as an index
 * build, would not notice the signal by itself.
 */
export function cancelOnAbort(pool: pg.Pool, signal: AbortSignal): void {
  const busy = new Set<pg.PoolClient>();
  pool.on('acquire', (client) => busy.add(client));
  pool.on('release', (_, client) => busy.delete(client));
  signal.addEventListener('abort', () => busy.forEach(cancelAndClose));
}
