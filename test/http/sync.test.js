// Tests synchronous queries over HTTP: parameters, formats, limits and errors.
import { once } from 'node:events';
import { get } from 'node:http';
import { buffer, text } from 'node:stream/consumers';
import { gunzipSync } from 'node:zlib';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { eventually, finalPhase, startTestServer } from '../support/server.js';
import { addSlowTables, busyBackends, stalledClient } from '../support/slow.js';

const FIRST = 'SELECT id FROM cases.t WHERE id = 1';
const FAILS_LATE = 'SELECT 1 / (50000 - n) AS q, pad FROM slow.series';

let server;
beforeAll(async () => {
  server = await startTestServer({ limits: { defaultRows: 100_000, maxRows: 200_000 } });
  await server.import('cases.t', ['test/cases/t.csv']);
  await addSlowTables(server);
});
afterAll(() => server.close());

describe('parameters', () => {
  const parameters = { lang: 'ADQL-2.0', Query: FIRST, responseformat: 'CSV', colour: 'blue' };

  test('come by GET, form or multipart, in any case, among unknown ones', async () => {
    const multipart = new FormData();
    for (const entry of Object.entries(parameters)) multipart.append(...entry);
    const responses = [
      await fetch(`${server.url}/tap/sync?${new URLSearchParams(parameters)}`),
      await server.post('/tap/sync', parameters),
      await server.post('/tap/sync', multipart),
      await server.post('/tap/sync?LANG=ADQL&FORMAT=csv', { QUERY: FIRST }),
      await server.post('/tap/sync', parameters, { headers: { 'content-type': '' } }),
    ];
    for (const response of responses) expect(await response.text()).toBe('id\r\n1\r\n');
  });

  test.each([
    [{ LANG: '' }, /LANG is missing/],
    [{ LANG: 'PQL' }, /Unknown query language `PQL`/],
    [{ LANG: 'ADQL-3.0' }, /Unknown query language/],
    [{ QUERY: '' }, /QUERY is missing/],
    [{ MAXREC: '-1' }, /MAXREC must be a whole number/],
    [{ MAXREC: '1.5' }, /MAXREC must be a whole number/],
    [{ MAXREC: '1', maxrec: '2' }, /MAXREC takes one value/],
    [{ FORMAT: 'docx' }, /docx/],
    [{ RUNID: 'a\0b' }, /U\+0000/],
    [{ QUERY: 'SELECT magg FROM cases.t' }, /line 1, column 8.*Did you mean `mag`/],
  ])('%j is refused with a VOTable', async (bad, message) => {
    const response = await server.sync(FIRST, bad);
    expect(response.status).toBe(400);
    expect(response.headers.get('content-type')).toBe('application/x-votable+xml');
    expect(await response.text()).toMatch(message);
  });

  test('a body that is no form is refused', async () => {
    const init = { body: '{}', headers: { 'content-type': 'application/json' } };
    expect(await (await server.post('/tap/sync', {}, init)).text()).toMatch(/application\/json/);
  });

  test('a query that is not UTF-8 is refused, not garbled', async () => {
    const ask = (text) =>
      fetch(`${server.url}/tap/sync?LANG=ADQL&FORMAT=csv&QUERY=SELECT+TOP+1+'${text}'+AS+s+FROM+t`);
    expect(await (await ask('%E9')).text()).toContain('not UTF-8');
    expect(await (await ask('%C3%A9%EF%BF%BD%')).text()).toBe('s\r\né\ufffd%\r\n');
  });

  test('RUNID comes back as text', async () => {
    const body = await (await server.sync(FIRST, { RUNID: '<a href="x">' })).text();
    expect(body).toContain('<INFO name="RUNID" value="&lt;a href=&quot;x&quot;&gt;"/>');
  });

  test('an IN list of 50,000 ids works', async () => {
    const ids = Array.from({ length: 50_000 }, (_, i) => 9007199254740993n - BigInt(i));
    expect(await server.rows(`SELECT name FROM cases.t WHERE id IN (${ids})`)).toEqual([['b']]);
  });

  test('a query past the limit in length is refused', async () => {
    const long = await server.sync(`${FIRST} ${' '.repeat(2_000_000)}`);
    expect([long.status, await long.text()]).toEqual([400, expect.stringMatching(/2,?000,?000/)]);
    expect((await server.sync(' '.repeat(8_000_000))).status).toBe(413);
  });
});

