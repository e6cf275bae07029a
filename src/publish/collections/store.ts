/**
 * Stores a scan of a collection's folder. The rows are gathered in a temporary table first, and the
 * caller's transaction then shows queries all the changes at once.
 */
import type pg from 'pg';
import { identifier, join, sql } from '../../base/sql.js';
import { requireSameColumns } from '../../db/catalog/differences.js';
import { ensureSchema, lockExclusively, type WaitOptions } from '../../db/catalog/locks.js';
import type { TableRecord } from '../../db/catalog/record.js';
import { measureCoverage } from '../../db/coverage/measure.js';
import { saveCoverage } from '../../db/coverage/store.js';
import { copyInto, createTable } from '../../db/load.js';
import { readAttributes } from '../../db/relations.js';
import { COPY_NULL, copyText } from '../../formats/read/copy-text.js';
import { storageSql } from '../../model/field.js';
import { OBSCORE } from '../../model/obscore.js';
import { type Column, relationOf, type Table } from '../../model/table.js';
import { buildIndexes } from '../import/indexes.js';
import { columnList } from '../import/staging.js';
import { COLLECTIONS_SCHEMA } from './files.js';
import { type Collection, type ReadFile, type Scan, stampOf } from './scan.js';

const SCANNED = ['pg_temp', 'scanned'] as const;
const INDEXED = ['obs_id', 'target_name', 't_min', 't_max'];
const STAMPS_PER_QUERY = 5000;

/** The spaces keep these apart from the operator's columns. */
const FILE_COLUMNS: readonly Column[] = [
  { name: 'file path', datatype: 'char', arraysize: '*' },
  { name: 'file size', datatype: 'long' },
  { name: 'file modified', datatype: 'double' },
  { name: 'file hdu', datatype: 'int' },
];

export function tableOf({ name, description }: Collection): Table {
  return {
    schema: COLLECTIONS_SCHEMA,
    name,
    origin: 'collection',
    description: description.description ?? `The files of the collection ${name}.`,
    position: OBSCORE.position,
    obscore: {},
    columns: description.columns.map((column) => {
      if (column.name === 'obs_publisher_did') return { ...column, primary: true };
      return INDEXED.includes(column.name) ? { ...column, indexed: true } : column;
    }),
  };
}

/** Maps the stored files to their stamps. With `outdated`, no stamp matches any file. */
export async function readStamps(client: pg.ClientBase, name: string, outdated: boolean) {
  const stamps = new Map<string, string>();
  for (let after: string | undefined = ''; after !== undefined;) {
    const { rows }: { rows: Pick<ReadFile, 'path' | 'size' | 'modified'>[] } = await client.query(
      `SELECT path, size::float8, modified FROM tapwell.collection_files
       WHERE collection = $1 AND path > $2 ORDER BY path LIMIT ${STAMPS_PER_QUERY}`,
      [name, after],
    );
    for (const row of rows) stamps.set(row.path, outdated ? '' : stampOf(row.size, row.modified));
    after = rows.at(-1)?.path;
  }
  return stamps;
}

/** Runs the scan, and keeps its rows for `storeScanned`. */
export async function stageScan(client: pg.ClientBase, table: Table, scan: Scan): Promise<void> {
  const columns = [...FILE_COLUMNS, ...table.columns];
  const lineOf = ({ path, size, modified, hdu, row }: ReadFile) =>
    [path, size, modified, hdu, ...table.columns.map(({ name }) => row.get(name))]
      .map((cell) => (cell === undefined ? COPY_NULL : copyText(String(cell))))
      .join('\t');
  async function* chunks() {
    for await (const files of scan.batches()) {
      yield { bytes: Buffer.from(files.map((file) => `${lineOf(file)}\n`).join('')) };
    }
  }
  await createTable(client, SCANNED, columns);
  await copyInto(client, SCANNED, columns, chunks());
  await client.query(sql`ANALYZE ${identifier(...SCANNED)} ("file path")`);
}

