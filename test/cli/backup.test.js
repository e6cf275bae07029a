// Runs `status`, `backup` and `restore` as commands, on the embedded database.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { eventually, finalPhase, textOf } from '../support/client.js';
import { administer } from '../support/database.js';
import { Site } from '../support/site.js';

const ROWS = 200_000;

test('commands that only read create no data directory', async () => {
  const site = await Site.forTest();
  const status = await site.run(['status']);
  expect(status.stdout).toContain(`${site.dataDir} (does not exist)`);
  expect(status.code).toBe(0);
  const backup = await site.run(['backup', join(site.directory, 'x.tar')]);
  expect([backup.code, backup.stderr]).toEqual([
    1,
    expect.stringContaining('There is no database'),
  ]);
  const restore = await site.run(['restore', await site.file('cut.tar', 'tapwell-backup.json')]);
  expect([restore.code, restore.stderr]).toEqual([1, expect.stringContaining('damaged')]);
  expect(existsSync(site.dataDir)).toBe(false);
});

test("status shows no password of the operator's database, and fails if that is down", async () => {
  const site = await Site.forTest({ databaseUrl: 'postgres://me:hunter2@127.0.0.1:1/archive' });
  const { code, stdout, stderr } = await site.run(['status']);
  expect([code, stdout]).toEqual([1, expect.stringContaining(site.dataDir)]);
  expect(stderr).toContain('Cannot connect to the database at 127.0.0.1:1/archive');
  expect(stdout + stderr).not.toContain('hunter2');
});

test('a running archive is backed up and restored, in spite of kills', async () => {
  const [site, other] = [await Site.forTest(), await Site.forTest()];
  const rows = Array.from({ length: ROWS }, (_, i) => `${i},${Math.sin(i)}\n`);
  const csv = await site.file('t.csv', `id,x\n${rows.join('')}`);
  const imported = await site.run(['import', csv, '--table', 'cat.t']);
  expect(imported.stderr).toContain(`Created a new data directory: ${site.dataDir}\n`);
  expect((await site.run(['status'])).stdout).toMatch(
    /PostgreSQL 17, stopped[^]*Server +not running/,
  );
  expect(site.postmaster).toBeUndefined();

  const server = await site.serve();
  const job = await server.submit('SELECT * FROM cat.t');
  await finalPhase(job);
  const { stdout } = await site.run(['status']);
  expect(stdout).toMatch(/1 published table, 1 job\nServer +running\n/);
  const [, url] = /psql (\S+)/.exec(stdout);
  expect((await administer(url, 'SELECT FROM cat.t')).rowCount).toBe(ROWS);

  const path = join(site.directory, 'archive.tar');
  const drafts = () => readdirSync(site.directory).filter((name) => name.startsWith('.tapwell'));
  const backup = await site.run(['backup', path]);
  expect(backup.stdout).toMatch(/^Backed up 1 table \(200,000 rows\) and 1 job to /);
  const whole = readFileSync(path);
  const killed = await site.start(['backup', path]);
  await eventually(() => drafts().length > 0);
  await killed.stop('SIGKILL');
  expect(readFileSync(path).equals(whole)).toBe(true);
  await site.run(['backup', path]);
  expect(drafts()).toEqual([]);

  const interrupted = await other.start(['restore', path]);
  await eventually(() => existsSync(join(other.dataDir, 'results')));
  await interrupted.stop('SIGKILL');
  expect((await other.run(['status'])).stdout).toContain('not yet used by Tapwell');
  expect((await other.run(['restore', path])).stdout).toMatch(/^Restored 1 table/);
  expect(readdirSync(join(other.dataDir, 'results'))).toHaveLength(1);
  expect(other.postmaster).toBeUndefined();

  const copy = await other.serve();
  const sums = 'SELECT COUNT(*), SUM(id), MAX(x) FROM cat.t';
  expect(await copy.rows(sums)).toEqual(await server.rows(sums));
  const result = (url) => textOf(`${url}/results/result`);
  expect((await result(copy.at(job))) === (await result(job))).toBe(true);
});