test.each([
  [undefined, 'application/x-votable+xml'],
  ['text/xml', 'text/xml'],
  [
    'APPLICATION/X-VOTABLE+XML; Serialization=binary2',
    'application/x-votable+xml;serialization=BINARY2',
  ],
  ['csv', 'text/csv;header=present;charset=utf-8'],
  ['tsv', 'text/tab-separated-values;charset=utf-8'],
  ['html', 'text/html;charset=utf-8'],
])('RESPONSEFORMAT %s is answered as %s', async (format, type) => {
  const response = await server.sync(FIRST, { RESPONSEFORMAT: format ?? '' });
  expect(response.headers.get('content-type')).toBe(type);
  const job = await server.submit(FIRST, { PHASE: 'RUN', RESPONSEFORMAT: format ?? '' });
  await finalPhase(job);
  expect((await fetch(`${job}/results/result`)).headers.get('content-type')).toBe(type);
});

test.each([
  ["GET /tap/sync?QUERY=SELECT+'α' HTTP/1.1", 400, 'Percent-encode'],
  ['GET /tap/sync?QUERY=SELECT 1 HTTP/1.1', 400, 'Percent-encode'],
  ['GET /tap/tables/α HTTP/1.1', 400, 'Percent-encode'],
  [`GET /tap/sync?QUERY=${'x'.repeat(1_100_000)} HTTP/1.1`, 431, 'by POST'],
  ['nonsense', 400, 'not valid HTTP'],
])('request %# that is not valid HTTP gets a VOTable error', async (line, status, message) => {
  const answer = await text(stalledClient(server.url, `${line}\r\nHost: localhost\r\n\r\n`));
  expect(answer).toMatch(new RegExp(`^HTTP/1.1 ${status} .*value="ERROR">[^<]*${message}`, 's'));
  expect(answer).toMatch(/<\/VOTABLE>\n$/);
});

describe('MAXREC', () => {
  const count = async (parameters) =>
    (await server.rows('SELECT n FROM slow.series', parameters)).length;

  test('has a default and a ceiling', async () => {
    expect(await count({})).toBe(100_000);
    expect(await count({ MAXREC: '9'.repeat(30) })).toBe(200_000);
  });

  test('0 gives the metadata without running the query', async () => {
    const body = await (await server.sync('SELECT n FROM slow.nap', { MAXREC: 0 })).text();
    expect(body).toMatch(/<FIELD name="n".*value="OVERFLOW"/s);
  });

  test('a cut CSV says so in a header or, if it is long, a trailer', async () => {
    const headerOf = async (MAXREC) =>
      (await server.sync('SELECT id FROM cases.t', { FORMAT: 'csv', MAXREC })).headers.get(
        'tapwell-overflow',
      );
    expect([await headerOf(7), await headerOf(8)]).toEqual(['true', null]);

    const url = `${server.url}/tap/sync?LANG=ADQL&FORMAT=csv&QUERY=SELECT+n+FROM+slow.series`;
    const [response] = await once(get(url), 'response');
    await text(response);
    expect(response.trailers).toEqual({ 'tapwell-overflow': 'true' });
  });
});

describe.each(['identity', 'gzip'])('a late failure, with encoding %s', (encoding) => {
  const init = { headers: { 'accept-encoding': encoding } };

  let dali;
  beforeAll(async () => {
    dali = await startTestServer({ db: server.db, lateErrors: 'dali' });
  });
  afterAll(() => dali.close());

  test.each(['votable', 'votable/b2'])("ends %s with DALI's ERROR status", async (FORMAT) => {
    const response = await dali.sync(FAILS_LATE, { FORMAT }, init);
    expect(response.status).toBe(200);
    expect(response.headers.get('content-encoding') ?? 'identity').toBe(encoding);
    expect((await response.text()).slice(-300)).toMatch(
      /<\/TABLE>\s*<INFO name="QUERY_STATUS" value="ERROR">[^<]*division by zero.*<\/VOTABLE>/s,
    );
  });

  test.each(['votable', 'csv', 'tsv', 'json'])('breaks the connection for %s', async (FORMAT) => {
    const body = server.sync(FAILS_LATE, { FORMAT }, init).then((response) => response.text());
    await expect(body).rejects.toThrow();
  });
});

