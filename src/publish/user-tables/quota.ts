/** Measures a user's tables against the quotas of bytes and tables. */
import { TapwellError } from '../../base/errors.js';
import { identifier, sql } from '../../base/sql.js';
import { counted, sizeOf } from '../../base/words.js';
import type { Limits } from '../../config/settings.js';
import type { Queryable } from '../../db/pool.js';
import type { RelationName } from '../../db/relations.js';
import { relationOf, type Table, type TableName } from '../../model/table.js';

export type Quota = Pick<Limits, 'userTables' | 'userTableBytes'>;

/** Servers keep entries in memory, and send them to everybody that a table is shared with. */
const MAX_ENTRY_BYTES = 1_000_000;
/** No format should take more than this many times the space that its rows take in the database. */
const FILE_TO_TABLE = 20;

/** Returns the size of the largest file to accept, before and after it is unpacked. */
export function maxFileBytes({ uploadBytes, userTableBytes }: Limits): number {
  return Math.min(uploadBytes, FILE_TO_TABLE * userTableBytes);
}

/** Holds the space that one table may take, beside its owner's other tables. */
export class Room {
  private constructor(
    private readonly quota: Quota,
    private readonly others: { readonly tables: number; readonly bytes: number },
  ) {}

  /** The answer stays true only while the user's lock for growth is held. */
  static async of(client: Queryable, { schema, name }: TableName, quota: Quota): Promise<Room> {
    const { rows } = await client.query<{ tables: number; bytes: number }>(
      `SELECT count(*)::int AS tables, coalesce(sum(bytes), 0)::float8 AS bytes
       FROM tapwell.user_tables WHERE schema_name = $1 AND lower(table_name) <> lower($2)`,
      [schema, name],
    );
    return new Room(quota, rows[0]!);
  }

  requireNewTable(): void {
    if (this.others.tables < this.quota.userTables) return;
    const reason = `Your quota is ${counted(this.quota.userTables, 'table')}, and you have reached it.`;
    throw new TapwellError('too-large', reason, { hint: 'Delete a table first.' });
  }

  require(bytes: number): void {
    const { quota, others } = this;
    if (others.bytes + bytes <= quota.userTableBytes) return;
    const used =
      others.bytes > 0 ? `, of which your other tables take ${sizeOf(others.bytes)}` : '';
    throw new TapwellError(
      'too-large',
      `With its indexes, the table would pass your quota of ${sizeOf(quota.userTableBytes)}${used}.`,
      { hint: 'Nothing was changed.' },
    );
  }
}

/** Returns the space that a table's rows, indexes and entry take. */
export async function measureTable(client: Queryable, table: Table): Promise<number> {
  return measureEntry(table) + (await measureRelation(client, relationOf(table)));
}

/**
 * PostgreSQL 16 and later add up to 64 pages at a time, as their settings allow. Those that are
 * still empty do not count, so that the same rows fit the same quota on any server.
 */
export async function measureRelation(client: Queryable, relation: RelationName): Promise<number> {
  const table = identifier(...relation);
  const { rows } = await client.query<{ bytes: number }>(
    sql`SELECT (pg_total_relation_size($1) - size * (pages - 1 - coalesce(
        (SELECT max((ctid::text::point)[0]) FROM ${table} WHERE ctid >= format('(%s,0)', first)::tid),
        first - 1)))::float8 AS bytes
      FROM CAST(current_setting('block_size') AS int) AS size,
        LATERAL (SELECT pg_relation_size($1) / size AS pages) AS p,
        LATERAL (SELECT greatest(pages - 64, 0) AS first) AS f`,
    [table],
  );
  return rows[0]!.bytes;
}

/** Throws if the entry is too large. */
export function measureEntry(table: Table): number {
  const bytes = Buffer.byteLength(JSON.stringify(table));
  if (bytes <= MAX_ENTRY_BYTES) return bytes;
  const reason = `The table's names and descriptions pass the limit of ${sizeOf(MAX_ENTRY_BYTES)}.`;
  throw new TapwellError('too-large', reason);
}
