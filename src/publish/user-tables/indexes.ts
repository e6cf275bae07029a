/** Builds the indexes that a user asks for on their own table. */
import { randomBytes } from 'node:crypto';
import type pg from 'pg';
import { codeOf, TapwellError } from '../../base/errors.js';
import { quote } from '../../base/quote.js';
import { identifier, sql } from '../../base/sql.js';
import { lockExclusively } from '../../db/catalog/locks.js';
import { findColumn, PUBLISHED_NAME_FIRST, unknownColumn } from '../../model/columns.js';
import { unquote } from '../../model/match-name.js';
import { dbNameOf, relationOf, type Table } from '../../model/table.js';

interface Index {
  readonly name: string;
  readonly column: string;
  readonly unique: boolean;
}

/** Indexes a column unless it has such an index. Returns the table with the column marked. */
export async function addIndex(
  client: pg.ClientBase,
  table: Table,
  { column: wanted, unique }: Omit<Index, 'name'>,
  signal: AbortSignal,
): Promise<Table> {
  const column = findColumn(table.columns, unquote(wanted), PUBLISHED_NAME_FIRST);
  if (column === undefined) throw unknownColumn(wanted, table.columns, 'to index');
  const name = dbNameOf(column);
  const indexes = await listIndexes(client, table);
  if (indexes.some((index) => index.column === name && (index.unique || !unique))) return table;
  // No user can give a table this name, which starts with an underscore.
  const index = identifier(`_${randomBytes(8).toString('hex')}_idx`);
  try {
    await client.query(sql`
      CREATE ${unique ? sql`UNIQUE ` : sql``}INDEX ${index}
      ON ${identifier(...relationOf(table))} (${identifier(name)})`);
  } catch (cause) {
    if (codeOf(cause) !== '23505') throw cause;
    const reason = `${quote(column.name)} cannot have a unique index.`;
    throw new TapwellError('conflict', reason, { hint: (cause as pg.DatabaseError).detail, cause });
  }
  await dropRedundantIndexes(client, table, signal);
  const columns = table.columns.map((other) =>
    other === column ? { ...other, indexed: true } : other,
  );
  return { ...table, columns };
}

/** Drops each plain index whose column also has a unique one, since both count against the quota. */
export async function dropRedundantIndexes(
  client: pg.ClientBase,
  table: Table,
  signal?: AbortSignal,
) {
  const indexes = await listIndexes(client, table);
  for (const { name, column, unique } of indexes) {
    if (unique || !indexes.some((other) => other.unique && other.column === column)) continue;
    await lockExclusively(client, [relationOf(table)], { signal });
    await client.query(sql`DROP INDEX ${identifier(table.schema, name)}`);
  }
}

/** Lists the B-trees on a single column. */
async function listIndexes(client: pg.ClientBase, table: Table): Promise<Index[]> {
  const { rows } = await client.query<Index>(
    `SELECT relname AS name, attname AS column, indisunique AS unique
     FROM pg_index JOIN pg_class c ON c.oid = indexrelid
     JOIN pg_am am ON am.oid = relam AND amname = 'btree'
     JOIN pg_attribute ON attrelid = indrelid AND attnum = indkey[0]
     WHERE indrelid = $1::regclass AND indnatts = 1`,
    [identifier(...relationOf(table))],
  );
  return rows;
}
