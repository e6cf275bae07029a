// Runs a minimal Node server that puts a cone's centre into ready-made SQL and returns the raw
// rows. Its rate shows what HTTP and the driver cost before any TAP work is done.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';
import pg from 'pg';

/** Calls `work` with a URL that stands in for a TAP service's. `sql` has `:ra` and `:dec`. */
export async function withRelay(settings, work) {
  const worker = new Worker(new URL(import.meta.url), { workerData: settings });
  try {
    const [port] = await once(worker, 'message');
    return await work(`http://127.0.0.1:${port}/tap`);
  } finally {
    await worker.terminate();
  }
}

if (!isMainThread) {
  const { databaseUrl, connections, sql } = workerData;
  const pool = new pg.Pool({ connectionString: databaseUrl, max: connections });
  const asText = { rowMode: 'array', types: { getTypeParser: () => String } };
  const server = createServer(async ({ url }, response) => {
    const [, ra, dec] = /%2C\+([\d.]+)%2C\+([-\d.e]+)%2C/.exec(url);
    const text = sql.replace(':ra', ra).replace(':dec', dec);
    const { rows } = await pool.query({ text, ...asText });
    response.end(`${rows.join('\n')}</VOTABLE>`);
  });
  server.listen(0, '127.0.0.1', () => parentPort.postMessage(server.address().port));
}
