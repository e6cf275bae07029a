// Tests how `/data` streams, checks, resumes and evicts files from an upstream archive.
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdtemp, readdir, readFile, rm, truncate, utimes, writeFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, beforeEach, expect, test } from 'vitest';
import { recordHeld } from '../../../src/plugins/soar/files/held.js';
import { byId, fileRow, startSoar } from './support.js';

const SIZE = 200_000;
const BYTES = randomBytes(SIZE);
const [HEAD, TAIL] = [BYTES.subarray(0, SIZE / 2), BYTES.subarray(SIZE / 2)];
const LARGE = Buffer.concat([BYTES, BYTES, BYTES]);

const item = (day) => `solo_L2_mag-rtn-normal_202108${day}`;
const file = (day) => `${item(day)}_V01.cdf`;
const bytesOf = async (response) => Buffer.from(await (await response).arrayBuffer());
const isWhole = async (response) => (await bytesOf(response)).equals(BYTES);

let upstream, soar, filesDir, answer, asked;
const get = (day, headers) => soar.data(byId(item(day)), { headers });
const stored = async () => (await readdir(filesDir)).sort();

beforeAll(async () => {
  upstream = createServer((_, response) => (asked++, answer(response))).listen(0, '127.0.0.1');
  await once(upstream, 'listening');
  filesDir = await mkdtemp(join(tmpdir(), 'tapwell-cache-'));
  const upstreamUrl = `http://127.0.0.1:${upstream.address().port}/soar-sl-tap`;
  soar = await startSoar({ soar: { filesDir, upstreamUrl, cacheBytes: 2.5 * SIZE } });
  const rows = [10, 11, 12, 13, 14].map((day) => fileRow(file(day), SIZE));
  await soar.load([...rows, fileRow(file(20), LARGE.length)]);
});

afterAll(async () => {
  await soar.close();
  await once(upstream.close(), 'close');
  await rm(filesDir, { recursive: true });
});

beforeEach(async () => {
  [asked, answer] = [0, (response) => response.end(BYTES)];
  await soar.db.query('DELETE FROM tapwell.soar_files');
  for (const name of await stored()) await rm(join(filesDir, name));
});

/** Makes upstream send half of the file, and returns a function that gives its open response. */
function sendHalf() {
  let held;
  answer = (response) => (held = response).write(HEAD);
  return () => held;
}

test('clients get bytes before the download ends, and share it', async () => {
  const held = sendHalf();
  const [first, second] = [await get(10), await get(10)];
  const etag = first.headers.get('etag');
  expect(first.headers.get('content-length')).toBe(String(SIZE));
  expect(first.headers.has('accept-ranges')).toBe(false);
  const part = await get(10, { range: 'bytes=5-', 'if-range': etag });
  const quitter = await get(10);
  await quitter.body.cancel();
  expect(await stored()).not.toContain(file(10));

  held().end(TAIL);
  expect([await isWhole(first), await isWhole(second), part.status]).toEqual([true, true, 206]);
  expect((await bytesOf(part)).equals(BYTES.subarray(5))).toBe(true);
  const cached = await get(10);
  expect([cached.headers.get('etag'), cached.headers.get('accept-ranges')]).toEqual([
    etag,
    'bytes',
  ]);
  expect([await isWhole(cached), asked, await stored()]).toEqual([true, 1, [file(10)]]);
});

test.each([
  ['breaks off', (response) => response.destroy()],
  ['is short', (response) => response.end(TAIL.subarray(1))],
  ['is long', (response) => response.write(TAIL, () => setTimeout(() => response.end('x'), 100))],
])('a download that %s is broken and not kept, and can be resumed', async (_, finish) => {
  const held = sendHalf();
  const response = await get(10);
  finish(held());
  await expect(bytesOf(response)).rejects.toThrow('terminated');
  expect(await stored()).toEqual([]);

  answer = (again) => again.end(BYTES);
  const rest = await get(10, { range: 'bytes=100000-', 'if-range': response.headers.get('etag') });
  expect([rest.status, (await bytesOf(rest)).equals(TAIL)]).toEqual([206, true]);
});

test('no range of an error page is served', async () => {
  answer = (response) => response.write('<VOTABLE>Job timeout', () => response.end());
  const response = await get(10, { range: 'bytes=0-3' });
  expect([response.status, response.headers.get('content-range')]).toEqual([502, null]);
});

test('a file that was replaced has another ETag, and is sent whole', async () => {
  await writeFile(join(filesDir, file(10)), Buffer.alloc(SIZE));
  await utimes(join(filesDir, file(10)), 1, 1);
  const { headers } = await soar.data(byId(item(10)), { method: 'HEAD' });
  const resume = () => get(10, { range: 'bytes=9-', 'if-range': headers.get('etag') });
  expect(await bytesOf(resume())).toHaveLength(SIZE - 9);
  await writeFile(join(filesDir, file(10)), BYTES);
  expect(await isWhole(resume())).toBe(true);
});

test("a damaged file is fetched again, and replaced only if it is not the user's", async () => {
  await bytesOf(get(10));
  await truncate(join(filesDir, file(10)), 7);
  await writeFile(join(filesDir, file(11)), 'mine');
  expect([await isWhole(get(10)), await isWhole(get(11))]).toEqual([true, true]);
  expect((await readFile(join(filesDir, file(10)))).equals(BYTES)).toBe(true);
  expect(await readFile(join(filesDir, file(11)), 'utf8')).toBe('mine');

  const offline = await startSoar({ db: soar.db, soar: { filesDir } });
  const response = await offline.data(byId(item(11)));
  const text = await response.text().finally(offline.close);
  expect([response.status, text]).toEqual([404, expect.stringContaining('has 4 bytes')]);
});

test('the limit evicts the least recently used cached file, and no other kind', async () => {
  for (const day of [13, 14]) await writeFile(join(filesDir, file(day)), BYTES);
  await recordHeld(soar.db.pool, 'synced', [{ name: file(14), size: SIZE }]);
  for (const day of [13, 14, 10, 11, 10, 12]) expect(await isWhole(get(day))).toBe(true);
  expect([await stored(), asked]).toEqual([[10, 12, 13, 14].map(file), 3]);

  answer = (response) => response.end(LARGE);
  expect((await bytesOf(get(20))).equals(LARGE)).toBe(true);
  expect(await stored()).toEqual([10, 12, 13, 14].map(file));
});

test('a file that the user put in place of a cached one is not evicted', async () => {
  await bytesOf(get(10));
  await writeFile(join(filesDir, file(10)), BYTES);
  await utimes(join(filesDir, file(10)), 1, 1);
  for (const day of [11, 12, 13]) await bytesOf(get(day));
  expect(await stored()).toEqual([10, 12, 13].map(file));
});

test('a tar may be larger than the cache, and evict its own members', async () => {
  await bytesOf(get(14));
  const tar = await bytesOf(soar.data(byId([10, 11, 12, 14].map(item).join())));
  const member = (at) => tar.subarray(512 + at * (512 + 200_192)).subarray(0, SIZE);
  expect([0, 1, 2, 3].map((at) => member(at).equals(BYTES))).toEqual([true, true, true, true]);
  expect(await stored()).toEqual([12, 14].map(file));
});
