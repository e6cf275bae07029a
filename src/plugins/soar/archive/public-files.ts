/**
 * Reads `v_public_files` with SOAR's columns and types, whoever made the table. A test may give its
 * times as text, or only `file_name`. A missing column is then taken from the name.
 */
import { identifier, join, type Sql, sql } from '../../../base/sql.js';
import { storageOf, storageSql } from '../../../model/field.js';
import { type Archive, relationName } from './archive.js';
import { PUBLIC_FILES } from './tables.js';

const LEVEL = sql`split_part(file_name, '_', 2)`;

const FROM_NAME: Readonly<Record<string, Sql>> = {
  begin_time: sql`substring(file_name, '_([0-9]{8}(?:T[0-9]{6})?)(?:[0-9]{3})?[-_]')`,
  data_type: sql`CASE WHEN ${LEVEL} ~ '^LL' THEN 'LL' WHEN ${LEVEL} ~ '^L' THEN 'SCI' ELSE ${LEVEL} END`,
  file_size: sql`(SELECT max(size) FROM tapwell.soar_files AS held WHERE held.name = file_name)`,
  instrument: sql`upper(split_part(split_part(file_name, '_', 3), '-', 1))`,
  item_id: sql`regexp_replace(file_name, '_V[0-9]+.*', '')`,
  item_version: sql`substring(file_name, '_(V[0-9]+)')`,
  processing_level: sql`substring(${LEVEL}, '^L.*')`,
};

/** Returns a subquery, or undefined if the table has no names of files. */
export async function publicFilesOf({ client }: Archive): Promise<Sql | undefined> {
  const table = relationName(PUBLIC_FILES);
  const { rows } = await client.query<{ name: string; type: string }>(
    `SELECT attname AS name, typname AS type FROM pg_attribute JOIN pg_type t ON t.oid = atttypid
     WHERE attrelid = to_regclass($1)`,
    [table],
  );
  const types = new Map(rows.map(({ name, type }) => [name, type]));
  if (!['text', 'varchar'].includes(types.get('file_name') ?? '')) return undefined;
  const values = PUBLIC_FILES.columns.map((column) => {
    const name = identifier(column.name);
    if (types.get(column.name) === storageOf(column).type) return name;
    const value = types.has(column.name) ? name : (FROM_NAME[column.name] ?? sql`NULL`);
    return sql`nullif((${value})::text, 'null')::${storageSql(column)} AS ${name}`;
  });
  return sql`(SELECT ${join(values)} FROM ${table})`;
}