/** Creates or updates the collection's table and its list of files. Returns the table as it is now. */
export async function storeScanned(
  client: pg.ClientBase,
  table: Table,
  record: TableRecord,
  scan: Scan,
  waiting: WaitOptions,
): Promise<Table> {
  const relation = identifier(...relationOf(table));
  const isNew = record.oid === undefined;
  if (isNew) {
    await ensureSchema(client, table.schema);
    await createTable(client, relationOf(table), table.columns);
  } else {
    await alterColumns(client, table, record, waiting);
  }
  await client.query(
    sql`WITH outdated AS (
          DELETE FROM tapwell.collection_files WHERE collection = $1 AND path IN (
            SELECT unnest($2::text[]) UNION ALL SELECT "file path" FROM pg_temp.scanned)
          RETURNING did)
        DELETE FROM ${relation} WHERE obs_publisher_did IN (SELECT did COLLATE "default" FROM outdated)`,
    [table.name, [...scan.stored.keys()]],
  );
  const columns = columnList(table.columns);
  await client.query(
    sql`INSERT INTO ${relation} (${columns}) SELECT ${columns} FROM pg_temp.scanned`,
  );
  await client.query(
    sql`INSERT INTO tapwell.collection_files
          (collection, path, size, modified, hdu, did, format, release_date)
        SELECT $1, ${columnList(FILE_COLUMNS)}, obs_publisher_did, access_format, obs_release_date
        FROM pg_temp.scanned`,
    [table.name],
  );
  // Files that could not be seen may have missed a change of the description, so they are read again.
  await client.query(
    'UPDATE tapwell.collection_files SET modified = -1 WHERE collection = $1 AND path = ANY ($2)',
    [table.name, scan.unseen],
  );
  await client.query('ANALYZE tapwell.collection_files');
  const { read, unchanged } = scan.counts;
  const filled = { ...table, rowCount: read + unchanged + scan.unseen.length };
  // A refresh that drops no file need not read the unchanged rows again.
  const added = unchanged > 0 && scan.stored.size === 0;
  const measured = await measureCoverage(
    client,
    added ? identifier(...SCANNED) : relation,
    table,
    waiting,
  );
  await saveCoverage(client, table, measured, { added });
  if (!isNew) return withIndexes(client, filled, record.oid);
  // SIA compares identifiers without regard to case.
  await client.query(sql`CREATE INDEX ON ${relation} (lower(obs_publisher_did))`);
  return buildIndexes(client, relationOf(table), filled);
}

/** Adds and drops the columns that the description has gained and lost. */
async function alterColumns(
  client: pg.ClientBase,
  table: Table,
  record: TableRecord,
  waiting: WaitOptions,
): Promise<void> {
  await requireSameColumns(client, record);
  const [before, after] = [record.found!.columns, table.columns];
  const isIn = (columns: readonly Column[], column: Column) =>
    columns.some((other) => other.name === column.name && storageSql(other) === storageSql(column));
  const changes = [
    ...before
      .filter((column) => !isIn(after, column))
      .map(({ name }) => sql`DROP ${identifier(name)}`),
    ...after
      .filter((column) => !isIn(before, column))
      .map((column) => sql`ADD ${identifier(column.name)} ${storageSql(column)}`),
  ];
  if (changes.length === 0) return;
  await lockExclusively(client, [relationOf(table)], waiting);
  await client.query(sql`ALTER TABLE ${identifier(...relationOf(table))} ${join(changes)}`);
}

/** Builds the indexes that the description has gained, and marks those that the operator added. */
async function withIndexes(client: pg.ClientBase, table: Table, oid: number): Promise<Table> {
  const relation = identifier(...relationOf(table));
  const attributes = await readAttributes(client, oid);
  const columns = [];
  for (const column of table.columns) {
    const { indexed } = attributes.find((attribute) => attribute.column === column.name)!;
    if (column.indexed && !indexed) {
      await client.query(sql`CREATE INDEX ON ${relation} (${columnList([column])})`);
    }
    columns.push(indexed ? { ...column, indexed } : column);
  }
  await client.query(sql`ANALYZE ${relation}`);
  return { ...table, columns };
}
