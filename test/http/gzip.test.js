// Checks the gzip stream that compresses on several threads, with zlib as the reader.
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { setImmediate } from 'node:timers/promises';
import { constants, gunzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { createGzip, endWithoutTrailer } from '../../src/http/gzip.js';

const noise = (seed, outputLength) =>
  createHash('shake128', { outputLength }).update(String(seed)).digest();
/** Small chunks finish before the large ones in front of them. */
const MIXED = Array.from({ length: 40 }, (_, i) => noise(i, i % 3 === 0 ? 300_000 : 10 * i));
const REPEATED = Array.from({ length: 60 }, () => Buffer.alloc(100_000, '<TD>0</TD>'));

test('chunks come out in the order in which they went in', async () => {
  const packed = await buffer(Readable.from(MIXED).pipe(createGzip()));
  expect(gunzipSync(packed).equals(Buffer.concat(MIXED))).toBe(true);
});

test('a stream without its trailer has all the data, and is seen to be cut off', async () => {
  const gzip = createGzip();
  for (const chunk of MIXED) gzip.write(chunk);
  endWithoutTrailer(gzip);
  const packed = await buffer(gzip);
  expect(() => gunzipSync(packed)).toThrow('unexpected end of file');
  const data = gunzipSync(packed, { finishFlush: constants.Z_SYNC_FLUSH });
  expect(data.equals(Buffer.concat(MIXED))).toBe(true);
});

test('data are packed tightly for a slow reader, and quickly for a fast one', async () => {
  const plain = Buffer.concat(REPEATED);
  const waiting = createGzip();
  await once(Readable.from(REPEATED).pipe(waiting), 'finish');
  const slow = await buffer(waiting);

  const [gzip, pieces] = [createGzip(), []];
  gzip.on('data', (piece) => pieces.push(piece));
  await once(gzip, 'data');
  for (const chunk of REPEATED) await Promise.all([once(gzip, 'data'), gzip.write(chunk)]);
  await once(gzip.end(), 'end');
  const fast = Buffer.concat(pieces);

  expect([slow, fast].map((body) => gunzipSync(body).equals(plain))).toEqual([true, true]);
  expect(slow.length).toBeLessThan(plain.length / 10);
  expect(fast.length).toBeGreaterThan(2 * slow.length);
  expect(fast.length).toBeLessThan(plain.length / 2);
});

test('input is no longer taken while nobody reads the output', async () => {
  const gzip = createGzip();
  let taken = 0;
  for (let i = 0; i < 30; i++) gzip.write(noise(i, 300_000), () => taken++);
  while (gzip.readableLength < 3 * 300_000) await setImmediate();
  expect(taken).toBeLessThan(4);
  expect(gunzipSync(await buffer(gzip.end()))).toHaveLength(30 * 300_000);
});