describe('a long gzipped result', () => {
  const LONG = 'SELECT * FROM slow.series';
  const open = async (headers) => {
    const url = `${server.url}/tap/sync?${new URLSearchParams({ LANG: 'ADQL', QUERY: LONG })}`;
    const request = get(url, { headers: { 'accept-encoding': 'gzip', ...headers } });
    return (await once(request, 'response'))[0];
  };

  test('is the same result for a proxy and for a local client', async () => {
    const plain = await buffer(await open({ 'accept-encoding': 'identity' }));
    const local = await buffer(await open());
    const proxied = await buffer(await open({ 'x-forwarded-for': '203.0.113.1' }));
    expect([local, proxied].map((body) => gunzipSync(body).equals(plain))).toEqual([true, true]);
    expect(proxied.length).toBeLessThan(plain.length / 2);
    expect(local.length).toBeLessThan(plain.length / 2);
  });
});

test('gzip is not used where the client gives it no weight', async () => {
  const init = { headers: { 'accept-encoding': 'gzip;q=0, br' } };
  const response = await server.sync('SELECT TOP 500 * FROM slow.series', {}, init);
  expect(response.headers.get('content-encoding')).toBeNull();
  expect(await response.text()).toContain('<TD>500</TD>');
});

test('a client that hangs up cancels its statement', async () => {
  const client = new AbortController();
  const pending = server.sync('SELECT n FROM slow.nap', {}, { signal: client.signal });
  await eventually(async () => (await busyBackends(server.db)) === 1);
  client.abort();
  await expect(pending).rejects.toThrow();
  await eventually(async () => (await busyBackends(server.db)) === 0);
  expect(server.context.queries.running).toBe(0);
});

test('the time limit cancels the statement', async () => {
  const hasty = await startTestServer({ db: server.db, limits: { syncSeconds: 0.3 } });
  try {
    const response = await hasty.sync('SELECT n FROM slow.nap');
    expect([response.status, await response.text()]).toEqual([
      504,
      expect.stringMatching(/time limit of 0.3 s/),
    ]);
    await eventually(async () => (await busyBackends(server.db)) === 0);
  } finally {
    await hasty.close();
  }
});

test('a table that is not published does not exist', async () => {
  await server.db.query('CREATE TABLE cases.secret AS SELECT 1 AS x');
  for (const table of ['cases.secret', 'tapwell.jobs', 'pg_catalog.pg_roles']) {
    await expect(server.rows(`SELECT * FROM ${table}`)).rejects.toThrow(/400 .*unknown-table/s);
  }
});

test.each([
  ['PUT', '/tap/sync?LANG=ADQL', 405, 'GET, HEAD, POST'],
  ['POST', '/tap/tables', 405, 'GET, HEAD'],
  ['POST', '/tap/nothing', 404, null],
])('%s %s gets %i', async (method, path, ...expected) => {
  const { status, headers } = await fetch(server.url + path, { method });
  expect([status, headers.get('allow')]).toEqual(expected);
});

test('browsers on other origins may ask, and read the headers', async () => {
  const headers = { origin: 'https://client.example', 'access-control-request-method': 'DELETE' };
  const preflight = await fetch(`${server.url}/tap/async/x`, { method: 'OPTIONS', headers });
  expect(preflight.headers.get('access-control-allow-methods')).toContain('DELETE');
  for (const query of ['SELECT TOP 5000 * FROM slow.series', 'nonsense']) {
    const response = await server.sync(query, {}, { headers });
    await response.text();
    expect(response.headers.get('access-control-allow-origin')).toBe('*');
    expect(response.headers.get('access-control-expose-headers')).toContain('Location');
  }
});
