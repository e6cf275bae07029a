/** Creates a table from column descriptions and fills it with COPY, for uploads and imports. */
import { pipeline } from 'node:stream/promises';
import type pg from 'pg';
import { from as copyFrom } from 'pg-copy-streams';
import { identifier, join, MAX_NAME_BYTES, type Sql, sql } from '../base/sql.js';
import type { CopyChunk } from '../formats/read/reader.js';
import { type Field, storageSql } from '../model/field.js';
import { type Column, dbNameOf } from '../model/table.js';

const SYSTEM_COLUMNS = ['tableoid', 'xmin', 'cmin', 'xmax', 'cmax', 'ctid'];

/** Assigns a `dbName` to each field whose own name PostgreSQL would truncate or reject. */
export function withDbNames<Named extends Field>(
  fields: readonly Named[],
): (Named & Pick<Column, 'dbName'>)[] {
  const taken = new Set(fields.map(({ name }) => name));
  return fields.map((field, index) => {
    const { name } = field;
    const fits = Buffer.byteLength(name) <= MAX_NAME_BYTES && !name.includes('\0');
    if (fits && !SYSTEM_COLUMNS.includes(name)) return field;
    let dbName = `column_${index + 1}`;
    while (taken.has(dbName)) dbName += '_';
    return { ...field, dbName };
  });
}

/** Creates the table. One in the schema `pg_temp` is dropped at the end of the transaction. */
export async function createTable(
  client: pg.ClientBase,
  [schema, name]: readonly [schema: string, name: string],
  columns: readonly Column[],
): Promise<void> {
  const list = columns.map((column) => sql`${identifier(dbNameOf(column))} ${storageSql(column)}`);
  const lifetime = schema === 'pg_temp' ? sql` ON COMMIT DROP` : sql``;
  await client.query(sql`CREATE TABLE ${identifier(schema, name)} (${join(list)})${lifetime}`);
}

/**
 * Copies rows into a table and returns their number. `freeze` needs a table that was created in the
 * same (sub)transaction. If `chunks` throws, the COPY is aborted and that error is rethrown.
 */
export async function copyInto(
  client: pg.ClientBase,
  relation: readonly [schema: string, name: string],
  columns: readonly Column[],
  chunks: AsyncIterable<Pick<CopyChunk, 'bytes'>>,
  { freeze = false } = {},
): Promise<number> {
  const names = join(columns.map((column) => identifier(dbNameOf(column))));
  const options: Sql = freeze ? sql` WITH (FREEZE)` : sql``;
  const sink = client.query(
    copyFrom(sql`COPY ${identifier(...relation)} (${names}) FROM STDIN${options}`),
  );
  await pipeline(async function* () {
    for await (const { bytes } of chunks) if (bytes.length > 0) yield bytes;
  }, sink);
  return sink.rowCount;
}
