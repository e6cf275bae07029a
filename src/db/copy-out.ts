/** Runs `COPY ... TO STDOUT` and yields its rows in batches, with backpressure. */
import type pg from 'pg';
import { join, type Sql, sql, trusted } from '../base/sql.js';
import type { OutputFormat, RowBatch } from '../formats/write/writer.js';
import { type Probe, streamRows } from './row-stream.js';

/** Says how the rows of a SELECT are to be read. */
export interface Reading {
  readonly format: OutputFormat['copyFormat'];
  readonly maxRowBytes: number;
  readonly probes: readonly Probe[];
}

export function copySelect(
  client: pg.ClientBase,
  select: Sql,
  { format, maxRowBytes, probes }: Reading,
): AsyncGenerator<RowBatch, void> {
  const statement = sql`COPY (${select}) TO STDOUT (FORMAT ${trusted(format)})`;
  return copyOut(client, statement, format, maxRowBytes, probes);
}

/** Stopping early closes the connection, which is unusable in mid-COPY. */
export function copyOut(
  client: pg.ClientBase,
  statement: Sql,
  format: OutputFormat['copyFormat'],
  maxRowBytes = Infinity,
  probes: readonly Probe[] = [],
): AsyncGenerator<RowBatch, void> {
  const statements = join([...probes.map(({ select }) => select), statement], sql`; `);
  return streamRows(client, () => client.query(statements), format, maxRowBytes, probes);
}
