// Tests adding, refreshing and removing collections, as a running server shows them.
import { mkdirSync, mkdtempSync, renameSync, rmSync, symlinkSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { afterAll, afterEach, beforeAll, expect, onTestFinished, test } from 'vitest';
import {
  addCollection,
  listCollections,
  refreshCollection,
  removeCollection,
} from '../../../src/publish/collections/commands.js';
import { findListedFile, mayDownload } from '../../../src/publish/collections/files.js';
import { publish, unpublish } from '../../../src/publish/in-place/publish.js';
import { applyFile } from '../../../src/publish/metadata/commands.js';
import { parseMetadata } from '../../../src/publish/metadata/file.js';
import { checkTables } from '../../../src/publish/tables/check.js';
import { dropTables, planDrop } from '../../../src/publish/tables/drop.js';
import { fitsBytes, skyAt, writeFiles } from '../../support/fits-files.js';
import { createReleasedDatabase } from '../../support/released-database.js';
import { startTestServer } from '../../support/server.js';
import { as, startServerWithUsers } from '../../support/users.js';

let server, pool;
beforeAll(async () => {
  server = await startServerWithUsers({ ann: ['team'], bob: ['other'] });
  pool = server.db.pool;
});
afterEach(async () => {
  for (const { name } of await listCollections(pool)) await removeCollection(pool, name);
});
afterAll(() => server.close());

const folderOf = (files) => writeFiles(mkdtempSync(join(server.dataDir, 'files-')), files);
const describedBy = (text) => join(writeFiles(server.dataDir, { 'c.yaml': text }), 'c.yaml');
const TWO = { 'a.fits': { ...skyAt(10, 20), AIRMASS: 1.5 }, 'n/b.fits': skyAt(30, 40) };

async function rows(query, init) {
  await server.context.queryContext.catalog.reload();
  const response = await server.sync(query, { FORMAT: 'json' }, init);
  if (!response.ok) throw new Error(await response.text());
  return (await response.json()).data;
}

const ids = async (init) => (await rows('SELECT obs_id FROM ivoa.ObsCore ORDER BY 1', init)).flat();

test('bad files and links out of the folder are reported, and the rest go in', async () => {
  await expect(ids()).rejects.toThrow('No table');
  const name = "é #?%'\t.fits.gz";
  const folder = folderOf({
    ...TWO,
    [name]: gzipSync(fitsBytes({ ...skyAt(0, 0), OBJECT: 'a\\b' })),
    'short.fits': fitsBytes({}).subarray(0, 2885),
    'notes.txt': 'words',
    '._a.fits': 'from macOS',
  });
  const outside = folderOf(TWO);
  symlinkSync(join(outside, 'a.fits'), join(folder, 'out.fits'));
  symlinkSync(outside, join(folder, 'elsewhere'));
  symlinkSync('a.fits', join(folder, 'in.fits'));
  const problems = [];
  const onProblem = (...problem) => problems.push(problem);
  const { counts } = await addCollection(pool, { name: 'my-survey', folder, onProblem });
  expect(counts).toEqual({ read: 4, unchanged: 0, failed: 2 });
  expect(problems).toEqual([
    ['out.fits', 'left out. It is a link to no file in this folder'],
    ['short.fits', 'left out. The FITS file is cut short: it has 2885 of 2896 bytes'],
  ]);
  const encoded = "my-survey/%C3%A9%20%23%3F%25'%09.fits.gz";
  const did = `ivo://x-unregistered/tapwell?${encoded}`;
  expect(
    await rows(`SELECT target_name, access_url, obs_publisher_did FROM ivoa.obscore
      WHERE 1 = CONTAINS(POINT(359.95, 0.05), ivoa.obscore.s_region)`),
  ).toEqual([['a\\b', `${server.url}/files/${encoded}`, did]]);
  expect(await findListedFile(pool, { did })).toMatchObject({ folder, path: name, hdu: 0 });
  expect(await findListedFile(pool, { collection: 'my-survey', path: 'out.fits' })).toBeUndefined();
  expect((await checkTables(pool)).problems).toEqual([]);

  await removeCollection(pool, 'MY-SURVEY');
  await expect(ids()).rejects.toThrow('No table');
  expect(await findListedFile(pool, { did })).toBeUndefined();
});

test('a refresh reads only what changed, and drops what is gone or broken', async () => {
  const folder = folderOf({ ...TWO, 'c.fits': skyAt(1, 1), 'd.fits': skyAt(2, 2) });
  await addCollection(pool, { name: 'c', folder });
  expect((await refreshCollection(pool, { name: 'c' })).counts).toMatchObject({ read: 0 });
  writeFiles(folder, { 'a.fits': skyAt(11, 20), 'e.fits': skyAt(5, 5), 'd.fits': 'broken' });
  utimesSync(join(folder, 'a.fits'), 1, 1);
  rmSync(join(folder, 'n'), { recursive: true });
  expect(await refreshCollection(pool, { name: 'c' })).toMatchObject({
    counts: { read: 2, unchanged: 1, failed: 1 },
    dropped: 2,
    table: { rowCount: 3 },
  });
  expect(await rows('SELECT obs_id, s_ra FROM ivoa.ObsCore ORDER BY 1')).toEqual([
    ['a', 11],
    ['c', 1],
    ['e', 5],
  ]);
});

test('a missing or empty folder, an interruption and a dry run change nothing', async () => {
  const folder = folderOf(TWO);
  await addCollection(pool, { name: 'c', folder });
  const moved = `${folder}-moved`;
  renameSync(folder, moved);
  await expect(refreshCollection(pool, { name: 'c' })).rejects.toThrow('Mount its disk');
  mkdirSync(folder);
  await expect(refreshCollection(pool, { name: 'c' })).rejects.toThrow('not mounted');

  writeFiles(moved, { 'c.fits': skyAt(1, 1) });
  const stop = new AbortController();
  const onStep = (activity) => /Storing/.test(activity) && stop.abort(new Error('Stop.'));
  const again = { name: 'c', folder: moved };
  await expect(refreshCollection(pool, { ...again, signal: stop.signal, onStep })).rejects.toThrow(
    'Stop.',
  );
  const seen = [];
  await refreshCollection(pool, { ...again, onRow: ({ row }) => seen.push(row.get('obs_id')) });
  await addCollection(pool, { name: 'd', folder: moved, onRow: ({ path }) => seen.push(path) });
  expect(seen).toEqual(['c', 'a.fits', 'c.fits', 'n/b.fits']);
  expect(await ids()).toEqual(['a', 'n/b']);
  expect(await listCollections(pool)).toMatchObject([{ name: 'c', folder, files: 2 }]);

  expect((await refreshCollection(pool, again)).counts).toMatchObject({ read: 1, unchanged: 2 });
});

test('a changed description reads every file again, and keeps edits to the metadata', async () => {
  const descriptionFile = describedBy('columns: { airmass: AIRMASS, old: CTYPE1 }');
  await addCollection(pool, { name: 'c', folder: folderOf(TWO), descriptionFile });
  const edits = 'columns: { s_dec: { hidden: true }, s_ra: { name: alpha } }';
  await applyFile(pool, parseMetadata(edits, 'm.yaml'), 'collections.c');
  describedBy(`
    ivoid: ivo://example.org/c
    columns: { airmass: { keyword: AIRMASS, type: float, index: true }, kind: CTYPE2 }`);
  expect((await refreshCollection(pool, { name: 'c' })).counts.read).toBe(2);
  expect(await rows('SELECT alpha, airmass * 2, kind FROM collections.c ORDER BY 1')).toEqual([
    [10, 3, 'DEC--TAN'],
    [30, null, 'DEC--TAN'],
  ]);
  expect(await rows('SELECT obs_publisher_did, s_ra, s_dec FROM ivoa.ObsCore ORDER BY 1')).toEqual([
    ['ivo://example.org/c?c/a.fits', 10, null],
    ['ivo://example.org/c?c/n/b.fits', 30, null],
  ]);
  expect((await checkTables(pool)).problems).toEqual([]);
  describedBy('');
  await expect(refreshCollection(pool, { name: 'c' })).rejects.toThrow('is empty');
  rmSync(descriptionFile);
  expect(await refreshCollection(pool, { name: 'c' })).toMatchObject({
    counts: { read: 0 },
    warnings: [expect.stringContaining('its last text is used')],
  });
});

test('a restricted collection exists only for its groups, also after a refresh', async () => {
  const folder = folderOf({ 'secret.fits': skyAt(1, 1) });
  await addCollection(pool, { name: 's', folder, restrict: ['team'] });
  expect(await ids()).toEqual([]);
  await addCollection(pool, { name: 'c', folder: folderOf(TWO) });
  writeFiles(folder, { 'second.fits': skyAt(2, 2) });
  await refreshCollection(pool, { name: 's' });
  expect(await ids(as('ann'))).toEqual(['a', 'n/b', 'second', 'secret']);
  expect(await ids(as('bob'))).toEqual(['a', 'n/b']);
  await refreshCollection(pool, { name: 's', restrict: null });
  expect(await ids()).toHaveLength(4);
});

test('before its release date a file goes only to the early groups, or else the readers', async () => {
  const descriptionFile = describedBy('constants: { obs_release_date: 2031-02-03 }');
  await addCollection(pool, { name: 'c', folder: folderOf(TWO), descriptionFile });
  const allowed = async (now) => {
    const file = await findListedFile(pool, { collection: 'c', path: 'a.fits' });
    const callers = [[], ['team'], ['other']].map((groups) => ({ groups }));
    return callers.map((caller) => mayDownload(caller, file, new Date(now)));
  };
  expect(await allowed('2031-02-02T23:59:59Z')).toEqual([false, false, false]);
  expect(await allowed('2031-02-03T00:00:00Z')).toEqual([true, true, true]);
  await refreshCollection(pool, { name: 'c', restrict: ['team', 'other'] });
  expect(await allowed('2030-01-01')).toEqual([false, true, true]);
  await refreshCollection(pool, { name: 'c', earlyGroups: ['team'] });
  expect(await allowed('2030-01-01')).toEqual([false, true, false]);
});

test('its table can be unpublished and dropped, but not imported into', async () => {
  const folder = folderOf(TWO);
  await addCollection(pool, { name: 'c', folder });
  await expect(addCollection(pool, { name: 'C', folder })).rejects.toThrow('exists already');
  await expect(addCollection(pool, { name: '../x', folder })).rejects.toThrow('cannot be');
  const replace = (table) => server.import(table, 'a\n1\n', { mode: 'replace' });
  await expect(replace('collections.c')).rejects.toThrow("holds a collection's rows");
  await expect(replace('ivoa.obscore')).rejects.toThrow('obscore: true');
  await expect(planDrop(pool, ['ivoa.obscore'])).rejects.toThrow('only lists the rows');

  await unpublish(pool, 'collections.c');
  writeFiles(folder, { 'c.fits': skyAt(1, 1) });
  await refreshCollection(pool, { name: 'c' });
  await expect(ids()).rejects.toThrow('No table');
  expect(await findListedFile(pool, { collection: 'c', path: 'a.fits' })).toBeUndefined();
  await publish(pool, 'collections.c');
  expect(await ids()).toEqual(['a', 'c', 'n/b']);
  writeFiles(folder, { 'd.fits': skyAt(1, 1) });
  await refreshCollection(pool, { name: 'c' });
  expect(await ids()).toHaveLength(4);
  await dropTables(pool, ['collections.c'], await planDrop(pool, ['collections.c']));
  expect(await listCollections(pool)).toEqual([]);
});

test("an operator's own ivoa.obscore is never overwritten", async () => {
  await server.import('ivoa.obscore', 'obs_id\nmine\n');
  const adding = addCollection(pool, { name: 'c', folder: folderOf(TWO) });
  await expect(adding).rejects.toThrow('`obscore: true`');
  expect([await ids(), await listCollections(pool)]).toEqual([['mine'], []]);
  await dropTables(pool, ['ivoa.obscore'], await planDrop(pool, ['ivoa.obscore']));
});

test('a column that is hidden in ivoa.ObsCore stays hidden when the table comes back', async () => {
  const folder = folderOf(TWO);
  await addCollection(pool, { name: 'c', folder });
  const edits = parseMetadata('columns: { target_name: { hidden: true } }', 'm.yaml');
  await applyFile(pool, edits, 'ivoa.obscore');
  await removeCollection(pool, 'c');
  await addCollection(pool, { name: 'c', folder });
  await expect(rows('SELECT target_name FROM ivoa.ObsCore')).rejects.toThrow('No column');
  expect(await rows('SELECT s_ra FROM ivoa.ObsCore ORDER BY 1')).toEqual([[10], [30]]);
});

test('a database that the release wrote takes a collection, and keeps its own table', async () => {
  const db = await createReleasedDatabase();
  const upgraded = await startTestServer({ db });
  onTestFinished(() => upgraded.close().finally(db.drop));
  await addCollection(upgraded.context.database.pool, { name: 'new', folder: folderOf(TWO) });
  const near = 'SELECT obs_id FROM ivoa.ObsCore WHERE 1 = CONTAINS(POINT(10, 20), s_region)';
  expect(await upgraded.rows(near)).toEqual([['a']]);
  expect(await upgraded.rows('SELECT COUNT(*) FROM old.stars')).toEqual([[3]]);
});
