/** Stops whatever a connection is doing, in the database as well as here. */
import { connect } from 'node:net';
import type pg from 'pg';

const CANCEL_REQUEST = 80877102;

/** pg keeps these from the server's BackendKeyData message. */
interface BackendKey {
  readonly processID: number;
  readonly secretKey: number;
}

/**
 * Sends a CancelRequest, which needs no login and no free slot, and closes the connection, so that a
 * late cancel cannot hit somebody else's statement.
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
