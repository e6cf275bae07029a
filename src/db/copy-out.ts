/** Runs `COPY ... TO STDOUT` and yields its rows in batches, with backpressure. */
import type pg from 'pg';
import { join, type Sql, sql, trusted } from '../base/sql.js';
import type { OutputFormat, RowBatch } from '../formats/write/writer.js';
import { type StreamOptions, streamRows } from './row-stream.js';

/** Says how the rows of a SELECT are to be read. */
export interface Reading extends StreamOptions {
  readonly format: OutputFormat['copyFormat'];
}

/** Stopping early closes the connection, which is unusable in mid-COPY. */
export function copySelect(
  client: pg.ClientBase,
  select: Sql,
  reading: Reading,
): AsyncGenerator<RowBatch, void> {
  const { format, probes = [] } = reading;
  const copy = sql`COPY (${select}) TO STDOUT (FORMAT ${trusted(format)})`;
  const statements = join([...probes.map((probe) => probe.select), copy], sql`; `);
  return streamRows(client, () => client.query(statements), reading);
}
