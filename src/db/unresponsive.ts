/**
 * Detects a database that has stopped responding, as when its host is frozen or unreachable. A
 * healthy statement may send nothing for hours, so the test is whether a new connection gets a
 * reply.
 */
import type { Socket } from 'node:net';
import pg from 'pg';

/** Destroys the pool's connections while the database is unresponsive, so their statements fail. */
export function closeWhenUnresponsive(pool: pg.Pool, url: string, seconds: number): void {
  const timeoutMs = seconds * 1000;
  const open = new Set<pg.PoolClient>();
  const busySince = new Map<pg.PoolClient, number>();
  pool.on('connect', (client) => open.add(client)).on('remove', (client) => open.delete(client));
  pool.on('acquire', (client) => busySince.set(client, performance.now()));
  pool.on('release', (_, client) => busySince.delete(client));

  const check = async () => {
    const [oldest = Infinity] = busySince.values();
    const overdue = performance.now() - oldest > timeoutMs;
    // Making a client throws if a certificate file that the URL names has gone.
    if (overdue && (await isUnresponsive(url, timeoutMs).catch(() => false))) {
      for (const client of open) (client as unknown as pg.Client).connection.stream.destroy();
    }
    if (!pool.ended) timer.refresh();
  };
  const timer = setTimeout(() => void check(), timeoutMs).unref();
}

/** Tries a new connection. Any reply counts as a response, even a refusal. */
async function isUnresponsive(url: string, timeoutMs: number): Promise<boolean> {
  const client = new pg.Client({ connectionString: url }).on('error', () => {});
  const socket = client.connection.stream as Socket;
  return new Promise((resolve) => {
    // This runs after pending I/O, so a reply still counts if this process was the one that
    // stalled.
    const onTimeout = () => {
      resolve(socket.bytesRead === 0);
      socket.destroy();
    };
    const timer = setTimeout(() => setImmediate(onTimeout), timeoutMs).unref();
    const answered = () => {
      clearTimeout(timer);
      resolve(false);
      void client.end();
    };
    client.connect().then(answered, answered);
  });
}
