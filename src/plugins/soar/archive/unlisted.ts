/**
 * Adds rows to SOAR's tables for the scanned files that no catalogue lists. The rows are removed
 * before a load or a mirror changes a table, and are then added again where they are still needed.
 *
 * In a mirrored table these rows belong to page 0, which no mirror uses.
 */
import { identifier, join, type Sql, sql, text } from '../../../base/sql.js';
import { PAGE_COLUMN } from '../../../publish/mirror/copy.js';
import { type Archive, relationName } from './archive.js';
import { PUBLIC_FILES, type SoarTable } from './tables.js';

const PAGE_NAME = PAGE_COLUMN.slice(1, -1);
const FILES = relationName(PUBLIC_FILES);

/** This subquery has a row for each scanned name, with the facts from that name and its header. */
export const SCANNED = sql`(
  SELECT DISTINCT ON (name) name, size, facts FROM tapwell.soar_files WHERE facts IS NOT NULL
  ORDER BY name, size DESC, folder, path)`;

export async function hasUnlisted({ client }: Archive): Promise<boolean> {
  return (await client.query('SELECT FROM tapwell.soar_unlisted LIMIT 1')).rowCount === 1;
}

/** Removes the added rows from a mirrored table, or from a `v_public_files` that Tapwell manages. */
export async function removeUnlisted(archive: Archive, table: SoarTable): Promise<number> {
  let statement: Sql;
  if (await isMirrored(archive, table)) {
    statement = sql`DELETE FROM ${relationName(table)} WHERE ${PAGE_COLUMN} = 0`;
  } else if (table === PUBLIC_FILES && (await mayAddTo(archive))) {
    statement = sql`WITH removed AS (DELETE FROM tapwell.soar_unlisted RETURNING name)
      DELETE FROM ${FILES} WHERE file_name IN (SELECT name FROM removed)`;
  } else {
    return 0;
  }
  return (await archive.client.query(statement)).rowCount ?? 0;
}

/** Brings the added rows of `v_public_files` up to date. The operator's own table gets none. */
export async function listUnlisted(archive: Archive): Promise<void> {
  const { client } = archive;
  const removed = await removeUnlisted(archive, PUBLIC_FILES);
  await client.query('DELETE FROM tapwell.soar_unlisted');
  if (!(await mayAddTo(archive))) return;
  const row = sql`facts || jsonb_build_object('file_name', name, 'file_size', size)`;
  const { rowCount: added } = await client.query(sql`
    WITH unlisted AS (
      SELECT * FROM ${SCANNED} AS scanned
      WHERE NOT EXISTS (SELECT FROM ${FILES} WHERE file_name = scanned.name)
    ), named AS (INSERT INTO tapwell.soar_unlisted SELECT name FROM unlisted)
    ${insertRows(PUBLIC_FILES, row, sql`unlisted`)}`);
  if (removed === 0 && added === 0) return;
  await client.query('ANALYZE tapwell.soar_unlisted');
  if (archive.isManaged(PUBLIC_FILES)) await archive.record([PUBLIC_FILES], 'real');
}

/** Adds to a mirrored table those of its derived rows, given by `select`, that it alone lacks. */
export async function addUnlisted(archive: Archive, table: SoarTable, select: Sql): Promise<void> {
  if (!(await archive.hasColumns(table, [PAGE_NAME, ...table.key]))) return;
  if (!(await hasUnlisted(archive))) return void (await removeUnlisted(archive, table));
  const name = relationName(table);
  const keyOf = (alias: string) => join(table.key.map((column) => identifier(alias, column)));
  // The new rows are worked out first, because an item takes its oid from its old row.
  await archive.client.query(sql`
    CREATE TEMPORARY TABLE wanted AS SELECT * FROM (${select}) AS derived
      WHERE filename IN (SELECT name FROM tapwell.soar_unlisted);
    DELETE FROM ${name} WHERE ${PAGE_COLUMN} = 0;
    DELETE FROM wanted USING ${name} AS held WHERE (${keyOf('wanted')}) = (${keyOf('held')});
    ${insertRows(table, sql`to_jsonb(wanted)`, sql`wanted`)};
    DROP TABLE wanted`);
}

/** Inserts JSON objects as rows, which suits any columns and types that a service has given. */
function insertRows(table: SoarTable, object: Sql, from: Sql): Sql {
  const name = relationName(table);
  return sql`INSERT INTO ${name} SELECT added.* FROM ${from}, jsonb_populate_record(
    NULL::${name}, ${object} || jsonb_build_object(${text(PAGE_NAME)}, 0)) AS added`;
}

function isMirrored(archive: Archive, table: SoarTable): Promise<boolean> {
  return archive.hasColumns(table, [PAGE_NAME]);
}

function mayAddTo(archive: Archive): Promise<boolean> {
  const needed = archive.isManaged(PUBLIC_FILES) ? [] : [PAGE_NAME];
  return archive.hasColumns(PUBLIC_FILES, ['file_name', ...needed]);
}
