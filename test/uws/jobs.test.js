// Tests the life of an asynchronous job through the UWS routes.
import { readdir } from 'node:fs/promises';
import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest';
import { eventually, finalPhase, startTestServer, textOf } from '../support/server.js';
import { addSlowTables, busyBackends } from '../support/slow.js';
import { uploadForm, votableOf } from '../support/uploads.js';

const SMALL = 'SELECT id FROM cases.t WHERE id < 4 ORDER BY id';
const NAP = 'SELECT n FROM slow.nap';

let server;
const reaches = (job, phase) => eventually(async () => (await textOf(`${job}/phase`)) === phase);
const storedFiles = () => readdir(server.context.jobs.files.pathOf(''));
const idOf = (job) => job.split('/').at(-1);

beforeAll(async () => {
  server = await startTestServer({ limits: { maxJobSeconds: 5000, resultBytes: 3_000_000 } });
  await server.import('cases.t', ['test/cases/t.csv']);
  await addSlowTables(server);
});
afterAll(() => server.close());

afterEach(async () => {
  await server.db.query('UPDATE tapwell.jobs SET destruction = now()');
  await server.context.jobs.destroyExpired();
  await eventually(
    async () => (await storedFiles()).length + (await busyBackends(server.db)) === 0,
  );
});

test('a job waits until it is run, takes changes until then, and gives one result', async () => {
  const job = await server.submit('nonsense', { RESPONSEFORMAT: 'json', RUNID: 'a<b', PHASE: '' });
  expect(job).toMatch(/\/tap\/async\/[0-9a-f]{32}$/);
  expect(await textOf(`${job}/phase`)).toBe('PENDING');
  expect((await fetch(`${job}/results/result`)).status).toBe(404);

  const changed = await server.post(`${job}/parameters`, { query: SMALL, FORMAT: 'csv' });
  expect([changed.status, changed.headers.get('location')]).toEqual([303, job]);
  await server.post(job, { MAXREC: 2 });
  await server.post(`${job}/phase`, { PHASE: 'RUN' });
  expect(await finalPhase(job)).toBe('COMPLETED');

  const result = await fetch(`${job}/results/result`);
  expect([await result.text(), result.headers.get('tapwell-overflow')]).toEqual([
    'id\r\n1\r\n2\r\n',
    'true',
  ]);
  expect(await textOf(`${job}/results`)).toMatch(/id="result".* size="10" mime-type="text\/csv/);
  expect(await textOf(job)).toContain('<uws:runId>a&lt;b</uws:runId>');
  expect((await server.post(`${job}/parameters`, { MAXREC: 5 })).status).toBe(403);
  expect((await fetch(`${job}/error`)).status).toBe(404);
});

test('a final phase never changes', async () => {
  const [completed, aborted] = [await server.submit(SMALL), await server.submit(SMALL, {})];
  await finalPhase(completed);
  for (const job of [completed, aborted]) {
    for (const PHASE of ['ABORT', 'RUN']) await server.post(`${job}/phase`, { PHASE });
  }
  expect([await finalPhase(completed), await finalPhase(aborted)]).toEqual([
    'COMPLETED',
    'ABORTED',
  ]);
});

test.each([
  ['a mistake in the query', 'SELECT nothing FROM cases.t', /No column `nothing`/],
  ['a failure after many rows', 'SELECT 1 / (50000 - n) FROM slow.series', /division by zero/],
  ['a result past the limit', 'SELECT * FROM slow.series', /limit of 3000000 bytes/],
])('%s is an ERROR without a result', async (_, query, message) => {
  const job = await server.submit(query);
  expect(await finalPhase(job)).toBe('ERROR');
  expect(await textOf(job)).toMatch(message);
  const error = await fetch(`${job}/error`);
  expect([error.status, await error.text()]).toEqual([200, expect.stringMatching(message)]);
  expect((await fetch(`${job}/results/result`)).status).toBe(404);
  expect(await storedFiles()).toEqual([]);
});

test.each([
  ['abort', (job) => server.post(`${job}/phase`, { PHASE: 'ABORT' }), 200],
  [
    'abort beside a spurious parameter',
    (job) => server.post(`${job}/phase?_=1`, { PHASE: 'ABORT' }),
    200,
  ],
  ['DELETE', (job) => fetch(job, { method: 'DELETE' }), 404],
  ['ACTION=DELETE', (job) => server.post(job, { ACTION: 'DELETE' }), 404],
  [
    'destruction',
    (job) => server.post(`${job}/destruction`, { DESTRUCTION: '2001-01-01T00:00:00Z' }),
    404,
  ],
])('%s cancels the statement', async (_, stop, status) => {
  const job = await server.submit(NAP);
  await eventually(async () => (await busyBackends(server.db)) === 1);
  await stop(job);
  await eventually(async () => (await busyBackends(server.db)) === 0);
  expect((await fetch(job)).status).toBe(status);
});

test('a job that outruns its execution duration is aborted', async () => {
  const job = await server.submit(NAP, { PHASE: 'RUN', EXECUTIONDURATION: '1.0' });
  expect(await finalPhase(job)).toBe('ABORTED');
  expect(await textOf(job)).toContain('time limit of 1 s');
});

test('durations and destruction times are held to the limits', async () => {
  const job = await server.submit(SMALL, {});
  const set = async (name, value) => {
    const { status } = await server.post(`${job}/${name}`, { [name]: value });
    return status === 303 ? textOf(`${job}/${name}`) : status;
  };
  expect(await set('executionduration', 30)).toBe('30');
  expect(await set('executionduration', 0)).toBe('5000');
  expect(await set('executionduration', 'long')).toBe(400);
  expect(await set('destruction', 'soon')).toBe(400);
  expect(await set('phase', 'FLY')).toBe(400);
  const tomorrow = new Date(Date.now() + 86_400_000).toISOString();
  expect(await set('destruction', tomorrow)).toBe(tomorrow);
  const [, creation] = /creationTime>(.*?)</.exec(await textOf(job));
  expect(new Date(await set('destruction', '2999-01-01')) - new Date(creation)).toBeCloseTo(
    30 * 86_400_000,
    -5,
  );
});

test('WAIT blocks until the phase changes, unless it is already another', async () => {
  const job = await server.submit(NAP, {});
  expect(await textOf(`${job}?WAIT=-1&PHASE=QUEUED`)).toContain('PENDING');
  expect(await textOf(`${job}?WAIT=1`)).toContain('PENDING');
  await server.post(`${job}/phase`, { PHASE: 'RUN' });
  await reaches(job, 'EXECUTING');
  const blocked = textOf(`${job}?WAIT=-1&PHASE=EXECUTING`);
  expect(await Promise.race([blocked, textOf(`${job}?WAIT=1`).then(() => 'still blocked')])).toBe(
    'still blocked',
  );
  await server.post(`${job}/phase`, { PHASE: 'ABORT' });
  expect(await blocked).toContain('<uws:phase>ABORTED');
});

test.each([
  ['bytes=4-6', 206, '1\r\n', 'bytes 4-6/13'],
  ['bytes=10-', 206, '3\r\n', 'bytes 10-12/13'],
  ['bytes=-3', 206, '3\r\n', 'bytes 10-12/13'],
  ['bytes=10-99', 206, '3\r\n', 'bytes 10-12/13'],
  ['bytes=13-', 416, '', 'bytes */13'],
  ['rows=1-2', 200, 'id\r\n1\r\n2\r\n3\r\n', null],
])('Range: %s', async (range, ...expected) => {
  const job = await server.submit(SMALL, { PHASE: 'RUN', FORMAT: 'csv' });
  await finalPhase(job);
  const response = await fetch(`${job}/results/result`, { headers: { range } });
  expect([response.status, await response.text(), response.headers.get('content-range')]).toEqual(
    expected,
  );
});

test('a long result has one length by HEAD, plain and gzipped', async () => {
  const job = await server.submit('SELECT TOP 9000 pad FROM slow.series', {
    PHASE: 'RUN',
    FORMAT: 'csv',
  });
  await finalPhase(job);
  const url = `${job}/results/result`;
  const length = 5 + 9000 * 102;
  const head = await fetch(url, { method: 'HEAD', headers: { range: 'bytes=0-9' } });
  expect(head.headers.get('content-length')).toBe(`${length}`);
  for (const encoding of ['identity', 'gzip']) {
    expect(await textOf(url, { headers: { 'accept-encoding': encoding } })).toHaveLength(length);
  }
});

test('uploads accumulate, and outlive a change of parameters and their server', async () => {
  const resultsDir = `${server.dataDir}/results`;
  const other = await startTestServer({ db: server.db, resultsDir });
  const created = await other.post(
    '/tap/async',
    uploadForm('nonsense', { a: votableOf(1), b: votableOf(0) }),
  );
  await other.close();

  const job = created.headers.get('location').replace(other.url, server.url);
  await server.post(`${job}/parameters`, uploadForm('nonsense', { b: votableOf(2) }));
  await server.post(job, {
    QUERY: 'SELECT a.id + b.id AS n FROM TAP_UPLOAD.a, TAP_UPLOAD.b',
    PHASE: 'RUN',
  });
  expect(await finalPhase(job)).toBe('COMPLETED');
  expect(await textOf(`${job}/results/result`)).toBe('n\r\n3\r\n');
  expect(await textOf(`${job}/parameters/b_part`)).toBe(votableOf(2));
  expect(await storedFiles()).toHaveLength(3);
});

describe('the job list', () => {
  const listed = async (query, headers, url = server.url) =>
    [
      ...(await textOf(`${url}/tap/async?${query}`, { headers })).matchAll(/jobref id="(\w+)"/g),
    ].map(([, id]) => id);

  test("shows a caller's own jobs, newest first, and filters them", async () => {
    const cookie = (await fetch(`${server.url}/tap/async`)).headers.get('set-cookie').split(';')[0];
    const headers = { cookie };
    const first = await server.submit(SMALL, { PHASE: 'RUN' }, { headers });
    await finalPhase(first);
    const second = await server.submit(SMALL, {}, { headers });
    await server.submit(SMALL, {});
    const [, creation] = /creationTime>(.*?)</.exec(await textOf(first));

    expect(await listed('', headers)).toEqual([second, first].map(idOf));
    expect(await listed('', {})).toEqual([]);
    expect(await listed('PHASE=COMPLETED&PHASE=ERROR', headers)).toEqual([idOf(first)]);
    expect(await listed('LAST=1&PHASE=', headers)).toEqual([idOf(second)]);
    expect(await listed(`AFTER=${creation}`, headers)).toEqual([idOf(second)]);
    for (const bad of ['LAST=0', 'PHASE=LOST', 'AFTER=noon']) {
      expect((await fetch(`${server.url}/tap/async?${bad}`)).status).toBe(400);
    }
  });

  test('can be opened, and links come from the public URL', async () => {
    const settings = { openJobList: true, publicUrl: 'https://archive.example/vo' };
    const open = await startTestServer({ db: server.db, ...settings });
    try {
      const job = await open.submit(SMALL, {});
      expect(job).toBe(`https://archive.example/vo/tap/async/${idOf(job)}`);
      expect(await listed('', {}, open.url)).toEqual([idOf(job)]);
    } finally {
      await open.close();
    }
  });
});

test("a dead worker's job is run again, until its attempts are used up", async () => {
  const plant = async (attempts) => {
    const job = await server.submit(SMALL, {});
    await server.db.query(
      `UPDATE tapwell.jobs SET phase = 'EXECUTING', lease = 'dead', lease_end = now(), attempts = $2
       WHERE id = $1`,
      [idOf(job), attempts],
    );
    return job;
  };
  const [retried, exhausted] = [await plant(2), await plant(3)];
  expect([await finalPhase(retried), await finalPhase(exhausted)]).toEqual(['COMPLETED', 'ERROR']);
  expect(await textOf(`${exhausted}/error`)).toContain('after 3 attempts');
});
