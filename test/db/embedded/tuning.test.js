// Checks the settings that the embedded PostgreSQL takes from the machine.
import { appendFile, mkdtemp, rm } from 'node:fs/promises';
import { availableParallelism, tmpdir } from 'node:os';
import { join } from 'node:path';
import pg from 'pg';
import { expect, onTestFinished, test } from 'vitest';
import { useEmbedded } from '../../../src/db/embedded/embedded.js';
import { tuningFor } from '../../../src/db/embedded/tuning.js';

const GB = 2 ** 30;

test.each([
  [0.5, 1, '64MB', '8MB', 0],
  [8, 4, '1024MB', '32MB', 3],
  [512, 64, '16384MB', '256MB', 8],
])('%d GB and %d cores', (gigabytes, cores, buffers, work, workers) => {
  expect(tuningFor({ bytes: gigabytes * GB, cores })).toMatchObject({
    shared_buffers: buffers,
    work_mem: work,
    max_parallel_workers_per_gather: workers,
  });
});

test("a cluster is tuned at each start, and the operator's settings come first", async () => {
  const directory = await mkdtemp(join(tmpdir(), 'tuning-'));
  onTestFinished(() => rm(directory, { recursive: true }));
  await (await useEmbedded(directory, { durable: false })).release();
  await appendFile(join(directory, 'postgres/postgresql.conf'), 'work_mem = 5MB\n');

  const embedded = await useEmbedded(directory);
  const pool = new pg.Pool({ connectionString: embedded.url });
  const { rows } = await pool
    .query(
      `SELECT current_setting('work_mem') AS work, sourcefile,
         current_setting('max_parallel_workers')::int AS workers
       FROM pg_settings WHERE name = 'shared_buffers'`,
    )
    .finally(() => pool.end().then(() => embedded.release()));
  const sourcefile = expect.stringMatching(/machine\.conf$/);
  expect(rows).toEqual([{ work: '5MB', workers: availableParallelism(), sourcefile }]);
});
