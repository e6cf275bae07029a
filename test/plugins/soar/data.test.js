// Tests SOAR's `/data` route with generated, stored and upstream files.
import { once } from 'node:events';
import { mkdir, mkdtemp, readdir, rm, symlink, writeFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { Parser } from 'tar/parse';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { eventually } from '../../support/server.js';
import { addUsers } from '../../support/users.js';
import { byId, fileRow, startSoar } from './support.js';

const item = (day) => `solo_L2_mag-rtn-normal_202108${day}`;
const file = (day, version = 1) => `${item(day)}_V0${version}.cdf`;
const LONG_ITEM = `solo_L2_mag-${'x'.repeat(45)}_20210801T000000-20210802T000000`;
const LONG = `${LONG_ITEM}_V01_${'y'.repeat(40)}.cdf`;
const LOW_LATENCY = 'solo_LL02_mag_20200731T000024-20200801T000023';
const BIG = Buffer.alloc(100_001, 'abcdefg');

const selecting = (select, name, table = 'v_sc_repository_file') => ({
  retrieval_type: 'ALL_PRODUCTS',
  QUERY: `SELECT ${select} FROM soar.${table} WHERE filename='${name}'`,
});
const bytesOf = async (response) => Buffer.from(await response.arrayBuffer());

async function untar(bytes) {
  const members = {};
  const parser = new Parser({
    strict: true,
    onReadEntry: (entry) => (members[entry.path] = entry.concat().then(String)),
  });
  const ended = once(parser, 'end');
  parser.end(bytes);
  await ended;
  for (const [name, content] of Object.entries(members)) members[name] = await content;
  return members;
}

let soar, base, filesDir;

beforeAll(async () => {
  base = await mkdtemp(join(tmpdir(), 'tapwell-soar-'));
  filesDir = join(base, 'files');
  await mkdir(join(filesDir, 'mag/L2/2021'), { recursive: true });
  await mkdir(join(base, 'files-private'));
  const contents = {
    [`mag/L2/2021/${file(10)}`]: 'first',
    [file(10, 2)]: BIG,
    [LONG]: 'long',
    [`${LOW_LATENCY}_V02C.cdf`]: 'quick',
    'unlisted.txt': 'secret',
    [`../files-private/${file(13)}`]: 'secret',
  };
  for (const [path, content] of Object.entries(contents))
    await writeFile(join(filesDir, path), content);
  await symlink(join(base, 'files-private', file(13)), join(filesDir, file(12)));

  soar = await startSoar({ soar: { filesDir } });
  await soar.load([
    fileRow(file(10, 2), BIG.length),
    fileRow(LONG, 4),
    ...[file(10), `${LOW_LATENCY}_V02C.cdf`].map((name) => fileRow(name, 5)),
    ...[11, 12, 13, 20, 21, 22, 23, 24, 25].map((day) => fileRow(file(day), 6)),
    fileRow(file(26), 51e9),
  ]);
});

afterAll(async () => {
  await soar.close();
  await rm(base, { recursive: true });
});

describe('one file', () => {
  test.each(['LAST_PRODUCT', 'PRODUCT'])('%s is the latest version', async (retrieval_type) => {
    const response = await soar.data(byId(item(10), { retrieval_type }));
    expect(Object.fromEntries(response.headers)).toMatchObject({
      'content-type': 'application/octet-stream',
      'content-length': '100001',
      'content-disposition': `attachment;filename="${file(10, 2)}"`,
    });
    expect((await bytesOf(response)).equals(BIG)).toBe(true);
  });

  test('by oid, by QUERY, by POST and for low latency', async () => {
    const [[oid]] = await soar.select(
      `SELECT data_item_oid FROM v_sc_data_item WHERE filename='${LONG}'`,
    );
    const answers = await Promise.all([
      soar.data({ RETRIEVAL_TYPE: 'PRODUCT', product_type: 'SCIENCE', data_item_oid: oid }),
      soar.data(selecting('filepath,filename', file(10))),
      soar.post(`${soar.root}/data`, byId(LOW_LATENCY, { product_type: 'LOW_LATENCY' })),
    ]);
    expect(await Promise.all(answers.map((answer) => answer.text()))).toEqual([
      'long',
      'first',
      'quick',
    ]);
  });

  test('HEAD, Range and compress', async () => {
    const head = await soar.data(byId(item(10)), { method: 'HEAD' });
    expect(head.headers.get('content-length')).toBe('100001');
    const part = await soar.data(byId(item(10)), { headers: { range: 'bytes=8-10' } });
    expect([part.status, await part.text()]).toEqual([206, 'bcd']);
    const packed = await soar.data(byId(item(10), { compress: 'true' }));
    expect(packed.headers.get('content-disposition')).toBe(
      `attachment;filename="${file(10, 2)}.gz"`,
    );
    expect(gunzipSync(await bytesOf(packed)).equals(BIG)).toBe(true);
  });
});

test('several files come in a tar of known length', async () => {
  const parameters = byId(`${item(10)},${LONG_ITEM}`, { retrieval_type: 'ALL_PRODUCTS' });
  const response = await soar.data(parameters);
  const bytes = await bytesOf(response);
  const expected = { [file(10)]: 'first', [file(10, 2)]: String(BIG), [LONG]: 'long' };
  expect(response.headers.get('content-disposition')).toMatch(/^attachment;filename=".*\.tar"$/);
  expect(await untar(bytes)).toEqual(expected);
  const head = await soar.data(parameters, { method: 'HEAD' });
  expect(Number(head.headers.get('content-length'))).toBe(bytes.length);
  const packed = await bytesOf(await soar.data({ ...parameters, compress: 'true' }));
  expect(await untar(gunzipSync(packed))).toEqual(expected);
});

test.each([
  [404, 'no SCIENCE item', byId("x' OR '1'='1")],
  [404, 'no SCIENCE item', byId(LOW_LATENCY)],
  [404, 'no SCIENCE item', byId(`${item(10)},nothing`)],
  [404, 'does not hold it', byId(item(11))],
  [404, 'selects no file', selecting('filepath,filename', 'nothing')],
  [403, 'restricted', byId(item(10), { product_type: 'TELEMETRY' })],
  [400, 'PRODUCT_TYPE is missing', byId(item(10), { product_type: '' })],
  [400, 'no RETRIEVAL_TYPE', byId(item(10), { retrieval_type: 'SOME' })],
  [400, 'not a data_item_oid', byId('', { data_item_oid: '1 OR 1=1' })],
  [400, 'must select', selecting('filepath', file(10))],
])('%i: %s', async (status, message, parameters) => {
  const response = await soar.data(parameters);
  expect([response.status, await response.text()]).toEqual([
    status,
    expect.stringContaining(message),
  ]);
});

describe('nothing is served', () => {
  const statusOf = async (parameters) => (await soar.data(parameters)).status;

  test('that the tables do not list', async () => {
    for (const name of ['unlisted.txt', `../files-private/${file(13)}`]) {
      expect(await statusOf(selecting(`filepath, '${name}' AS filename`, file(10)))).toBe(404);
    }
  });

  test('through a link that leaves the folder', async () => {
    expect(await statusOf(byId(item(12)))).toBe(404);
  });

  test('from a filepath outside it, whether a QUERY or a table gives that', async () => {
    expect(await statusOf(selecting("'../files-private' AS filepath, filename", file(13)))).toBe(
      404,
    );
    for (const folder of ['../files-private', join(base, 'files-private')]) {
      await soar.db.query('UPDATE soar.v_sc_data_item SET filepath = $1 WHERE filename = $2', [
        folder,
        file(13),
      ]);
      expect(await statusOf(byId(item(13)))).toBe(404);
    }
  });

  test('under a name with a path in it', async () => {
    const name = `../files-private/${file(13)}`;
    await soar.db.query('INSERT INTO soar.v_auxiliary_file (filename) VALUES ($1)', [name]);
    expect(await statusOf(selecting('filepath,filename', name, 'v_auxiliary_file'))).toBe(403);
  });
});

describe('from upstream', () => {
  const asked = [];
  let upstream, mirror, answer;

  beforeAll(async () => {
    upstream = createServer((request, response) => {
      asked.push(new URL(request.url, 'http://upstream').searchParams.get('QUERY'));
      answer(response);
    }).listen(0, '127.0.0.1');
    await once(upstream, 'listening');
    const upstreamUrl = `http://127.0.0.1:${upstream.address().port}/soar-sl-tap`;
    mirror = await startSoar({ db: soar.db, soar: { filesDir, upstreamUrl } });
  });

  afterAll(async () => {
    await mirror.close();
    await once(upstream.close(), 'close');
  });

  test('a missing file is fetched once, and has no name until it is whole', async () => {
    const head = await mirror.data(byId(item(20)), { method: 'HEAD' });
    expect([head.headers.get('content-length'), asked]).toEqual(['6', []]);

    let held;
    answer = (response) => (held = response).write('rem');
    const waiting = Array.from({ length: 5 }, () => mirror.data(byId(item(20))));
    await eventually(() => held);
    expect((await soar.data(byId(item(20)))).status).toBe(404);
    held.end('ote');
    for (const response of [
      ...waiting,
      Promise.all(waiting).then(() => soar.data(byId(item(20)))),
    ]) {
      expect(await (await response).text()).toBe('remote');
    }
    expect(asked).toEqual([
      `SELECT filepath,filename FROM soar.v_sc_repository_file WHERE filename='${file(20)}'`,
    ]);
  });

  test.each([
    [21, 'it has 3 bytes, not 6', (response) => response.end('rem')],
    [22, 'more than 6 bytes', (response) => response.end('maintenance')],
    [23, 'status 500', (response) => response.writeHead(500).end('oh no!')],
    [24, 'Cannot fetch', (response) => response.write('remote', () => response.destroy())],
  ])('a bad answer is not kept (%i, %s)', async (day, message, badly) => {
    const before = await readdir(filesDir);
    answer = badly;
    const response = await mirror.data(byId(item(day)));
    expect([response.status, await response.text()]).toEqual([
      502,
      expect.stringContaining(message),
    ]);
    expect(await readdir(filesDir)).toEqual(before);
    answer = (again) => again.end('remote');
    expect(await (await mirror.data(byId(item(day)))).text()).toBe('remote');
  });

  test('more than 50 GB is refused before anything is fetched', async () => {
    asked.length = 0;
    expect([(await mirror.data(byId(item(26)))).status, asked]).toEqual([413, []]);
  });
});

test("a download's cookie is for the archive's public path", async () => {
  const publicUrl = 'https://archive.example/vo';
  const proxied = await startSoar({ db: soar.db, soar: { filesDir }, publicUrl });
  try {
    const { headers } = await proxied.data(byId(item(10)), { method: 'HEAD' });
    expect(headers.get('set-cookie')).toMatch(/^JSESSIONID=\w+; Path=\/vo\/soar-sl-tap;/);
  } finally {
    await proxied.close();
  }
});

test('a service with users sets no cookie, which it would then refuse as a session', async () => {
  await addUsers(soar, { ann: [] });
  const { status, headers } = await soar.data(byId(item(10)), { method: 'HEAD' });
  expect([status, headers.get('set-cookie')]).toEqual([200, null]);
});
