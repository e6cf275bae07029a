// Tests a full disk, using a small tmpfs where one can be mounted, or else a file size limit.
import { execFileSync, spawnSync } from 'node:child_process';
import { closeSync, existsSync, openSync } from 'node:fs';
import { mkdir } from 'node:fs/promises';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { finalPhase, textOf } from '../support/client.js';
import { addGate, QUICK, resultOf, RUN_AS_CSV } from '../support/gate.js';
import { Site } from '../support/site.js';
import { uploadForm } from '../support/uploads.js';

const TOO_MUCH = 'SELECT TOP 100000 * FROM gate.series';

let site, server, mounted;

beforeAll(async () => {
  site = await Site.onDatabase();
  await addGate(site);
  await mkdir(site.dataDir);
  mounted =
    spawnSync('mount', ['-t', 'tmpfs', '-o', 'size=1m', 'tmpfs', site.dataDir]).status === 0;
  const prefix = mounted ? [] : ['sh', '-c', 'ulimit -f 2048 && exec "$@"', 'sh'];
  server = await site.serve({}, { prefix });
});
afterAll(async () => {
  await site.killCommands();
  if (mounted) execFileSync('umount', [site.dataDir]);
  await site.remove();
});

const allFiles = async () => [...(await site.filesIn('results')), ...(await site.filesIn('spool'))];

async function expectFull(response) {
  expect([response.status, await response.text()]).toEqual([
    507,
    expect.stringMatching(/(is full|no room).*storage-full/s),
  ]);
  await expect.poll(allFiles, { timeout: 30_000 }).toEqual([]);
}

test('a job fails with a clear error, shows no result and leaves no file', async () => {
  const job = await server.submit(TOO_MUCH, RUN_AS_CSV);
  expect(await finalPhase(job)).toBe('ERROR');
  expect(await textOf(`${job}/error`)).toMatch(/disk is full.*storage-full/s);
  expect(await textOf(`${job}/results`)).not.toContain('<uws:result ');
  expect((await fetch(`${job}/results/result`)).status).toBe(404);
  expect(await allFiles()).toEqual([]);
});

test.each(['/tap/sync', '/tap/async'])('an upload to %s is refused', async (path) => {
  await expectFull(await server.post(path, uploadForm(QUICK, { t: `k${'\n1'.repeat(2e6)}` })));
});

test('a FITS result, which goes through a temporary file, is refused', async () => {
  await expectFull(await server.sync(TOO_MUCH, { FORMAT: 'fits' }));
});

test('what fits is served afterwards', async () => {
  const job = await server.submit(QUICK, RUN_AS_CSV);
  expect(await finalPhase(job)).toBe('COMPLETED');
  expect(await resultOf(job)).toBe('n\n1\n');
  expect(server.faults()).toEqual([]);
});

test.skipIf(!existsSync('/dev/full'))('a log that cannot be written stops nothing', async () => {
  const full = openSync('/dev/full', 'w');
  const mute = await site.serve({}, { stdio: ['ignore', 'pipe', full] });
  closeSync(full);
  for (let i = 0; i < 5; i++) expect(await mute.rows(QUICK)).toEqual([[1]]);
  expect(await mute.stop()).toBe(0);
});
