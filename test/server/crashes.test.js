// Tests recovery when the server or its embedded database is killed, stopped or frozen.
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { afterAll, afterEach, beforeAll, beforeEach, expect, test } from 'vitest';
import { eventually, finalPhase, textOf } from '../support/client.js';
import { administer } from '../support/database.js';
import {
  addGate,
  atGate,
  GATED,
  GATED_CSV,
  QUICK,
  resultOf,
  RUN_AS_CSV,
  setGate,
} from '../support/gate.js';
import { Site } from '../support/site.js';
import { uploadForm } from '../support/uploads.js';

let site;

beforeAll(async () => {
  site = await Site.create({ limits: { workers: 2, leaseSeconds: 2, jobAttempts: 10 } });
  const server = await site.serve();
  await addGate(site);
  await server.stop('SIGKILL');
});
beforeEach(async () => {
  // After a clean stop there is no database to ask, and a server has to start it.
  if (site.postmaster === undefined) await (await site.serve()).stop('SIGKILL');
  await site.query('DELETE FROM tapwell.jobs');
  await rm(join(site.dataDir, 'results'), { recursive: true });
  await setGate(site, false);
});
afterEach(() => site.killCommands());
afterAll(() => site.remove());

const isAvailable = async ({ url }) =>
  (await textOf(`${url}/tap/availability`)).includes('<vosi:available>true');

/** Two that run and two that are queued, one of them with an upload. */
async function submitJobs(server) {
  const jobs = [];
  for (let i = 0; i < 3; i++) jobs.push(await server.submit(GATED, RUN_AS_CSV));
  const form = uploadForm('SELECT SUM(k) AS s FROM TAP_UPLOAD.t', { t: 'k\n20\n22\n' }, RUN_AS_CSV);
  jobs.push((await server.post('/tap/async', form)).headers.get('location'));
  await atGate(site, 2);
  return jobs;
}

async function expectAllToComplete(server, jobs) {
  await setGate(site, true);
  for (const job of jobs) expect(await finalPhase(server.at(job))).toBe('COMPLETED');
  const results = await Promise.all(jobs.map((job) => resultOf(server.at(job))));
  expect(results).toEqual([GATED_CSV, GATED_CSV, GATED_CSV, 's\n42\n']);
  // Four results and the upload.
  await eventually(async () => (await site.filesIn('results')).length === 5);
  expect(await site.filesIn('spool')).toEqual([]);
  expect(server.faults()).toEqual([]);
}

test.each([
  ['lives on', async () => {}],
  ['is killed too', () => site.signalDatabase('SIGKILL')],
])('after SIGKILL every accepted job completes, where the database %s', async (_, befall) => {
  const server = await site.serve();
  const jobs = await submitJobs(server);
  await server.stop('SIGKILL');
  await befall();
  await expectAllToComplete(await site.serve(), jobs);
});

test('a job that is cut off every time is given up', async () => {
  const settings = { limits: { jobAttempts: 2 } };
  let server = await site.serve(settings);
  const job = await server.submit(GATED);
  for (let attempt = 1; attempt <= 2; attempt++) {
    await atGate(site, 1);
    await server.stop('SIGKILL');
    await atGate(site, 0);
    server = await site.serve(settings);
  }
  expect(await finalPhase(server.at(job))).toBe('ERROR');
  expect(await textOf(`${server.at(job)}/error`)).toContain('given up after 2 attempts');
  await eventually(async () => (await site.filesIn('results')).length === 0);
});

test('a server starts its killed database again, and its jobs complete', async () => {
  const server = await site.serve();
  const jobs = await submitJobs(server);
  const streaming = await server.sync(GATED, { FORMAT: 'csv' });
  const before = site.postmaster;
  await site.signalDatabase('SIGKILL');
  await expect(streaming.text()).rejects.toThrow();
  await eventually(async () => site.postmaster !== before && (await isAvailable(server)));
  await expectAllToComplete(server, jobs);
});

test('a database that refuses connections is reported, and service resumes by itself', async () => {
  const server = await site.serve();
  const jobs = await submitJobs(server);
  const other = site.databaseUrl.replace(/postgres$/, 'template1');
  await administer(other, 'ALTER DATABASE postgres ALLOW_CONNECTIONS false');
  try {
    await administer(
      other,
      `SELECT pg_terminate_backend(pid, 60000) FROM pg_stat_activity
      WHERE datname = 'postgres'`,
    );
    expect(await isAvailable(server)).toBe(false);
    const answers = [server.sync(QUICK), fetch(jobs[0]), fetch(`${server.url}/health`)];
    for (const { status, headers } of await Promise.all(answers)) {
      expect([status, headers.get('retry-after')]).toEqual([503, '5']);
    }
    expect((await fetch(`${server.url}/tap/tables`)).status).toBe(200);
  } finally {
    await administer(other, 'ALTER DATABASE postgres ALLOW_CONNECTIONS true');
  }
  await eventually(() => isAvailable(server));
  await expectAllToComplete(server, jobs);
});

test('a database that hangs fails the requests that wait for it, and is used again after', async () => {
  const server = await site.serve({ limits: { databaseSeconds: 3 } });
  const jobs = await submitJobs(server);
  const running = server.sync('SELECT COUNT(*) FROM gate.numbers');
  await atGate(site, 3);
  await site.signalDatabase('SIGSTOP');
  const [available, ...answers] = await Promise.all([
    isAvailable(server),
    running,
    server.sync(QUICK),
    fetch(jobs[0]),
  ]);
  expect([available, ...answers.map(({ status }) => status)]).toEqual([false, 503, 503, 503]);
  site.thaw();
  await eventually(() => isAvailable(server));
  await expectAllToComplete(server, jobs);
});

test('SIGTERM ends a server whose database hangs', async () => {
  const server = await site.serve({ limits: { databaseSeconds: 2, drainSeconds: 0.1 } });
  await site.signalDatabase('SIGSTOP');
  expect(await server.stop()).toBe(1);
  expect(server.stderr).toContain('tapwell: Stopped without the database');
});

test('SIGTERM lets requests finish, answers WAIT, hands jobs back and stops the database', async () => {
  const server = await site.serve({ limits: { drainSeconds: 100 } });
  const jobs = await submitJobs(server);
  const waiting = textOf(`${jobs[2]}?WAIT=60`);
  const streaming = await server.sync(GATED, { FORMAT: 'csv' });
  await atGate(site, 3);

  server.child.kill('SIGTERM');
  expect(await waiting).toContain('<uws:phase>QUEUED');
  const handedBack = `SELECT FROM tapwell.jobs WHERE phase = 'QUEUED' AND attempts = 0`;
  await eventually(async () => (await site.query(handedBack)).rowCount === 4);
  await expect(server.sync(QUICK)).rejects.toThrow();
  await setGate(site, true);
  expect((await streaming.text()).replaceAll('\r', '')).toBe(GATED_CSV);
  expect(await server.ended).toBe(0);
  expect(site.postmaster).toBeUndefined();

  await expectAllToComplete(await site.serve(), jobs);
});

test('a request that outlasts the drain is broken off, not cut short', async () => {
  const server = await site.serve({ limits: { drainSeconds: 0.2 } });
  const streaming = await server.sync(GATED, { FORMAT: 'csv' });
  server.child.kill('SIGTERM');
  await expect(streaming.text()).rejects.toThrow();
  expect(await server.ended).toBe(0);
});
