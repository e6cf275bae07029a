// Tests two servers that share one database and one results folder.
import { join } from 'node:path';
import { afterAll, beforeAll, beforeEach, expect, test } from 'vitest';
import { eventually, finalPhase, textOf } from '../support/client.js';
import {
  addGate,
  atGate,
  GATED,
  GATED_CSV,
  resultOf,
  RUN_AS_CSV,
  setGate,
} from '../support/gate.js';
import { Site } from '../support/site.js';
import { uploadForm } from '../support/uploads.js';

let site, front, back;

const serve = (name, workers) =>
  site.serve({
    dataDir: join(site.directory, name),
    resultsDir: join(site.dataDir, 'results'),
    limits: { workers, leaseSeconds: 2, jobAttempts: 10, runningJobsPerCaller: 4 },
  });

beforeAll(async () => {
  site = await Site.onDatabase();
  await addGate(site);
  [front, back] = await Promise.all([serve('front', 0), serve('back', 2)]);
});
beforeEach(() => setGate(site, false));
afterAll(() => site.remove());

test('a job made on one is started, run, awaited, fetched and deleted through the other', async () => {
  const form = uploadForm(`${GATED}, TAP_UPLOAD.t`, { t: 'k\n1\n' });
  const job = (await front.post('/tap/async', form)).headers.get('location');
  await back.post(`${back.at(job)}/phase`, { PHASE: 'RUN' });
  await atGate(site, 1);
  const waits = [finalPhase(job), finalPhase(back.at(job))];
  await setGate(site, true);
  expect(await Promise.all(waits)).toEqual(['COMPLETED', 'COMPLETED']);
  expect([await resultOf(job), await resultOf(back.at(job))]).toEqual([GATED_CSV, GATED_CSV]);

  await fetch(back.at(job), { method: 'DELETE' });
  expect((await fetch(job)).status).toBe(404);
  expect(await site.filesIn('results')).toEqual([]);
});

test('an abort through one stops the statement that the other runs', async () => {
  const job = await back.submit(GATED);
  await atGate(site, 1);
  await front.post(`${front.at(job)}/phase`, { PHASE: 'ABORT' });
  await atGate(site, 0);
  expect(await textOf(`${job}/phase`)).toBe('ABORTED');
  await eventually(async () => (await site.filesIn('results')).length === 0);
});

test.each(['SIGKILL', 'SIGSTOP'])('%s of one loses nothing', async (signal) => {
  const doomed = await serve('doomed', 2);
  const jobs = [];
  for (let i = 0; i < 5; i++) jobs.push(front.at(await doomed.submit(GATED, RUN_AS_CSV)));
  await atGate(site, 4);
  doomed.child.kill(signal);
  await setGate(site, true);
  for (const job of jobs) expect(await finalPhase(job)).toBe('COMPLETED');
  if (signal === 'SIGSTOP') {
    // It wakes to find that its jobs are done, and must leave them so.
    doomed.child.kill('SIGCONT');
    await eventually(async () => (await doomed.metric('jobs_running')) === 0);
    await doomed.stop();
  }
  for (const job of jobs) {
    expect(await resultOf(job)).toBe(GATED_CSV);
    await fetch(job, { method: 'DELETE' });
  }
  expect(await site.filesIn('results')).toEqual([]);
});
