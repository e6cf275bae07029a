// Tests copies of a data directory: one restored from a backup, and one run as a replica.
import { execFileSync } from 'node:child_process';
import { appendFile, mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { Cluster, clusterDirectory } from '../../src/db/embedded/cluster.js';
import { findPrograms } from '../../src/db/embedded/programs.js';
import { eventually, finalPhase } from '../support/client.js';
import {
  addGate,
  GATED,
  GATED_CSV,
  resultOf,
  RUN_AS_CSV,
  setGate,
  waitingAtGate,
} from '../support/gate.js';
import { Site } from '../support/site.js';
import { uploadForm } from '../support/uploads.js';

const limits = { leaseSeconds: 2, jobAttempts: 10, databaseSeconds: 4 };

let site, backup, finished, unfinished;

beforeAll(async () => {
  site = await Site.create({ limits });
  const server = await site.serve();
  await addGate(site);
  await site.query(`CREATE SCHEMA cat; CREATE TABLE cat.t AS SELECT 7 AS n;
    CREATE VIEW cat.place AS SELECT pg_is_in_recovery() AS on_replica`);
  await site.run(['publish', 'cat']);
  finished = await server.submit('SELECT n FROM cat.t', RUN_AS_CSV);
  await finalPhase(finished);
  const form = uploadForm(`${GATED}, TAP_UPLOAD.t`, { t: 'k\n1\n' }, RUN_AS_CSV);
  unfinished = (await server.post('/tap/async', form)).headers.get('location');
  await server.stop();
  backup = join(site.directory, 'backup.tar');
  execFileSync('tar', ['-cf', backup, '-C', site.dataDir, '.']);
});
afterAll(() => site.remove());

async function restoreInto({ dataDir }) {
  await mkdir(dataDir);
  execFileSync('tar', ['-xpf', backup, '-C', dataDir]);
}

test('a backup, restored elsewhere, has its tables, jobs, uploads and results', async () => {
  const restored = await Site.forTest({ limits });
  await restoreInto(restored);
  const server = await restored.serve();
  expect(await server.rows('SELECT n FROM cat.t')).toEqual([[7]]);
  expect(await resultOf(server.at(finished))).toBe('n\n7\n');
  await setGate(restored, true);
  expect(await finalPhase(server.at(unfinished))).toBe('COMPLETED');
  expect(await resultOf(server.at(unfinished))).toBe(GATED_CSV);
});

describe('with a streaming replica', () => {
  let replica, cluster, server;
  const PLACE = 'SELECT on_replica FROM cat.place';
  const usesReplica = async () => (await server.rows(PLACE))[0][0];

  beforeAll(async () => {
    replica = await Site.create();
    await restoreInto(replica);
    // It keeps the primary running, and runs no jobs.
    await site.serve({ limits: { workers: 0 } });
    await site.query('DELETE FROM tapwell.jobs');
    const directory = clusterDirectory(replica.dataDir);
    await writeFile(join(directory, 'standby.signal'), '');
    await appendFile(
      join(directory, 'postgresql.auto.conf'),
      `primary_conninfo = '${site.databaseUrl}'\n`,
    );
    cluster = new Cluster(await findPrograms(directory), replica.dataDir);
    const { host } = new URL(await cluster.ensureRunning({ durable: false }));
    server = await site.serve({ replicaUrls: [`postgres://${host}/postgres`] });
    await eventually(usesReplica);
  });
  afterAll(() => replica.remove());

  test('queries and jobs go to it, and those with uploads to the primary', async () => {
    const job = await server.submit(PLACE, { PHASE: 'RUN', FORMAT: 'json' });
    await finalPhase(job);
    expect(JSON.parse(await resultOf(job)).data).toEqual([[true]]);
    const form = uploadForm(
      'SELECT on_replica, k FROM cat.place, TAP_UPLOAD.t',
      { t: 'k\n5\n' },
      { FORMAT: 'json' },
    );
    expect((await (await server.post('/tap/sync', form)).json()).data).toEqual([[false, 5]]);
  });

  test('while it lags, old tables give old rows and a new table comes from the primary', async () => {
    await replica.query('SELECT pg_wal_replay_pause()');
    const state = 'SELECT pg_get_wal_replay_pause_state() AS state';
    await eventually(async () => (await replica.query(state)).rows[0].state === 'paused');
    await site.query('UPDATE cat.t SET n = 8');
    await site.run(['import', await site.file('new.csv', 'n\n9\n'), '--table', 'cat.fresh']);
    const fresh = 'SELECT n, on_replica FROM cat.fresh, cat.place';
    expect(await server.rows('SELECT n FROM cat.t')).toEqual([[7]]);
    expect(await server.rows(fresh)).toEqual([[9, false]]);
    await replica.query('SELECT pg_wal_replay_resume()');
    await expect.poll(() => server.rows(fresh), { timeout: 60_000 }).toEqual([[9, true]]);
  });

  test('while it hangs, the primary answers', async () => {
    await replica.signalDatabase('SIGSTOP');
    expect(await usesReplica()).toBe(false);
    replica.thaw();
    await eventually(usesReplica);
  });

  test('when it dies, its job completes on the primary, and it is used again on its return', async () => {
    const job = await server.submit(GATED, RUN_AS_CSV);
    await eventually(() => waitingAtGate(replica));
    await replica.signalDatabase('SIGKILL');
    expect(await usesReplica()).toBe(false);
    await setGate(site, true);
    expect(await finalPhase(job)).toBe('COMPLETED');
    expect(await resultOf(job)).toBe(GATED_CSV);
    await cluster.ensureRunning({ durable: false });
    await eventually(usesReplica);
    expect(server.faults()).toEqual([]);
  });
});
