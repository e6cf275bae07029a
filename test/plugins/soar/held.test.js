// Tests the record of held files, on a database that the last release wrote.
import { existsSync } from 'node:fs';
import { mkdir, rm, symlink, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import * as held from '../../../src/plugins/soar/files/held.js';
import { publishHeldFiles } from '../../../src/plugins/soar/files/held-table.js';
import { publish, unpublish } from '../../../src/publish/in-place/publish.js';
import { createReleasedDatabase } from '../../support/released-database.js';
import { startSoar } from './support.js';

let db, server, pool, folder;

beforeAll(async () => {
  db = await createReleasedDatabase();
  server = await startSoar({ db });
  ({ pool } = server.context.database);
  folder = held.filesDirOf(server.context.settings);
  await mkdir(folder);
});
afterAll(async () => {
  await server.close();
  await db.drop();
});

async function hold(origin, name) {
  await writeFile(join(folder, name), '0123456789');
  await held.recordHeld(pool, origin, [{ name, size: 10 }]);
}

test('only cached files are evicted, the least recently used first', async () => {
  await hold('synced', 'synced');
  await hold('found', 'found');
  for (const name of ['synced', 'a', 'b', 'c', 'wanted']) await hold('cached', name);
  await hold('found', 'wanted');
  await held.markUsed(pool, ['a']);
  expect(await held.evictCached(pool, folder, 20)).toEqual(['b']);
  expect(await held.evictCached(pool, folder, 0, ['c'])).toEqual(['a']);
  expect(existsSync(join(folder, 'a'))).toBe(false);

  await publishHeldFiles(pool);
  await server.context.queryContext.catalog.reload();
  expect(
    await server.select('SELECT filename, filesize, origin FROM held_files ORDER BY 1'),
  ).toEqual([
    ['c', 10, 'cached'],
    ['found', 10, 'found'],
    ['synced', 10, 'synced'],
    ['wanted', 10, 'synced'],
  ]);
  expect(await server.select('SELECT COUNT(*) FROM old.stars')).toEqual([[3]]);
});

test('a file that has gone, or has become a link out of its folder, is not found', async () => {
  const names = ['here', 'gone', 'link'];
  for (const name of names) await hold('synced', name);
  for (const name of ['gone', 'link']) await rm(join(folder, name));
  await writeFile(join(server.dataDir, 'outside'), '0123456789');
  await symlink(join(server.dataDir, 'outside'), join(folder, 'link'));
  expect([...(await held.findHeld(pool, folder, names)).keys()]).toEqual(['here']);
});

test('the table of held files stays withdrawn until it is published by name', async () => {
  const isServed = async () => {
    await server.context.queryContext.catalog.reload();
    const listed = await server.select('SELECT table_name FROM TAP_SCHEMA.tables');
    return listed.flat().includes('soar.held_files');
  };
  await publishHeldFiles(pool);
  await unpublish(pool, 'soar.held_files');
  await publishHeldFiles(pool);
  await publish(pool, 'soar');
  expect(await isServed()).toBe(false);
  await publish(pool, 'soar.held_files');
  expect(await isServed()).toBe(true);
  expect(await server.select('SELECT origin FROM held_files')).toContainEqual(['synced']);
});
