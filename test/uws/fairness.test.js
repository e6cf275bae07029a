// Tests that workers share the job queue fairly between callers.
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { eventually, finalPhase, startTestServer, textOf } from '../support/server.js';
import { addSlowTables } from '../support/slow.js';

const NAP = 'SELECT n FROM slow.nap';
const QUICK = 'SELECT TOP 1 n FROM slow.series';
const from = (address) => ({ headers: { 'x-forwarded-for': address } });
const RUN = { PHASE: 'RUN' };

let server;
beforeAll(async () => {
  const limits = {
    workers: 3,
    runningJobsPerCaller: 2,
    jobsPerCaller: 4,
    queuedJobs: 3,
    queries: 1,
  };
  server = await startTestServer({ limits, trustedProxies: ['127.0.0.1'] });
  await addSlowTables(server);
});
afterAll(() => server.close());

test('a caller with many jobs starves neither other callers nor /sync, and queues are bounded', async () => {
  const busy = (count) => eventually(() => server.context.workers.busy === count);
  const refusal = async (address) => {
    const response = await server.post(
      '/tap/async',
      { LANG: 'ADQL', QUERY: NAP, ...RUN },
      from(address),
    );
    return [response.status, response.headers.get('retry-after')];
  };

  const greedy = [await server.submit(NAP, RUN, from('192.0.2.1'))];
  await busy(1);
  for (let i = 0; i < 3; i++) greedy.push(await server.submit(NAP, RUN, from('192.0.2.1')));
  await busy(2);
  expect(await refusal('192.0.2.1')).toEqual([429, '5']);
  expect(await finalPhase(await server.submit(QUICK, RUN, from('192.0.2.2')))).toBe('COMPLETED');
  const phases = await Promise.all(greedy.map((job) => textOf(`${job}/phase`)));
  expect(phases).toEqual(['EXECUTING', 'EXECUTING', 'QUEUED', 'QUEUED']);

  await busy(2);
  await server.submit(NAP, RUN, from('192.0.2.2'));
  await busy(3);
  expect(await server.rows(QUICK)).toEqual([[1]]);

  const late = await server.submit(QUICK, RUN, from('192.0.2.3'));
  expect(await refusal('192.0.2.4')).toEqual([503, '5']);
  await server.post(`${greedy[0]}/phase`, { PHASE: 'ABORT' });
  expect(await finalPhase(late)).toBe('COMPLETED');
});

test('a job that is created running is claimed as it is made, under a lease', async () => {
  const own = await startTestServer();
  onTestFinished(() => own.close());
  await addSlowTables(own);
  const { pool } = own.context.database;
  // A routine look for work may be under way at that moment, and then the job is queued first.
  const claimed = await eventually(async () => {
    const job = await own.submit(NAP);
    const { rows } = await pool.query(`SELECT phase, attempts, lease_end > now() AS leased
      FROM tapwell.jobs WHERE start_time = queued_time::timestamptz(3)`);
    await fetch(job, { method: 'DELETE', redirect: 'manual' });
    return rows[0];
  });
  expect(claimed).toEqual({ phase: 'EXECUTING', attempts: 1, leased: true });
  await eventually(() => own.context.workers.busy === 0);
});
