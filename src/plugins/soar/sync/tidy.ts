/** Keeps the record of `soar.filesDir` true, and finds and deletes the superseded files in it. */
import { readdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { Queryable } from '../../../db/pool.js';
import { IS_UNSCANNED } from '../files/held.js';
import { supersededAmong } from '../files/names.js';
import { ifAbsent, type SizedFile } from './partial-file.js';

/** Forgets the files that someone has deleted. */
export async function forgetDeleted(database: Queryable, folder: string): Promise<void> {
  const { rows } = await database.query<{ name: string }>(
    `SELECT name FROM tapwell.soar_files WHERE folder = ''`,
  );
  const present = new Set(await readdir(folder).catch(ifAbsent));
  await forget(
    database,
    rows.filter(({ name }) => !present.has(name)),
  );
}

/**
 * Lists the files that Tapwell downloaded and that have a higher version among `latest`, which are
 * the selected files that are known to be held whole.
 */
export async function findSuperseded(
  database: Queryable,
  latest: readonly SizedFile[],
): Promise<SizedFile[]> {
  const { rows } = await database.query<SizedFile>(
    `SELECT name, size::float8 FROM tapwell.soar_files AS file
     WHERE origin IN ('synced', 'cached') AND ${IS_UNSCANNED} ORDER BY name`,
  );
  const isSuperseded = supersededAmong(latest.map(({ name }) => name));
  return rows.filter(({ name }) => isSuperseded(name));
}

export async function deleteFiles(
  database: Queryable,
  folder: string,
  files: readonly SizedFile[],
) {
  for (const { name } of files) await rm(join(folder, name), { force: true });
  await forget(database, files);
}

async function forget(database: Queryable, files: readonly { name: string }[]): Promise<void> {
  await database.query(
    `DELETE FROM tapwell.soar_files WHERE folder = '' AND name IN (SELECT unnest($1::text[]))`,
    [files.map(({ name }) => name)],
  );
}
