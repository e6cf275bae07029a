// Tests the documented limits on a server whose heap is capped and whose memory is watched.
import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { promisify } from 'node:util';
import { gzipSync } from 'node:zlib';
import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest';
import { eventually, finalPhase, textOf } from '../support/client.js';
import { addGate, atGate, QUICK, RUN_AS_CSV } from '../support/gate.js';
import { Site } from '../support/site.js';
import { stalledClient } from '../support/slow.js';
import { uploadForm } from '../support/uploads.js';

const HEAP_MB = 320;
const PEAK_RESIDENT_MB = 900;

const BLOCKED = 'SELECT COUNT(*) FROM gate.numbers';

let site, server;
/** Each ends something that a test has left under way. */
const hangUps = [];

beforeAll(async () => {
  site = await Site.onDatabase({ trustedProxies: ['127.0.0.1'] });
  await addGate(site);
  await site.run(['import', await site.file('one.csv', 'k\n1\n'), '--table', 'cat.one']);
});
afterAll(() => site.remove());

/** Starts the server for a group of tests, and checks after each that it is well. */
function useServer(limits) {
  beforeAll(async () => {
    const env = { ...process.env, NODE_OPTIONS: `--max-old-space-size=${HEAP_MB}` };
    server = await site.serve({ limits }, { env });
  });
  afterEach(async () => {
    for (const hangUp of hangUps.splice(0)) hangUp();
    await site.query('DELETE FROM tapwell.jobs');
    await atGate(site, 0);
    await eventually(async () => (await server.sync(QUICK)).ok);
    expect(server.faults()).toEqual([]);
    const status = `/proc/${server.child.pid}/status`;
    const peak = existsSync(status)
      ? 1024 * /VmHWM:\s*(\d+)/.exec(readFileSync(status, 'utf8'))[1]
      : await server.metric('resident_bytes');
    expect(peak / 1e6).toBeLessThan(PEAK_RESIDENT_MB);
  });
  afterAll(() => site.killCommands());
}

const from = (caller) => ({ headers: { 'x-forwarded-for': `203.0.113.${caller}` } });
const times = (count, make) => Array.from({ length: count }, (_, i) => make(i));
const nest = (depth, inner, wrap) =>
  times(depth, () => wrap).reduce((text, next) => next(text), inner);

async function expectRefusal(request, status, message) {
  const response = await request;
  expect([response.status, await response.text()]).toEqual([
    status,
    expect.stringMatching(message),
  ]);
  expect(response.headers.get('retry-after')).toBe([429, 503].includes(status) ? '5' : null);
}

async function expectEnd(submitted, phase, message) {
  const job = await submitted;
  expect([await finalPhase(job), await textOf(`${job}/error`)]).toEqual([
    phase,
    expect.stringMatching(message),
  ]);
}

function send(request) {
  const socket = stalledClient(server.url, request);
  hangUps.push(() => socket.destroy());
  return socket;
}

const get = (path, caller, headers = '') =>
  `GET ${path} HTTP/1.1\r\nHost: localhost\r\nX-Forwarded-For: 203.0.113.${caller}\r\n${headers}\r\n`;

/**
 * Of requests that block, sends one more than a limit admits and gives the answer to that one.
 * Polling for a refusal would not do: the poll itself can take the place of one of them.
 */
async function firstRefusal(limit, request) {
  const sockets = times(limit + 1, (i) => send(request(i)).resume());
  return String((await Promise.any(sockets.map((socket) => once(socket, 'data'))))[0]);
}

/** A request that stays under way until the test ends. */
function hold(path, parameters, caller) {
  const hangUp = new AbortController();
  hangUps.push(() => hangUp.abort());
  const response = server.post(path, parameters, { ...from(caller), signal: hangUp.signal });
  response.catch(() => {});
  return response;
}
const holdQuery = (caller) => hold('/tap/sync', { LANG: 'ADQL', QUERY: BLOCKED }, caller);
const gauge = (name, value) => eventually(async () => (await server.metric(name)) === value);

