/**
 * Records the SOAR files in a folder that the operator already has, so that `/data` serves them
 * where they are. The folder is only ever read.
 */
import { realpath, stat } from 'node:fs/promises';
import { join, resolve, sep } from 'node:path';
import type pg from 'pg';
import { codeOf, messageOf, TapwellError } from '../../../base/errors.js';
import { inParallel } from '../../../base/in-parallel.js';
import { sql } from '../../../base/sql.js';
import { type Entry, fileWithin, folderAt, walk } from '../../../base/walk.js';
import { inTransaction, type Queryable } from '../../../db/pool.js';
import { Archive, relationName } from '../archive/archive.js';
import { deriveTables } from '../archive/derive.js';
import { publicFilesOf } from '../archive/public-files.js';
import { SOAR_TABLES } from '../archive/tables.js';
import { type Facts, readFitsFacts } from './fits-facts.js';
import { publishHeldFiles } from './held-table.js';
import { parseFileName } from './names.js';

const FILES_AT_ONCE = 16;
const ROWS_PER_INSERT = 5000;

export interface ScanOptions {
  readonly signal?: AbortSignal;
  readonly onStep?: (activity: string, fraction?: number) => void;
}

export interface Scanned {
  readonly folder: string;
  readonly files: number;
  readonly bytes: number;
  /** Counts the files that are new or changed, which are the only ones that were opened. */
  readonly changed: number;
  readonly gone: number;
  /** Counts the files that no catalogue lists, and that have rows of their own. */
  readonly unlisted: number;
  /** Lists the files that are not SOAR's, by their paths within the folder. */
  readonly skipped: readonly string[];
  readonly warnings: readonly string[];
  readonly removedGenerated: boolean;
}

interface Stamp {
  readonly size: number;
  readonly modified: number;
}

interface ScannedFile extends Stamp {
  readonly name: string;
  readonly path: string;
  readonly facts?: Facts;
}

/** Brings the record of a folder up to date, in one transaction. */
export async function scanFolder(
  pool: pg.Pool,
  given: string,
  { signal, onStep }: ScanOptions = {},
): Promise<Scanned> {
  const folder = await folderAt(given);
  onStep?.(`Listing ${folder}`);
  const { entries, unreadable } = await walk(folder, signal);
  const warnings = Array.from(unreadable, ([path, why]) => `${path} was left as it was: ${why}.`);
  const { wanted, skipped } = await chooseEntries(pool, entries);

  // Whatever is left in `earlier` at the end has gone from the folder.
  const earlier = await readStamps(pool, folder);
  const changed: ScannedFile[] = [];
  let done = 0;
  await inParallel(wanted, FILES_AT_ONCE, async (entry) => {
    signal?.throwIfAborted();
    onStep?.('Reading files', done++ / wanted.length);
    const stamp = await stampOf(folder, entry, warnings);
    if (stamp === undefined) return;
    const before = earlier.get(entry.path);
    earlier.delete(entry.path);
    if (before?.size === stamp.size && before.modified === stamp.modified) return;
    const facts = await factsOf(folder, entry, stamp, warnings);
    changed.push({ name: entry.name, path: entry.path, ...stamp, facts });
  });
  const unseen = [...unreadable.keys()].map((path) => path + sep);
  const gone = [...earlier.keys()].filter((path) => !unseen.some((at) => path.startsWith(at)));

  onStep?.('Updating the catalogue');
  const summary = await inTransaction(pool, async (client) => {
    const archive = await Archive.open(client);
    let removedGenerated = false;
    if (changed.length + gone.length > 0) {
      await save(client, folder, changed, gone);
      removedGenerated = await archive.removeGenerated();
      await deriveTables(archive);
    }
    warnings.push(...(await findWrongSizes(archive, folder)));
    signal?.throwIfAborted();
    return { ...(await countIn(client, folder)), removedGenerated };
  });
  if (summary.files > 0) await publishHeldFiles(pool);
  return { ...summary, folder, changed: changed.length, gone: gone.length, skipped, warnings };
}

/** Stops serving a scanned folder, which need not exist any more. Returns its number of files. */
export async function forgetFolder(pool: pg.Pool, given: string): Promise<number> {
  const folder = await realpath(given).catch(() => resolve(given));
  return inTransaction(pool, async (client) => {
    const archive = await Archive.open(client);
    const { rowCount } = await client.query('DELETE FROM tapwell.soar_files WHERE folder = $1', [
      folder,
    ]);
    if (!rowCount) {
      throw new TapwellError('not-found', `No files were scanned in ${folder}.`, {
        hint: '`tapwell soar sync --list` names the scanned folders.',
      });
    }
    await deriveTables(archive);
    return rowCount;
  });
}

