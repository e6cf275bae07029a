// Tests the downloads of a sync against a small server that misbehaves in ways Tapwell does not.
import { once } from 'node:events';
import { mkdtemp, readdir, readFile, rm } from 'node:fs/promises';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { Downloads } from '../../../src/plugins/soar/sync/downloads.js';
import { makePlan } from '../../../src/plugins/soar/sync/plan.js';
import { createDatabase } from '../../support/database.js';

let db;
beforeAll(async () => (db = await createDatabase()));
afterAll(() => db.drop());

/** Downloads files of ten bytes. `answer` gets the response, the file's name and the attempt. */
async function download(names, answer, parallel = 1) {
  const requests = [];
  const server = createServer((request, response) => {
    const [, name] = /'(.*)'/.exec(decodeURIComponent(request.url));
    requests.push({ name, at: performance.now(), ...request.headers });
    answer(response, name, requests.filter((other) => other.name === name).length);
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const folder = await mkdtemp(join(tmpdir(), 'tapwell-downloads-'));
  onTestFinished(() => (server.close(), rm(folder, { recursive: true })));
  const root = `http://127.0.0.1:${server.address().port}`;
  const remote = { root, timeout: 30, retries: 2, retryDelay: 0.001, onNote() {} };
  const plan = await makePlan(
    db.pool,
    folder,
    names.map((name) => ({ name, size: 10 })),
  );
  const downloads = new Downloads(db.pool, remote, plan, () => {});
  await downloads.run(parallel);
  const files = {};
  for (const name of await readdir(folder)) {
    if (name !== '.sync') files[name] = await readFile(join(folder, name), 'utf8');
  }
  return { files, requests, plan, failures: [...downloads.failed.values()] };
}

function breakOff(response, text, status = 200, headers = { 'content-length': 10 }) {
  response.writeHead(status, headers).write(text, () => setTimeout(() => response.destroy(), 50));
}

test('starts a file again if the archive ignores Range, as SOAR seems to', async () => {
  const { files, requests } = await download(['a'], (response, _, attempt) =>
    attempt === 1 ? breakOff(response, 'xxxx', 200, { etag: '"1"' }) : response.end('0123456789'),
  );
  expect(requests[1]).toMatchObject({ range: 'bytes=4-', 'if-range': '"1"' });
  expect(files).toEqual({ a: '0123456789' });
});

test('goes on for as long as each attempt gets further', async () => {
  const { files } = await download(['a'], (response, _, attempt) => {
    const start = 2 * (attempt - 1);
    const headers = { 'content-range': `bytes ${start}-9/10`, 'content-length': 10 - start };
    breakOff(response, '0123456789'.slice(start, start + 2), start ? 206 : 200, headers);
  });
  expect(files).toEqual({ a: '0123456789' });
});

test('keeps no file of the wrong size, and asks for none outside the folder', async () => {
  const answers = {
    good: (response) => response.end('0123456789'),
    long: (response) => response.write('0123456789', () => response.end('0')),
    short: (response) => response.write('0123', () => response.end()),
    stated: (response) => response.end('0123'),
    webpage: (response) => response.setHeader('content-type', 'text/html').end('<p>Out</p>'),
  };
  const names = [...Object.keys(answers), '../up'];
  const { files, failures, plan } = await download(names, (response, name) =>
    answers[name](response),
  );
  expect(files).toEqual({ good: '0123456789' });
  expect(failures).toEqual([
    'It has more than 10 bytes, but the catalogue says 10.',
    'It ended after 4 of 10 bytes.',
    'It has 4 bytes, but the catalogue says 10.',
    'The archive answered with an error page.',
  ]);
  expect(plan.refused).toEqual([expect.stringMatching(/up.*not a plain file name/)]);
});

test('waits as long as Retry-After says', async () => {
  const { requests } = await download(['a'], (response, _, attempt) =>
    attempt === 1
      ? response.writeHead(503, { 'retry-after': '1' }).end()
      : response.end('0123456789'),
  );
  expect(requests[1].at - requests[0].at).toBeGreaterThan(990);
});

test('stops when the archive is down for every file', async () => {
  const names = Array.from({ length: 50 }, (_, index) => `file${index}`);
  await expect(download(names, (response) => response.writeHead(503).end(), 4)).rejects.toThrow(
    /not sending files.*status 503/,
  );
});
