// Tests the request log and the scripted faults of a test server.
import { afterAll, beforeAll, beforeEach, describe, expect, test } from 'vitest';
import { Journal } from '../../../src/plugins/testing/journal.js';
import { numbers, startOnTestDatabase } from '../../support/library.js';
import { eventually, finalPhase, textOf } from '../../support/server.js';

const QUERY = 'SELECT n FROM t ORDER BY n';
const LARGE = 'SELECT a.n, b.n AS m FROM t AS a, t AS b';

const tables = { t: numbers(300), 'soar.v_sc_data_item': [{ data_item_id: 'mine' }] };

let server;
beforeAll(async () => {
  server = await startOnTestDatabase({ profile: 'soar', tables });
});
afterAll(() => server.close());
beforeEach(async () => {
  await server.faults.clear();
  server.requests.length = 0;
});

const post = (path, parameters, init) =>
  fetch(server.url + path, {
    method: 'POST',
    body: new URLSearchParams({ LANG: 'ADQL', QUERY, FORMAT: 'json', ...parameters }),
    redirect: 'manual',
    ...init,
  });
const rowsOf = async (response) => (await (await response).json()).data;

/** The text that arrives before the connection breaks. */
async function brokenBody(response) {
  const chunks = [];
  const read = async () => {
    for await (const chunk of response.body) chunks.push(chunk);
  };
  await expect(read()).rejects.toThrow('terminated');
  return Buffer.concat(chunks).toString();
}