/** Keeps the files whose names follow SOAR's pattern or, as with kernels, are in the catalogue. */
async function chooseEntries(pool: pg.Pool, entries: readonly Entry[]) {
  const others = new Set(entries.map(({ name }) => name).filter((name) => !parseFileName(name)));
  for (const table of others.size > 0 ? SOAR_TABLES : []) {
    const [key] = table.key;
    if (key !== 'filename' && key !== 'file_name') continue;
    const column = key === 'filename' ? sql`filename` : sql`file_name`;
    const listed = await pool
      .query<{ name: string }>(
        sql`SELECT ${column} AS name FROM ${relationName(table)} WHERE ${column} = ANY ($1)`,
        [[...others]],
      )
      .catch((error: unknown) => {
        // These codes mean that there is no such table or column.
        if (!['42P01', '42703'].includes(codeOf(error) ?? '')) throw error;
      });
    for (const { name } of listed?.rows ?? []) others.delete(name);
  }
  return {
    wanted: entries.filter(({ name }) => !others.has(name)),
    skipped: entries.filter(({ name }) => others.has(name)).map(({ path }) => path),
  };
}

async function readStamps(database: Queryable, folder: string): Promise<Map<string, Stamp>> {
  const { rows } = await database.query<Stamp & { path: string }>(
    'SELECT path, size::float8, modified FROM tapwell.soar_files WHERE folder = $1',
    [folder],
  );
  return new Map(rows.map((row) => [row.path, row]));
}

async function stampOf(folder: string, { path, isLink }: Entry, warnings: string[]) {
  try {
    if (isLink && !(await fileWithin(folder, path))) {
      warnings.push(`${path} is a link to no file in this folder. Scan its target's folder.`);
      return undefined;
    }
    const { size, mtimeMs } = await stat(join(folder, path));
    return { size, modified: mtimeMs };
  } catch (error) {
    warnings.push(`${path} was skipped: ${messageOf(error)}.`);
    return undefined;
  }
}

async function factsOf(
  folder: string,
  { name, path }: Entry,
  { size, modified }: Stamp,
  warnings: string[],
): Promise<Facts | undefined> {
  const named = parseFileName(name);
  if (named === undefined) return undefined;
  let header: Facts = {};
  try {
    if (name.endsWith('.fits')) header = await readFitsFacts(join(folder, path), size);
  } catch (error) {
    warnings.push(`Only the name was used of ${messageOf(error)}`);
  }
  return {
    ...header,
    ...named,
    begin_time: header.date_begin ?? named.begin_time,
    archived_on: new Date(modified).toISOString(),
  };
}

async function save(
  client: pg.ClientBase,
  folder: string,
  changed: readonly ScannedFile[],
  gone: readonly string[],
): Promise<void> {
  await client.query(
    'DELETE FROM tapwell.soar_files WHERE folder = $1 AND path IN (SELECT unnest($2::text[]))',
    [folder, gone],
  );
  for (let at = 0; at < changed.length; at += ROWS_PER_INSERT) {
    await client.query(
      `INSERT INTO tapwell.soar_files (folder, origin, path, name, size, modified, facts)
       SELECT $1, 'scanned', * FROM jsonb_to_recordset($2)
         AS given (path text, name text, size bigint, modified float8, facts jsonb)
       ON CONFLICT (folder, path) DO UPDATE
         SET size = excluded.size, modified = excluded.modified, facts = excluded.facts`,
      [folder, JSON.stringify(changed.slice(at, at + ROWS_PER_INSERT))],
    );
  }
  await client.query('ANALYZE tapwell.soar_files');
}

async function findWrongSizes(archive: Archive, folder: string): Promise<string[]> {
  const listed = await publicFilesOf(archive);
  if (listed === undefined) return [];
  const { rows } = await archive.client.query<{ path: string; size: string; wanted: string }>(
    sql`SELECT path, size, file_size AS wanted
      FROM tapwell.soar_files JOIN ${listed} AS listed ON file_name = name
      WHERE folder = $1 AND size <> file_size ORDER BY path`,
    [folder],
  );
  return rows.map(
    ({ path, size, wanted }) => `${path} has ${size} bytes, not ${wanted}, so it is not served.`,
  );
}

async function countIn(database: Queryable, folder: string) {
  const { rows } = await database.query<Pick<Scanned, 'files' | 'bytes' | 'unlisted'>>(
    `SELECT count(*)::int AS files, coalesce(sum(size), 0)::float8 AS bytes,
       count(unlisted.name)::int AS unlisted
     FROM tapwell.soar_files LEFT JOIN tapwell.soar_unlisted AS unlisted USING (name)
     WHERE folder = $1`,
    [folder],
  );
  return rows[0]!;
}
