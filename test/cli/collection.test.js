// Runs `tapwell collection` as a command, with a backup and a restore in between.
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { createEmptyDatabase } from '../support/database.js';
import { skyAt, writeFiles } from '../support/fits-files.js';
import { Site } from '../support/site.js';

async function newSite() {
  const db = await createEmptyDatabase();
  onTestFinished(() => db.drop());
  return Site.forTest({ databaseUrl: db.url });
}

test('a collection is tried, added, restored elsewhere, refreshed and removed', async () => {
  const [site, other] = [await newSite(), await newSite()];
  const darks = Object.fromEntries(Array.from({ length: 23 }, (_, at) => [`dark${at}.fits`, {}]));
  const folder = writeFiles(join(site.directory, 'files'), { 'a.fits': skyAt(10, 20), ...darks });
  const yaml = await site.file('c.yaml', 'constants: { facility_name: Schmidt }');
  const add = ['collection', 'add', 'c', folder, '--describe', yaml, '--restrict', 'team'];

  const tried = await site.run([...add, '--dry-run']);
  expect(tried.stdout).toMatch(
    /^a\.fits\n(.+\n)* {2}s_ra +10\n(.+\n)* {2}facility_name +Schmidt\n/,
  );
  const added = await site.run(add);
  expect(added.stdout).toContain(`c lists 24 files of ${folder}, for team only: 24 read.`);
  expect(added.stderr).toContain('Warning: dark0.fits: no footprint: it has no celestial WCS.');
  expect(added.stderr).toContain('Warning: 3 more files: no footprint');

  const backup = join(site.directory, 'backup.tar');
  await site.run(['backup', backup]);
  expect(await other.run(['restore', backup])).toMatchObject({ code: 0 });
  writeFiles(folder, { 'b.fits': skyAt(30, 40) });
  expect((await other.run(['collection', 'refresh'])).stdout).toContain('1 read, 24 unchanged');
  expect((await other.run(['collection', 'list'])).stdout).toMatch(/\nc +25 +144.0 kB +team /);
  expect((await other.run(['check'])).stdout).toContain('Checked 2 tables, and found no problems');
  expect((await other.run(['collection', 'remove', 'c'])).stdout).toContain('Removed');
});