describe.each(['/tap', '/soar-sl-tap/tap'])('at %s', (tap) => {
  const sync = (parameters, init) => post(`${tap}/sync`, parameters, init);
  const submit = async (parameters) =>
    (await post(`${tap}/async`, { PHASE: 'RUN', ...parameters })).headers.get('location');

  test('a 503 comes as often as asked, as an error document with Retry-After', async () => {
    server.faults.add({ kind: 'status', retryAfter: 7, times: 2 });
    for (const response of [await sync(), await sync()]) {
      expect([response.status, response.headers.get('retry-after')]).toEqual([503, '7']);
      const body = await response.text();
      expect(body).toMatch(/name="QUERY_STATUS" value="ERROR"/);
      expect(body.includes('name="HttpErrorCode" value="503"')).toBe(tap !== '/tap');
    }
    expect(await rowsOf(sync())).toHaveLength(300);
    expect(server.requests.map(({ status, fault }) => [status, fault])).toEqual([
      [503, 'status'],
      [503, 'status'],
      [200, undefined],
    ]);
  });

  test('an error document can come with status 200, as from SOAR', async () => {
    server.faults.add({ kind: 'error-body' });
    const response = await sync();
    expect(response.status).toBe(200);
    const body = await response.text();
    expect(body).toMatch(/name="QUERY_STATUS" value="ERROR">\s*Job timeout\/aborted\.\s*</);
    expect(body.includes('name="HttpErrorCode" value="200"')).toBe(tap !== '/tap');
  });

  test('a redirect leads to the same URL or a given one, and keeps the query string', async () => {
    server.faults.add({ kind: 'redirect', times: 2 });
    expect(await rowsOf(sync({}, { redirect: 'follow' }))).toHaveLength(300);
    expect(server.requests.map(({ status }) => status)).toEqual([307, 307, 200]);

    server.faults.add({ kind: 'redirect', path: '/old/*', status: 301, location: `${tap}/sync` });
    const search = new URLSearchParams({ LANG: 'ADQL', QUERY, FORMAT: 'json' });
    expect(await rowsOf(fetch(`${server.url}/old/sync?${search}`))).toHaveLength(300);
    expect(server.requests.at(-2)).toMatchObject({ status: 301, fault: 'redirect' });
    expect(() => server.faults.add({ kind: 'redirect', location: '/a\r\nb: c' })).toThrow('URL');
  });

  test.each([QUERY, LARGE])('a connection breaks within the result of %s', async (query) => {
    const whole = await (await sync({ QUERY: query, FORMAT: 'csv' })).text();
    const cut = async (bytes) => {
      server.faults.add({ kind: 'disconnect', bytes, times: 1 });
      const response = await sync({ QUERY: query, FORMAT: 'csv' });
      expect(response.status).toBe(200);
      return brokenBody(response);
    };
    for (const bytes of [undefined, 0, 100, 1e9]) {
      const part = await cut(bytes);
      expect(whole.startsWith(part)).toBe(true);
      expect(part.length).toBeLessThanOrEqual(bytes ?? whole.length / 2);
    }
  });

  test('a query fails late, with either ending', async () => {
    const failing = (FORMAT, ending) => {
      server.faults.add({ kind: 'late-error', rows: 2, ending, message: 'Gone.', times: 1 });
      return sync({ FORMAT });
    };
    const broken = await brokenBody(await failing('votable/td'));
    expect(broken.match(/<TR>/g)).toHaveLength(2);
    expect(broken).toMatch(/value="ERROR">Gone.<\/INFO>\n$/);
    const clean = await (await failing('votable/td', 'dali')).text();
    expect(clean).toMatch(/value="ERROR">Gone.<\/INFO>\n<\/RESOURCE>\n<\/VOTABLE>\n$/);
    expect(await brokenBody(await failing('csv'))).toMatch(/^n\s+0\s+1\s+$/);
  });

  test('a truncated result looks whole', async () => {
    server.faults.add({ kind: 'truncate', rows: 2 });
    const response = await sync({ MAXREC: 5 });
    expect(response.headers.has('tapwell-overflow')).toBe(false);
    expect(await rowsOf(response)).toEqual([[0], [1]]);
    expect(await rowsOf(sync({ QUERY: LARGE }))).toHaveLength(2);
    const votable = await (await sync({ FORMAT: 'votable' })).text();
    expect(votable).toMatch(/<\/VOTABLE>\s*$/);
    expect(votable).not.toMatch(/OVERFLOW|ERROR/);
  });

  test("a job's result is truncated, or breaks off", async () => {
    server.faults.add({ kind: 'truncate', rows: 1, path: `${tap}/async`, times: 1 });
    const job = await submit();
    expect(await finalPhase(job)).toBe('COMPLETED');
    server.faults.add({ kind: 'disconnect', path: '*/results/result', query: 'from T', times: 1 });
    await brokenBody(await fetch(`${job}/results/result`));
    expect(await rowsOf(fetch(`${job}/results/result`))).toEqual([[0]]);
  });

  test('the next job fails', async () => {
    server.faults.add({ kind: 'fail-job', message: 'Out of <disk>.', times: 1 });
    const [failed, next] = [await submit(), await submit()];
    expect([await finalPhase(failed), await finalPhase(next)]).toEqual(['ERROR', 'COMPLETED']);
    expect(await textOf(`${failed}/error`)).toContain('Out of &lt;disk&gt;.');
  });

  test.each(['QUEUED', 'EXECUTING'])('a job stays %s while others run', async (phase) => {
    server.faults.add({ kind: 'hold-job', phase, query: /ORDER/g });
    const [held, aborted] = [await submit(), await submit()];
    expect(await finalPhase(await submit({ QUERY: 'SELECT n FROM t' }))).toBe('COMPLETED');
    expect(await textOf(`${held}/phase`)).toBe(phase);
    await fetch(`${aborted}/phase`, { method: 'POST', body: 'PHASE=ABORT' });
    await server.faults.release();
    expect([await finalPhase(held), await finalPhase(aborted)]).toEqual(['COMPLETED', 'ABORTED']);
    expect(await rowsOf(fetch(`${held}/results/result`))).toHaveLength(300);
  });

  test('a delayed request is in the log, and is answered once released', async () => {
    server.faults.add({ kind: 'delay', times: 1 }, { kind: 'delay', ms: 20, times: 1 });
    const held = sync();
    await eventually(() => server.requests[0]?.fault);
    expect(await rowsOf(sync())).toHaveLength(300);
    expect(server.requests.map(({ status }) => status)).toEqual([null, 200]);
    await server.faults.release();
    expect(await rowsOf(held)).toHaveLength(300);
  });
});

test("the caller's table takes the place of SOAR's", async () => {
  const query = new URLSearchParams({ LANG: 'ADQL', FORMAT: 'json' });
  query.set('QUERY', 'SELECT * FROM v_sc_data_item');
  expect(await rowsOf(fetch(`${server.soarUrl}/tap/sync?${query}`))).toEqual([['mine']]);
});

