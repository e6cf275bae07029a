/**
 * Records which of SOAR's files are held and where. `soar sync`, `soar scan` and the cache of
 * `/data` all share this record. Only cached files may ever be evicted.
 */
import { lstat, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { fileWithin } from '../../../base/walk.js';
import type { Settings } from '../../../config/settings.js';
import type { Queryable } from '../../../db/pool.js';

export type Origin = 'synced' | 'found' | 'scanned' | 'cached';

export interface HeldFile {
  readonly path: string;
  /** The size that the file has now, which the caller must compare with the catalogue's. */
  readonly size: number;
  readonly origin: Origin;
}

interface FileRecord {
  readonly name: string;
  readonly folder: string;
  readonly path: string;
  readonly origin: Origin;
}

/** Moving a folder to another file system may round its files' times. */
const SAME_TIME_MS = 2000;

/** An operator who scans `soar.filesDir` itself has claimed its files, so none is deleted. */
export const IS_UNSCANNED = `NOT EXISTS (
  SELECT FROM tapwell.soar_files AS scanned WHERE scanned.name = file.name AND scanned.folder <> '')`;

/** Returns the folder that holds synced and cached files. */
export function filesDirOf({ soar, dataDir }: Pick<Settings, 'soar' | 'dataDir'>): string {
  return soar.filesDir ?? join(dataDir, 'soar-files');
}

/** Returns, for each name, the recorded copies that still exist. */
export async function findHeld(
  database: Queryable,
  filesDir: string,
  names: readonly string[],
): Promise<Map<string, HeldFile[]>> {
  const { rows } = await database.query<FileRecord>(
    `SELECT name, folder, path, origin FROM tapwell.soar_files WHERE name = ANY ($1)
     ORDER BY folder, path`,
    [names],
  );
  const held = new Map<string, HeldFile[]>();
  for (const { name, folder, path, origin } of rows) {
    const file = await fileWithin(folder || filesDir, path);
    if (file) held.set(name, [...(held.get(name) ?? []), { ...file, origin }]);
  }
  return held;
}

/**
 * Records files that lie directly in `soar.filesDir`. A synced or found file never becomes a cached
 * one, and a file that Tapwell downloaded never becomes a found one.
 */
export async function recordHeld(
  database: Queryable,
  origin: Exclude<Origin, 'scanned'>,
  files: readonly { readonly name: string; readonly size: number; readonly modified?: number }[],
): Promise<void> {
  await database.query(
    `INSERT INTO tapwell.soar_files AS file (folder, path, name, size, modified, origin)
     SELECT '', name, name, size, modified, $1
     FROM unnest($2::text[], $3::bigint[], $4::float8[]) AS given (name, size, modified)
     ON CONFLICT (folder, path) DO UPDATE SET size = excluded.size, used_at = now(),
       modified = excluded.modified,
       origin = CASE WHEN $1 = 'synced' OR ($1 = 'found' AND file.origin = 'cached')
         THEN 'synced' ELSE file.origin END`,
    [
      origin,
      files.map(({ name }) => name),
      files.map(({ size }) => size),
      files.map(({ modified }) => modified),
    ],
  );
}

/** Notes that these files were just served, which makes them the last to be evicted. */
export async function markUsed(database: Queryable, names: readonly string[]): Promise<void> {
  await database.query(
    `UPDATE tapwell.soar_files SET used_at = now() WHERE name = ANY ($1) AND origin = 'cached'`,
    [names],
  );
}

/**
 * Deletes the least recently used cached files until the rest take at most `maxBytes`, and returns
 * their names. The files named in `spare` are counted but never deleted.
 */
export async function evictCached(
  database: Queryable,
  filesDir: string,
  maxBytes: number,
  spare: readonly string[] = [],
): Promise<string[]> {
  const { rows } = await database.query<{ name: string; modified: number | null }>(
    `DELETE FROM tapwell.soar_files WHERE origin = 'cached' AND name <> ALL ($2) AND name IN (
       SELECT name FROM (
         SELECT name, sum(size) OVER (ORDER BY name = ANY ($2) DESC, used_at DESC, name) AS total
         FROM tapwell.soar_files AS file WHERE origin = 'cached' AND ${IS_UNSCANNED}) AS ranked
       WHERE total > $1::float8)
     RETURNING name, modified`,
    [maxBytes, spare],
  );
  for (const { name, modified } of rows) {
    const path = join(filesDir, name);
    // The operator may have put a file of their own here, or pointed soar.filesDir at their own.
    const now = (await lstat(path).catch(() => undefined))?.mtimeMs ?? NaN;
    if (Math.abs(now - (modified ?? now)) < SAME_TIME_MS) await rm(path, { force: true });
  }
  return rows.map(({ name }) => name);
}

export interface Holding {
  readonly origin: Origin;
  /** The scanned folder, or an empty string for `soar.filesDir`. */
  readonly folder: string;
  readonly count: number;
  readonly bytes: number;
}

/** Counts the held files by origin and folder. Returns none if the record does not exist yet. */
export async function countHeld(database: Queryable): Promise<Holding[]> {
  const exists = await database.query(`SELECT WHERE to_regclass('tapwell.soar_files') IS NOT NULL`);
  if (exists.rowCount === 0) return [];
  const { rows } = await database.query<Holding>(`
    SELECT origin, folder, count(*)::int, sum(size)::float8 AS bytes FROM tapwell.soar_files
    GROUP BY folder, origin ORDER BY folder, origin DESC`);
  return rows;
}
