/**
 * Notices a database that neither answers nor refuses, as when its host is frozen or cut off. A
 * statement may rightly be silent for hours, so the test is whether a new connection gets an answer.
 */
import type { Socket } from 'node:net';
import pg from 'pg';

/** Breaks all the pool's connections while that is so, which fails the statements on them. */
export function breakWhenSilent(pool: pg.Pool, url: string, seconds: number): void {
  const patience = seconds * 1000;
  const open = new Set<pg.PoolClient>();
  const busySince = new Map<pg.PoolClient, number>();
  pool.on('connect', (client) => open.add(client)).on('remove', (client) => open.delete(client));
  pool.on('acquire', (client) => busySince.set(client, performance.now()));
  pool.on('release', (_, client) => busySince.delete(client));

  const check = async () => {
    const [oldest = Infinity] = busySince.values();
    const overdue = performance.now() - oldest > patience;
    // Making a client throws if a certificate file that the URL names has gone.
    if (overdue && (await isSilent(url, patience).catch(() => false))) {
      for (const client of open) (client as unknown as pg.Client).connection.stream.destroy();
    }
    if (!pool.ended) timer.refresh();
  };
  const timer = setTimeout(() => void check(), patience).unref();
}

/** Any answer will do, also a refusal. */
async function isSilent(url: string, patience: number): Promise<boolean> {
  const client = new pg.Client({ connectionString: url }).on('error', () => {});
  const socket = client.connection.stream as Socket;
  return new Promise((resolve) => {
    // If it was this process that stood still, the answer is read before the verdict.
    const judge = () => {
      resolve(socket.bytesRead === 0);
      socket.destroy();
    };
    const timer = setTimeout(() => setImmediate(judge), patience).unref();
    const answered = () => {
      clearTimeout(timer);
      resolve(false);
      void client.end();
    };
    client.connect().then(answered, answered);
  });
}
