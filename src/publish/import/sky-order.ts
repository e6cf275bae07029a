/**
 * Puts the rows of a staging table in the order of its sky index. A cone then reads a few
 * neighbouring pages instead of one for each row, which matters once a table outgrows the memory.
 */
import { createReadStream, createWriteStream } from 'node:fs';
import { rm } from 'node:fs/promises';
import { pipeline } from 'node:stream/promises';
import type { ClientBase } from 'pg';
import { from as copyFrom, to as copyTo } from 'pg-copy-streams';
import { identifier, type Sql, sql } from '../../base/sql.js';
import { temporaryPath } from '../../base/temporary.js';
import type { Table } from '../../model/table.js';
import type { Remarks } from './finalise.js';
import type { ImportOptions } from './options.js';
import type { Relation } from './target.js';

/** A table with more rows is sorted unless the operator says otherwise. */
const LARGE_TABLE_ROWS = 2_000_000;

/** Decides whether to sort, and says so. `inPlace` means that rows are added to the table as it is. */
export function choosesSkyOrder(
  { position, rowCount = 0 }: Table,
  inPlace: boolean,
  { skyOrder, destination }: ImportOptions,
  { notes, warnings }: Remarks,
): boolean {
  const obstacle = inPlace
    ? 'an append leaves the rows where they are'
    : !position && 'the table has no position';
  if (obstacle) {
    if (skyOrder) warnings.push(`--sky-order has no effect, because ${obstacle}.`);
    return false;
  }
  // Sorting takes disk that a user's quota does not count.
  const sorts = skyOrder ?? (rowCount > LARGE_TABLE_ROWS && destination === undefined);
  if (sorts) notes.push("The rows are stored in sky order, not in the file's order.");
  return sorts;
}

/**
 * Sorts the rows by the sky index's keys, and builds that index.
 *
 * The rows pass through a file, because only COPY can write them frozen, as the staging table needs.
 * CLUSTER would keep them frozen, but it computes the keys again for every comparison.
 */
export async function sortAndIndex(
  client: ClientBase,
  staging: Relation,
  keys: Sql,
  spool: string,
) {
  const [table, path] = [identifier(...staging), temporaryPath(spool)];
  const sorted = sql`COPY (SELECT * FROM ${table} ORDER BY ${keys}) TO STDOUT (FORMAT binary)`;
  await pipeline(client.query(copyTo(sorted)), createWriteStream(path, { highWaterMark: 2 ** 20 }));
  await client.query(sql`TRUNCATE ${table}`);
  const load = sql`COPY ${table} FROM STDIN (FORMAT binary, FREEZE)`;
  await pipeline(createReadStream(path), client.query(copyFrom(load)));
  await rm(path);
  await client.query(sql`CREATE INDEX ON ${table} (${keys})`);
}