test('faults match by path, method and query together', async () => {
  server.faults.add({
    kind: 'status',
    status: 418,
    path: '/tap/sync',
    method: 'post',
    query: 'by N',
  });
  const get = `${server.tapUrl}/sync?${new URLSearchParams({ LANG: 'ADQL', QUERY })}`;
  const answers = [
    await post('/tap//sync/'),
    await post('/soar-sl-tap/tap/sync'),
    await post('/tap/sync', { QUERY: 'SELECT n FROM t' }),
    await fetch(get),
  ];
  expect(answers.map(({ status }) => status)).toEqual([418, 200, 200, 200]);
  expect(answers[0].headers.has('retry-after')).toBe(false);
});

test('a job is judged by the query that it has when it is run', async () => {
  server.faults.add({ kind: 'fail-job', query: 'later' });
  const job = (await post('/tap/async')).headers.get('location');
  await post(new URL(job).pathname, { QUERY: 'SELECT n AS later FROM t', PHASE: 'RUN' });
  expect(await finalPhase(job)).toBe('ERROR');
});

test('an answer without a body is lost whole', async () => {
  server.faults.add({ kind: 'disconnect', times: 1 });
  await expect(post('/tap/async')).rejects.toThrow('fetch failed');
});

test('a client that gives up on a delay creates nothing', async () => {
  server.faults.add({ kind: 'delay', times: 1 });
  const client = new AbortController();
  const asked = post('/tap/async', {}, { signal: client.signal });
  await eventually(() => server.requests[0]?.fault);
  client.abort();
  await expect(asked).rejects.toThrow();
  expect(await rowsOf(post('/tap/sync'))).toHaveLength(300);
  expect(server.requests[0].status).toBe(null);
});

test.each([
  [{ status: 503 }, 'kind is one of delay, status'],
  [{ kind: 'status', retryafter: 1 }, 'Did you mean `retryAfter`?'],
  [{ kind: 'status', status: 200 }, 'at `status`'],
  [{ kind: 'truncate' }, 'at `rows`'],
  [{ kind: 'delay', path: 'http://localhost/tap' }, 'expected a path'],
  [{ kind: 'delay', times: 0 }, 'at `times`'],
])('%j is refused, with the faults beside it', async (fault, message) => {
  expect(() => server.faults.add({ kind: 'status' }, fault)).toThrow(message);
  expect((await post('/tap/sync')).status).toBe(200);
});

describe('the log', () => {
  test('has the parameters of a URL, a form and a multipart body', async () => {
    await fetch(`${server.tapUrl}/async?phase=QUEUED&PHASE=ERROR`, { headers: { 'X-Mine': 'a' } });
    await post('/tap/sync?runid=7');
    const body = new FormData();
    body.set('LANG', 'ADQL');
    body.set('QUERY', 'SELECT * FROM TAP_UPLOAD.u');
    body.set('FORMAT', 'json');
    body.set('UPLOAD', 'u,param:part');
    body.set('part', new Blob(['x,y\n1,2\n']), 'u.csv');
    expect(await rowsOf(post('/tap/sync', {}, { body }))).toEqual([[1, 2]]);
    await post('/nowhere');
    await post('/tap/sync', {}, { headers: { 'content-type': 'application/json' } });

    expect(server.requests).toMatchObject([
      {
        method: 'GET',
        path: '/tap/async',
        url: '/tap/async?phase=QUEUED&PHASE=ERROR',
        parameters: { PHASE: ['QUEUED', 'ERROR'] },
        headers: { 'x-mine': 'a' },
        status: 200,
      },
      { method: 'POST', parameters: { RUNID: '7', QUERY }, uploads: [] },
      { parameters: { UPLOAD: 'u,param:part' }, uploads: ['part'], status: 200 },
      { path: '/nowhere', parameters: { QUERY }, status: 404 },
      { path: '/tap/sync', status: 400 },
    ]);
  });

  test.each([
    [10_005, 1, 10_000],
    [12, 5_000_000, 9],
  ])('of %i requests of %i characters keeps the newest %i', (count, size, kept) => {
    const journal = new Journal();
    const headers = { padding: 'x'.repeat(size) };
    for (let n = 0; n < count; n++) {
      journal.open({ request: { method: 'GET', url: `/${n}`, headers }, raw: { writeHead() {} } });
    }
    expect([journal.requests.length, journal.requests[0].path]).toEqual([kept, `/${count - kept}`]);
  });

  test('is not offered over HTTP', async () => {
    expect((await fetch(`${server.url}/testing/requests`)).status).toBe(404);
  });
});
