// Tests table uploads, sent inline and by URL.
import { once } from 'node:events';
import { readdir } from 'node:fs/promises';
import { createServer } from 'node:http';
import { gzipSync } from 'node:zlib';
import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest';
import { download } from '../../src/query/download.js';
import { eventually, startTestServer } from '../support/server.js';
import { busyBackends, stalledClient } from '../support/slow.js';
import { uploadForm, votableOf } from '../support/uploads.js';

const ALL = 'SELECT * FROM TAP_UPLOAD.u';
const limits = {
  uploadBytes: 100_000,
  uploadRows: 1000,
  uploadColumns: 10,
  uploadTables: 3,
  stallSeconds: 2,
};

let server;
const spooled = () => readdir(server.context.queryContext.spool.directory);
const answer = async (pending) => [(await pending).status, await (await pending).text()];
const upload = (...form) => answer(server.post('/tap/sync', uploadForm(...form)));

beforeAll(async () => {
  server = await startTestServer({ limits, allowPrivateUploads: true });
  await server.import('cases.t', ['test/cases/t.csv']);
});
afterAll(() => server.close());

afterEach(async () => {
  await eventually(
    async () => (await spooled()).length === 0 && (await busyBackends(server.db)) === 0,
  );
  const { rows } = await server.db.query(`SELECT relname FROM pg_class WHERE relpersistence = 't'`);
  expect(rows).toEqual([]);
});

test('several tables in different formats join each other and a published one', async () => {
  const query = `SELECT name, note FROM cases.t JOIN tap_upload.a USING (id) JOIN TAP_UPLOAD.B USING (id)`;
  const tables = { a: votableOf(1, 2), b: gzipSync('id,note\n2,é\n3,x\n') };
  expect(await upload(query, tables)).toEqual([200, 'name,note\r\nb,é\r\n']);
});

test('uploads of one name in simultaneous queries stay apart', async () => {
  const ids = Array.from({ length: 30 }, (_, id) => id);
  const answers = await Promise.all(ids.map((id) => upload(ALL, { u: votableOf(id) })));
  expect(answers).toEqual(ids.map((id) => [200, `id\r\n${id}\r\n`]));
  await expect(server.rows(ALL)).rejects.toThrow(/unknown-table/);
});

test('names that are reserved, long or differ only in case come back', async () => {
  const header = `select,xmin,ra,RA,${'n'.repeat(80)}1,${'n'.repeat(80)}2`;
  expect(await upload(ALL, { u: `${header}\n1,2,3,4,5,6\n` })).toEqual([
    200,
    `${header}\r\n1,2,3,4,5,6\r\n`,
  ]);
});

test('a value of an old VOTable that was trimmed to fit is remarked on', async () => {
  const u = votableOf(70000).replace('long', 'short').replace('<VOTABLE', '$& version="1.1"');
  const [, body] = await upload(ALL, { u }, { RESPONSEFORMAT: 'votable' });
  expect(body).toMatch(/<INFO name="UPLOAD_NOTE" value="u: [^"]*beyond the range of short/);
});

test('a file is a table if UPLOAD names it, whatever its name, and else may be the query', async () => {
  const form = new FormData();
  form.append('format', new Blob([votableOf(5)]), 'format');
  form.append('QUERY', new Blob(['SELECT * FROM TAP_UPLOAD.format']), 'query.adql');
  form.append('UPLOAD', 'format,param:format');
  const pending = server.post('/tap/sync?LANG=ADQL&FORMAT=csv', form);
  expect(await answer(pending)).toEqual([200, 'id\r\n5\r\n']);
});

test("TAP 1.0's list, and a table sent as a plain field", async () => {
  const form = uploadForm(
    'SELECT * FROM TAP_UPLOAD.a, TAP_UPLOAD.b',
    {},
    {
      UPLOAD: 'a,param:x;b,param:y',
      x: 'p\n1\n',
      y: 'q\n2\n',
    },
  );
  expect(await answer(server.post('/tap/sync', form))).toEqual([200, 'p,q\r\n1,2\r\n']);
});

test.each([
  ['a missing part', {}, { UPLOAD: 'u,param:nothing' }, 400, /part `nothing`/],
  ['a bad name', {}, { UPLOAD: 'a.b,param:x' }, 400, /table name/],
  ['a file URL', {}, { UPLOAD: 'u,file:///table.xml' }, 400, /param:, http: or https:/],
  ['one name twice', { u: 'a\n1\n', U: 'a\n2\n' }, {}, 400, /twice/],
  ['a value out of range', { u: votableOf(2n ** 63n) }, {}, 400, /beyond the range of long/],
  ['a bad value', { u: votableOf(1, 'two') }, {}, 400, /upload u.*two/],
  [
    'a failing query',
    { u: votableOf(0) },
    { QUERY: 'SELECT 1 / id FROM TAP_UPLOAD.u' },
    400,
    /by zero/,
  ],
  ['too many bytes', { u: 'x'.repeat(200_000) }, {}, 413, /100000 bytes/],
  ['too many bytes once unpacked', { u: gzipSync('x'.repeat(200_000)) }, {}, 413, /100,?000/],
  ['too many rows', { u: `a\n${'1\n'.repeat(1001)}` }, {}, 413, /1,?000 rows/],
  [
    'too many columns',
    { u: 'a,b,c,d,e,f,g,h,i,j,k\n1,2,3,4,5,6,7,8,9,10,11\n' },
    {},
    413,
    /10 columns/,
  ],
  ['too many tables', { a: 'a\n1', b: 'a\n1', c: 'a\n1', d: 'a\n1' }, {}, 413, /3 files/],
])('%s is refused', async (_, tables, parameters, status, message) => {
  expect(await upload(ALL, tables, parameters)).toEqual([status, expect.stringMatching(message)]);
});