describe('with the default limits, memory withstands', () => {
  useServer({ stallSeconds: 600 });

  test('queries of the greatest length, several at once', async () => {
    const longest = `SELECT k FROM cat.one WHERE k IN (${times(249_000, (i) => 1e6 + i)}, 1)`;
    expect(longest.length).toBeGreaterThan(1_990_000);
    const answers = await Promise.all(times(4, () => server.rows(longest)));
    expect(answers).toEqual(times(4, () => [[1]]));
  }, 600_000);

  test('queries that are longer or deeper', async () => {
    await expectRefusal(server.sync(QUICK + ' '.repeat(2e6)), 400, /2000000 characters/);
    await expectRefusal(server.sync(' '.repeat(7e6)), 413, /too large/);
    await expectRefusal(server.sync(`SELECT ${'n+'.repeat(900_000)}n FROM t`), 400, /too-complex/);
    await expectRefusal(server.sync(`SELECT ${'('.repeat(1e5)}1 FROM t`), 400, /too-complex/);
  });

  const doubling = (select) =>
    nest(40, 'SELECT k AS x FROM cat.one', (inner) => `${select} FROM (${inner}) AS t`);
  const tests = (wrap) =>
    `SELECT ${nest(25, 'k', (inner) => `CASE WHEN ${wrap(inner)} THEN 1 END`)} FROM cat.one`;
  const exists = times(30, (i) => 30 - i).reduce(
    (inner, i) =>
      `t${i - 1}.k = 1 OR EXISTS (SELECT * FROM cat.one AS t${i} WHERE t${i}.k = t${i - 1}.k AND (${inner}))`,
    '1 = 1',
  );
  test.each([
    ['subqueries', doubling('SELECT x + x AS x'), 2 ** 40],
    ['DISTINCT', `${doubling('SELECT DISTINCT x + x AS x')} WHERE x > 0`, 2 ** 40],
    ['BETWEEN over subqueries', doubling('SELECT CASE WHEN x BETWEEN 0 AND 2 THEN 1 END AS x'), 1],
    [
      'WITH',
      `WITH w0 AS (SELECT k AS x FROM cat.one), ${times(40, (i) => `w${i + 1} AS (SELECT x + x AS x FROM w${i})`)} SELECT x FROM w40`,
      2 ** 40,
    ],
    ['BETWEEN', tests((inner) => `${inner} BETWEEN 0 AND 2`), 1],
    ['IN', tests((inner) => `${inner} IN (k, 2, k + 2)`), 1],
    ['EXISTS', `SELECT k FROM cat.one AS t0 WHERE ${exists}`, 1],
  ])(
    "nested %s that would double at each level in PostgreSQL's planner",
    async (_, query, value) => {
      expect(await server.rows(query)).toEqual([[value]]);
    },
  );

  test('one enormous cell', async () => {
    const cell = (depth) =>
      nest(
        depth,
        'SELECT TOP 1 pad AS x FROM gate.series',
        (inner) => `SELECT x || x AS x FROM (${inner}) AS t`,
      );
    expect((await server.rows(cell(17)))[0][0]).toHaveLength(102 * 2 ** 17);
    await expectRefusal(server.sync(cell(19)), 413, /A row of the result passes the limit/);
    const failure = await server.sync(`SELECT CAST(x AS INTEGER) FROM (${cell(15)}) AS t`);
    expect([failure.status, (await failure.text()).length < 2000]).toEqual([400, true]);
  });

  test('a thousand connections with a mebibyte of headers each, finished or not', async () => {
    const job = new URL(await server.submit(QUICK, {})).pathname;
    const request = Buffer.from(get(`${job}?WAIT=60`, 1, `X-Pad: ${'x'.repeat(1e6)}\r\n`));
    for (let round = 0; round < 20; round++) {
      const write = (bytes) => new Promise((resolve) => send('').write(bytes, resolve));
      await Promise.all(times(50, (i) => write(i % 2 ? request : request.subarray(0, -2))));
      expect((await fetch(`${server.url}/health`)).status).toBe(200);
    }
    await eventually(async () => (await fetch(`${server.url}/health`, from(1))).status === 429);
  });

  test('idle connections that have each sent a mebibyte of headers', async () => {
    const request = Buffer.from(get('/health', 4, `X-Pad: ${'x'.repeat(1e6)}\r\n`));
    for (let sent = 0; sent < 1000; sent++) {
      expect(String((await once(send(request).resume(), 'data'))[0])).toMatch(/^HTTP\/1.1 200/);
    }
  });

  test('clients that do not read the document of a job with a long query', async () => {
    const job = new URL(await server.submit('<'.repeat(1_999_000), {})).pathname;
    const cutOff = () =>
      server.log().filter(({ complete, jobId }) => !complete && job.endsWith(jobId));
    for (let round = 0; round < 6; round++) {
      await Promise.all(times(5, () => once(send(get(job, 1)), 'readable').catch(() => {})));
    }
    // Each document takes 8 MB.
    await eventually(() => cutOff().length >= 30 - 100 / 8);
  });

  test('blocked WAITs on such a job, up to the limit for one caller', async () => {
    const job = await server.submit('x'.repeat(1_999_000), {});
    const wait = () => get(`${new URL(job).pathname}?WAIT=60`, 2);
    expect(await firstRefusal(600, wait)).toMatch(/^HTTP\/1.1 429/);
    const health = (caller) => fetch(`${server.url}/health`, from(caller));
    await expectRefusal(health(2), 429, /too many requests/);
    expect((await health(3)).status).toBe(200);
  });

  test('a long list of jobs, which shows each once', async () => {
    const response = await server.post('/tap/async', { RUNID: 'r'.repeat(1e6) });
    await site.query(`INSERT INTO tapwell.jobs (id, dialect, owner, caller, phase, parameters,
        uploads, run_id, execution_duration, destruction, stored_bytes)
      SELECT md5(n::text), dialect, owner, caller, 'ABORTED', '[]', '[]', run_id, 1, destruction, 0
      FROM tapwell.jobs, generate_series(1, 20000) AS n`);
    const headers = { cookie: response.headers.get('set-cookie').split(';')[0] };
    const ids = async (query) =>
      (await textOf(`${server.url}/tap/async${query}`, { headers })).match(/ id="\w+"/g);
    const all = await ids('');
    expect([all.length, new Set(all).size]).toEqual([20_001, 20_001]);
    expect(await ids('?LAST=1500')).toEqual(all.slice(0, 1500));
  });

  test('a body past the limit, whose sender reads the refusal only when it is done', async () => {
    const megabyte = Buffer.alloc(1e6, 'x');
    const socket = send(
      get('/tap/sync', 1, 'Content-Length: 300000000\r\n').replace('GET', 'POST'),
    );
    for (let sent = 0; sent < 300; sent++) await promisify(socket.write.bind(socket))(megabyte);
    expect(String((await once(socket.resume(), 'data'))[0])).toMatch(/^HTTP\/1.1 413/);
  });

  test('a small upload that unpacks to one endless row', async () => {
    const member = gzipSync(Buffer.alloc(50e6, 'x'));
    const t = Buffer.concat([gzipSync('k\n'), ...times(40, () => member)]);
    await expectRefusal(server.post('/tap/sync', uploadForm(QUICK, { t })), 413, /limit/);
  });
});

