/** Finds a file that a collection lists, and decides who may download it. */
import type { Queryable } from '../../db/pool.js';
import { type Access, type Caller, mayRead } from '../../model/caller.js';
import type { Table } from '../../model/table.js';

/** Each collection has a table of its own name in this schema. */
export const COLLECTIONS_SCHEMA = 'collections';

export interface ListedFile {
  readonly collection: string;
  /** The absolute path of the collection's folder. */
  readonly folder: string;
  /** The path within that folder, with `/` between its parts. */
  readonly path: string;
  /** Its `obs_publisher_did`. */
  readonly did: string;
  /** Its size in bytes, when it was last read. */
  readonly size: number;
  /** Its time of modification then, in milliseconds since 1970. */
  readonly modified: number;
  /** Its `access_format`. */
  readonly format: string;
  /** The first HDU of which a preview can be made, counted from 0. */
  readonly hdu?: number;
  readonly releaseDate?: Date;
  /** Says for whom the file exists at all. */
  readonly access?: Access;
  /** The groups that may download it before its release date. */
  readonly earlyGroups: readonly string[];
}

/** Returns a file's `access_url`, relative to the server's root. */
export function accessPathOf(collection: string, path: string): string {
  return `files/${collection}/${encodePath(path)}`;
}

export function encodePath(path: string): string {
  return path.split('/').map(encodeURIComponent).join('/');
}

export function mayDownload(caller: Caller, file: ListedFile, now = new Date()): boolean {
  const isReleased = file.releaseDate === undefined || file.releaseDate <= now;
  const isEarly = mayRead(caller, { groups: file.earlyGroups });
  return mayRead(caller, file.access) && (isReleased || isEarly);
}

/** A collection whose table is unpublished lists nothing. */
export async function findListedFile(
  database: Queryable,
  wanted: { readonly collection: string; readonly path: string } | { readonly did: string },
): Promise<ListedFile | undefined> {
  if ('did' in wanted) return (await findListedFiles(database, [wanted.did]))[0];
  const { collection, path } = wanted;
  if ((collection + path).includes('\0')) return undefined;
  return (await select(database, 'collection = $1 AND path = $2', [collection, path]))[0];
}

/** Returns the files that have these values of `obs_publisher_did`, in no particular order. */
export function findListedFiles(database: Queryable, dids: readonly string[]) {
  return select(database, 'did = ANY ($1)', [dids.filter((did) => !did.includes('\0'))]);
}

/** Deletes what is stored of a collection whose table is dropped. Other tables have nothing here. */
export async function forgetFiles(database: Queryable, table: Table): Promise<void> {
  if (!isCollection(table)) return;
  await database.query('DELETE FROM tapwell.collection_files WHERE collection = $1', [table.name]);
  await database.query('DELETE FROM tapwell.collections WHERE name = $1', [table.name]);
}

export function isCollection({ origin, schema }: Table): boolean {
  return origin === 'collection' || (origin === 'demo' && schema === COLLECTIONS_SCHEMA);
}

async function select(database: Queryable, condition: string, values: unknown[]) {
  const { rows } = await database.query<Record<string, unknown>>(
    `SELECT collection, folder, path, did, size::float8, modified, format, hdu,
       extract(epoch FROM release_date)::float8 * 1000 AS "releaseDate", definition -> 'access' AS access,
       coalesce(to_jsonb(nullif(early_groups, '{}')), definition #> '{access,groups}', '[]')
         AS "earlyGroups"
     FROM tapwell.collection_files JOIN tapwell.collections ON name = collection
     JOIN tapwell.entries ON schema_name = '${COLLECTIONS_SCHEMA}' AND table_name = name
     WHERE ${condition}`,
    values,
  );
  return rows.map(({ releaseDate, ...row }) => {
    const date = releaseDate === null ? null : new Date(releaseDate as number);
    const present = Object.entries({ ...row, releaseDate: date }).filter(([, v]) => v !== null);
    return Object.fromEntries(present) as unknown as ListedFile;
  });
}
