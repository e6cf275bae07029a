/**
 * Publishes the staging table, by renaming it or by appending its rows to the existing table.
 * Queries see the whole change at once, when the transaction commits.
 */
import { setTimeout as sleep } from 'node:timers/promises';
import type { ClientBase } from 'pg';
import { codeOf } from '../../base/errors.js';
import { identifier, integer, sql } from '../../base/sql.js';
import { savePublished } from '../../db/catalog/store.js';
import { listColumns } from '../../model/columns.js';
import { relationOf, type Table } from '../../model/table.js';
import { columnList } from './staging.js';
import type { Relation } from './target.js';

export interface WaitOptions {
  readonly signal?: AbortSignal;
  /** Called each time the swap has to wait for queries that still use the old table. */
  readonly onWait?: () => void;
}

const LOCK_NOT_AVAILABLE = '55P03';
const FIRST_WAIT_MS = 50;
/** This exceeds the one second after which PostgreSQL cancels an autovacuum that blocks a lock. */
const LONGEST_WAIT_MS = 1600;

/** Renames `staging` to `table`. If `replace` is set, the existing table is dropped first. */
export async function swapIn(
  client: ClientBase,
  staging: Relation,
  table: Table,
  replace: boolean,
  waiting: WaitOptions = {},
): Promise<void> {
  const [schema, name] = relationOf(table);
  if (replace) {
    await lockWithBackoff(client, [schema, name], waiting);
    await client.query(sql`DROP TABLE ${identifier(schema, name)}`);
  }
  await lockCatalog(client);
  // IF NOT EXISTS would need the privilege to create schemas even when this one exists.
  const { rowCount } = await client.query('SELECT FROM pg_namespace WHERE nspname = $1', [schema]);
  if (rowCount === 0) await client.query(sql`CREATE SCHEMA ${identifier(schema)}`);
  await client.query(sql`
    ALTER TABLE ${identifier(...staging)} SET SCHEMA ${identifier(schema)};
    ALTER TABLE ${identifier(schema, staging[1])} RENAME TO ${identifier(name)}`);
  await savePublished(client, table);
}

/** Moves the rows of `staging` to `table`, which has the same columns. No query has to wait. */
export async function appendTo(client: ClientBase, staging: Relation, table: Table): Promise<void> {
  const [from, to] = [identifier(...staging), identifier(...relationOf(table))];
  const columns = columnList(listColumns(table));
  await client.query(sql`
    INSERT INTO ${to} (${columns}) SELECT ${columns} FROM ${from};
    DROP TABLE ${from};
    ANALYZE ${to}`);
  await lockCatalog(client);
  await savePublished(client, table);
}

/**
 * Serialises imports. If two transactions create the same schema, or grant usage on it, PostgreSQL
 * fails the second.
 */
async function lockCatalog(client: ClientBase): Promise<void> {
  await client.query(`SELECT pg_advisory_xact_lock(hashtextextended('tapwell import', 0))`);
}

/**
 * Locks a table exclusively without stalling queries. While a lock request waits behind a long
 * query, every new query waits behind the request. So each attempt times out quickly and is
 * followed by a pause. The timeout doubles each time, so that a stream of queries cannot starve it.
 */
async function lockWithBackoff(
  client: ClientBase,
  relation: Relation,
  { signal, onWait }: WaitOptions,
): Promise<void> {
  for (let wait = FIRST_WAIT_MS; ; wait = Math.min(2 * wait, LONGEST_WAIT_MS)) {
    try {
      await client.query(sql`
        SAVEPOINT locking;
        SET LOCAL lock_timeout = ${integer(wait)};
        LOCK TABLE ${identifier(...relation)} IN ACCESS EXCLUSIVE MODE;
        SET LOCAL lock_timeout = 0;
        RELEASE locking`);
      return;
    } catch (error) {
      if (codeOf(error) !== LOCK_NOT_AVAILABLE) throw error;
      await client.query('ROLLBACK TO locking; RELEASE locking');
    }
    onWait?.();
    await sleep(3 * wait, undefined, { signal });
  }
}