describe('with small limits, there is a bound on', () => {
  useServer({
    ...{ defaultRows: 10, maxRows: 1e6, waitSeconds: 0.2, databaseTempBytes: 1e6, spoolBytes: 1e6 },
    ...{ uploadBytes: 1e6, uploadRows: 1000, uploadColumns: 3, uploadTables: 2 },
    ...{ uploads: 2, uploadsPerCaller: 1, resultBytes: 2e6, resultsDiskBytes: 3e6 },
    ...{
      queries: 3,
      queriesPerCaller: 2,
      waitingQueries: 2,
      waitingQueriesPerCaller: 1,
      queueSeconds: 100,
    },
    ...{ workers: 2, runningJobsPerCaller: 1, jobsPerCaller: 2, queuedJobs: 2 },
    ...{ connections: 40, requests: 20, requestsPerCaller: 15 },
  });
  const upload = (tables) => server.post('/tap/sync', uploadForm(QUICK, tables));

  test('rows', async () => {
    expect(await server.rows('SELECT n FROM gate.series')).toHaveLength(10);
    expect(await server.rows('SELECT 1 FROM gate.series', { MAXREC: 2e6 })).toHaveLength(1e6);
  });

  test('uploads', async () => {
    const wide = `k${`\n${'x'.repeat(2000)}`.repeat(900)}`;
    await expectRefusal(upload({ t: wide }), 413, /1000000 bytes/);
    await expectRefusal(upload({ t: gzipSync(wide) }), 413, /1,000,000 bytes/);
    await expectRefusal(upload({ t: `k${'\n1'.repeat(1001)}` }), 413, /1,000 rows/);
    await expectRefusal(upload({ t: 'a,b,c,d\n1,2,3,4\n' }), 413, /3 columns/);
    await expectRefusal(upload({ a: 'k\n1', b: 'k\n1', c: 'k\n1' }), 413, /2 files/);
  });

  test('temporary files, here and in the database', async () => {
    const all = 'SELECT * FROM gate.series';
    await expectRefusal(
      server.sync(all, { FORMAT: 'fits', MAXREC: 1e5 }),
      413,
      /may take 1000000 bytes/,
    );
    await expectRefusal(
      server.sync(`${all} ORDER BY pad`, { MAXREC: 1e6 }),
      413,
      /temp_file_limit/,
    );
  });

  test('queries that run and wait', async () => {
    times(3, () => holdQuery(1));
    await gauge('queries_waiting', 1);
    await expectRefusal(holdQuery(1), 429, /You have too many queries/);
    times(2, () => holdQuery(2));
    await gauge('queries_waiting', 2);
    await expectRefusal(holdQuery(3), 503, /The service has too many queries/);
    expect(await server.metric('queries_running')).toBe(3);
  });

  test('uploads at once', async () => {
    const form = () => uploadForm(`${BLOCKED}, TAP_UPLOAD.t`, { t: `k\n${'x'.repeat(1e5)}` });
    const refused = Promise.any(times(3, () => hold('/tap/sync', form(), 1)));
    await expectRefusal(refused, 429, /You have too many uploads/);
  });

  test('jobs that run and wait', async () => {
    const submit = (caller) =>
      server.post('/tap/async', { LANG: 'ADQL', QUERY: BLOCKED, PHASE: 'RUN' }, from(caller));
    await submit(1);
    await gauge('jobs_running', 1);
    const second = (await submit(1)).headers.get('location');
    await expectRefusal(submit(1), 429, /2 unfinished jobs/);
    await submit(2);
    await gauge('jobs_running', 2);
    await submit(3);
    await expectRefusal(submit(4), 503, /The queue is full/);
    expect(await textOf(`${second}?WAIT=-1`)).toContain('<uws:phase>QUEUED');
  });

  test('idle connections and requests of all callers', async () => {
    const idle = times(45, () => send('').resume());
    await Promise.any(
      idle.map((socket) => new Promise((resolve) => socket.once('close', resolve))),
    );
    const unfinished = (caller) =>
      get('/tap/sync', caller, 'Content-Length: 9\r\n').replace('GET', 'POST');
    expect(await firstRefusal(20, unfinished)).toMatch(/^HTTP\/1.1 503.*retry-after: 5/s);
    await expectRefusal(fetch(`${server.url}/health`, from(99)), 503, /too many requests/);
  });

  test('the disk that results take', async () => {
    const submit = (MAXREC) =>
      server.submit('SELECT * FROM gate.series', { ...RUN_AS_CSV, MAXREC });
    await expectEnd(submit(30_000), 'ERROR', /limit of 2000000 bytes/);
    expect(await finalPhase(await submit(15_000))).toBe('COMPLETED');
    await expectEnd(submit(15_000), 'ERROR', /space for jobs and their results is full/);
  });
});

describe('with short times, there is an end to', () => {
  useServer({
    queries: 1,
    queueSeconds: 0.1,
    syncSeconds: 3,
    jobSeconds: 1,
    maxJobSeconds: 2,
    retentionSeconds: 1,
  });

  test('a query, and the wait for its turn', async () => {
    const [first, second] = [holdQuery(1), holdQuery(2)];
    const statuses = (await Promise.all([first, second])).map(({ status }) => status);
    expect(statuses.sort()).toEqual([503, 504]);
  });

  test('a job, and its life', async () => {
    const kept = { PHASE: 'RUN', DESTRUCTION: '2999-01-01T00:00:00Z' };
    const [brief] = await Promise.all([
      server.submit(QUICK),
      expectEnd(server.submit(BLOCKED, kept), 'ABORTED', /time limit of 1 s/),
      expectEnd(
        server.submit(BLOCKED, { ...kept, EXECUTIONDURATION: 99 }),
        'ABORTED',
        /time limit of 2 s/,
      ),
    ]);
    await eventually(async () => (await fetch(brief)).status === 404);
  });
});
