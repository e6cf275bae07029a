/**
 * Creates and fills the staging table, which holds an import's rows and is invisible to other
 * connections until the transaction commits.
 *
 * Its rows are written with COPY FREEZE and never updated. `COPY (SELECT ...)` takes its snapshot
 * before it waits for a lock, so a query that waited for the swap would otherwise find the new
 * table empty.
 */
import { randomBytes } from 'node:crypto';
import { type ClientBase, DatabaseError, type Pool } from 'pg';
import { identifier, join, type Sql, sql } from '../../base/sql.js';
import { copySelect } from '../../db/copy-out.js';
import { copyInto, createTable } from '../../db/load.js';
import type { CopyChunk, SourceTable } from '../../formats/read/reader.js';
import { listColumns } from '../../model/columns.js';
import { type Column, dbNameOf, relationOf, type Table } from '../../model/table.js';
import type { Relation } from './target.js';

/**
 * Creates the staging table under a random name. Its indexes are named after it, so they do not
 * clash with those of the table that it replaces.
 */
export async function createStaging(client: ClientBase, table: Table): Promise<Relation> {
  const staging = [
    'tapwell',
    `${[...table.name].slice(0, 12).join('')}_${randomBytes(4).toString('hex')}`,
  ] as const;
  await createTable(client, staging, listColumns(table));
  return staging;
}

/** Copies rows into the staging table and returns their number. Unlisted columns are NULL. */
export function loadStaging(
  client: ClientBase,
  staging: Relation,
  columns: readonly Column[],
  chunks: AsyncIterable<CopyChunk>,
): Promise<number> {
  return copyInto(client, staging, columns, chunks, { freeze: true });
}

const BATCH_BYTES = 4_000_000;
/** PostgreSQL adds about this many bytes to each row. */
const ROW_OVERHEAD = 28;

/**
 * Works like `loadStaging`, but ends the COPY after each batch and calls `afterBatch` with the
 * rows so far. Only this connection can measure the table, and it cannot do so during a COPY.
 */
export async function loadInBatches(
  client: ClientBase,
  staging: Relation,
  columns: readonly Column[],
  chunks: AsyncIterable<CopyChunk>,
  afterBatch: (rows: number) => Promise<void>,
): Promise<number> {
  const iterator = chunks[Symbol.asyncIterator]();
  let [rows, bytes, ended] = [0, 0, false];
  async function* batch() {
    // Each COPY may leave empty pages at its end, so the batches grow with the table.
    for (const end = bytes + Math.max(BATCH_BYTES, bytes / 4); bytes < end;) {
      const next = await iterator.next();
      if (next.done) return void (ended = true);
      bytes += next.value.bytes.length + ROW_OVERHEAD * next.value.rows;
      yield next.value;
    }
  }
  try {
    while (!ended) {
      rows += await loadStaging(client, staging, columns, batch());
      await afterBatch(rows);
    }
    return rows;
  } catch (error) {
    // PostgreSQL counts the lines from the start of the batch.
    if (error instanceof DatabaseError)
      error.where = error.where?.replace(/(?<=, line )\d+/, (line) => `${rows + Number(line)}`);
    throw error;
  } finally {
    await iterator.return?.();
  }
}

export function columnList(columns: readonly Column[]): Sql {
  return join(columns.map((column) => identifier(dbNameOf(column))));
}

/**
 * Returns an existing table's rows as an input. They are read on a second connection, because the
 * first is busy loading.
 */
export function rowsOf(pool: Pool, table: Table): SourceTable {
  const fields = listColumns(table);
  const select = sql`SELECT ${columnList(fields)} FROM ${identifier(...relationOf(table))}`;
  return {
    fields,
    notes: [],
    async *chunks() {
      const client = await pool.connect();
      try {
        // If a policy applies to the owner too, this fails the copy instead of losing rows.
        await client.query('SET row_security = off');
        const batches = copySelect(client, select, { format: 'text' });
        for await (const { bytes, count, starts, ends } of batches) {
          const rows = Array.from({ length: count }, (_, row) =>
            bytes.subarray(starts[row], ends[row]),
          );
          yield { bytes: Buffer.concat(rows), rows: count };
        }
      } finally {
        client.release(true);
      }
    },
    close: () => Promise.resolve(),
  };
}
