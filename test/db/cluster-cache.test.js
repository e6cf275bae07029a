// Checks that temporary databases are unpacked from a cached copy, and never depend on it.
import { mkdtemp, readdir, rm, stat, truncate, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { openTemporaryDatabase } from '../../src/db/cluster-cache.js';

let folder;
beforeAll(async () => {
  folder = await mkdtemp(join(tmpdir(), 'cluster-cache-'));
  vi.stubEnv('XDG_CACHE_HOME', folder);
});
afterAll(() => (vi.unstubAllEnvs(), rm(folder, { recursive: true })));

/** Opens a database, leaves a table in it, and returns its ids. `initdb` makes a new `system`. */
async function useDatabase() {
  const dataDir = await mkdtemp(join(folder, 'data-'));
  const { pool, close } = await openTemporaryDatabase({ dataDir, temporary: true });
  try {
    await pool.query('CREATE TABLE left_behind ()');
    const { rows } = await pool.query(
      'SELECT id, system_identifier AS system FROM tapwell.installation, pg_control_system()',
    );
    return rows[0];
  } finally {
    await close();
  }
}

test('later databases are separate, empty copies of the first, unless the copy is damaged', async () => {
  const first = await useDatabase();
  const later = await Promise.all([useDatabase(), useDatabase()]);
  expect(later.map(({ system }) => system)).toEqual([first.system, first.system]);
  expect(new Set([first, ...later].map(({ id }) => id)).size).toBe(3);

  const cache = join(folder, 'tapwell');
  const copies = (await readdir(cache)).map((name) => join(cache, name));
  expect(copies).toHaveLength(1);
  expect((await stat(copies[0])).mode & 0o077).toBe(0);

  await truncate(copies[0], 3_000_001);
  expect((await useDatabase()).system).not.toBe(first.system);
  expect(await readdir(cache)).toEqual([]);
});

test('a cache folder that cannot be made is done without', async () => {
  await writeFile(join(folder, 'file'), '');
  vi.stubEnv('XDG_CACHE_HOME', join(folder, 'file'));
  expect((await useDatabase()).id).toMatch(/^[\da-f-]{36}$/);
});