test.each(['===17===', '----=_Part_0_1.2', '"a:b"'])('the boundary %s is read', async (given) => {
  const boundary = `--${given.replaceAll('"', '')}`;
  const part = (head, value) =>
    `${boundary}\r\nContent-Disposition: form-data; ${head}\r\n\r\n${value}\r\n`;
  const fields = { LANG: 'ADQL', FORMAT: 'csv', QUERY: 'SELECT id FROM u', UPLOAD: 'u,param:u' };
  const parts = Object.entries(fields).map(([name, value]) => part(`name="${name}"`, value));
  // astroquery gives a file that type.
  parts.push(part('name="u"; filename="u"\r\nContent-Type: None', 'id\n7\n'), `${boundary}--\r\n`);
  const headers = { 'content-type': `multipart/form-data; boundary=${given}` };
  const response = await server.post('/tap/sync', {}, { headers, body: parts.join('') });
  expect(await response.text()).toBe('id\r\n7\r\n');
});

describe('a multipart body that', () => {
  const start = '--b\r\nContent-Disposition: form-data; name="u"; filename="u"\r\n\r\nid\n1\n';
  const type = 'multipart/form-data; boundary=b';

  test.each([
    ['ends early', type],
    ['has no boundary', 'multipart/form-data'],
  ])('%s is refused', async (_, contentType) => {
    const init = { body: start, headers: { 'content-type': contentType } };
    expect(await answer(server.post('/tap/sync', {}, init))).toEqual([
      400,
      expect.stringMatching(/malformed/),
    ]);
  });

  test('stalls is dropped', async () => {
    const head = `POST /tap/sync HTTP/1.1\r\nHost: x\r\nContent-Type: ${type}\r\nContent-Length: 90000`;
    const socket = stalledClient(server.url, `${head}\r\n\r\n${start}${'2\n'.repeat(100)}`);
    await eventually(async () => (await spooled()).length === 1);
    await once(socket.resume(), 'close');
    await eventually(() => server.context.uploads.running === 0);
    expect(await spooled()).toEqual([]);
  });
});

describe('by URL', () => {
  let mock, origin;
  const asked = [];
  beforeAll(async () => {
    mock = createServer(({ url }, response) => {
      asked.push(url);
      const redirect = new URL(url, origin).searchParams.get('to');
      if (redirect) response.writeHead(302, { location: redirect }).end();
      else if (url === '/loop') response.writeHead(302, { location: url }).end();
      else if (url.startsWith('/table')) response.end(votableOf(7));
      else if (url === '/endless') response.write('x'.repeat(200_000));
      else if (url === '/stalls') response.write('id\n1\n');
      else if (url === '/short')
        response
          .writeHead(200, { 'content-length': 99 })
          .write('id\n1\n', () => response.destroy());
      else response.writeHead(404).end();
    }).listen(0, '127.0.0.1');
    await once(mock, 'listening');
    origin = `http://127.0.0.1:${mock.address().port}`;
  });
  afterAll(() => mock.close().closeAllConnections());

  const from = (url, on = server) => answer(on.sync(ALL, { FORMAT: 'csv', UPLOAD: `u,${url}` }));

  test('follows redirects, and keeps commas and semicolons in the URL', async () => {
    expect(await from(`${origin}/?to=/table;v=1,2`)).toEqual([200, 'id\r\n7\r\n']);
    expect(asked.at(-1)).toBe('/table;v=1,2');
  });

  test.each([
    ['/missing?token=secret', 400, /missing: the answer has status 404/],
    ['/loop', 400, /too many redirects/],
    ['/?to=file:///table.xml', 400, /file: URL/],
    ['/short', 400, /Cannot fetch/],
    ['/stalls', 400, /Cannot fetch/],
    ['/endless', 413, /limit/],
  ])('%s is an error', async (path, status, message) => {
    expect(await from(origin + path)).toEqual([status, expect.stringMatching(message)]);
  });

  test('loopback is refused by default, by address and by name', async () => {
    const guarded = await startTestServer({ db: server.db });
    asked.length = 0;
    try {
      for (const host of ['127.0.0.1', 'localhost', '[::ffff:127.0.0.1]', '2130706433']) {
        const url = `${origin.replace('127.0.0.1', host)}/table`;
        expect(await from(url, guarded)).toEqual([400, expect.stringMatching(/are refused/)]);
      }
      expect(asked).toEqual([]);
    } finally {
      await guarded.close();
    }
  });

  test('the rule is applied again after a redirect', async () => {
    const verdicts = [true, false];
    const options = { maxBytes: 1000, stallSeconds: 5, allows: () => verdicts.shift() };
    asked.length = 0;
    const fetching = download(
      new URL(`${origin}/?to=/table`),
      server.context.queryContext.spool.newPath(),
      {
        ...options,
        signal: new AbortController().signal,
      },
    );
    await expect(fetching).rejects.toThrow(/are refused/);
    expect(asked).toEqual(['/?to=/table']);
  });
});
