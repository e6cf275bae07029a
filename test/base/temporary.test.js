// Tests that temporary folders are removed, and that threads do not remove each other's.
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, readdir, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { afterEach, beforeEach, expect, test } from 'vitest';
import { openTemporaryFolder, withTemporaryFolder } from '../../src/base/temporary.js';

const MODULE = new URL('../../dist/base/temporary.js', import.meta.url).href;

let parent;
beforeEach(async () => (parent = await mkdtemp(join(tmpdir(), 'tapwell-test-'))));
afterEach(() => rm(parent, { recursive: true }));

async function openInThread() {
  const worker = new Worker(
    `const { parentPort, workerData } = require('node:worker_threads');
     import(${JSON.stringify(MODULE)})
       .then(({ openTemporaryFolder }) => openTemporaryFolder(workerData))
       .then(({ directory }) => parentPort.postMessage(directory));`,
    { eval: true, workerData: parent },
  );
  return (await once(worker, 'message'))[0];
}

test("worker threads leave each other's folders alone", async () => {
  const folders = [
    (await openTemporaryFolder(parent)).directory,
    await openInThread(),
    await openInThread(),
    (await openTemporaryFolder(parent)).directory,
  ];
  expect(folders.map(existsSync)).toEqual([true, true, true, true]);
});

test('folders of ended processes are removed, also of one that had our id', async () => {
  const running = `job-${process.ppid}.1.a`;
  const ended = ['job-99999999.1.b', `job-${process.pid}.1.c`, `job-${process.pid}.f3-a1.d`];
  for (const name of [running, 'other', ...ended]) await mkdir(join(parent, name));
  const { directory } = await openTemporaryFolder(parent, 'job-');
  expect(new Set(await readdir(parent))).toEqual(new Set([running, 'other', basename(directory)]));
});

test('a folder is removed when the work in it fails', async () => {
  const work = async (directory) => {
    await mkdir(join(directory, 'inside'));
    throw new Error('failed');
  };
  await expect(withTemporaryFolder(work, parent)).rejects.toThrow('failed');
  expect(await readdir(parent)).toEqual([]);
});
