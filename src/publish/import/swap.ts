/** Makes a staged table, or its rows, the published ones. Queries see it all at the commit. */
import { setTimeout as sleep } from 'node:timers/promises';
import type { ClientBase } from 'pg';
import { codeOf } from '../../base/errors.js';
import { identifier, integer, sql } from '../../base/sql.js';
import { savePublished } from '../../db/catalog/store.js';
import { relationOf, type Table } from '../../model/table.js';
import { listColumns } from '../metadata/columns.js';
import { columnList } from './staging.js';
import type { Relation } from './target.js';

export interface Waiting {
  readonly signal?: AbortSignal;
  /** Called while running queries keep the old table in use. */
  readonly onWait?: () => void;
}

const LOCK_NOT_AVAILABLE = '55P03';
const FIRST_WAIT_MS = 50;
/** Over the second after which PostgreSQL makes autovacuum give way. */
const LONGEST_WAIT_MS = 1600;

/** Puts `staging` in the place of `table`, dropping the table that is there if `replace` is set. */
export async function swapIn(
  client: ClientBase,
  staging: Relation,
  table: Table,
  replace: boolean,
  waiting: Waiting = {},
): Promise<void> {
  const [schema, name] = relationOf(table);
  if (replace) {
    await lockGently(client, [schema, name], waiting);
    await client.query(sql`DROP TABLE ${identifier(schema, name)}`);
  }
  await lockCatalog(client);
  // IF NOT EXISTS would need the right to create a schema even where there is one.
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

/** PostgreSQL fails the second of two transactions that create, or grant the use of, one schema. */
async function lockCatalog(client: ClientBase): Promise<void> {
  await client.query(`SELECT pg_advisory_xact_lock(hashtextextended('tapwell import', 0))`);
}

/**
 * While a request for the lock waits behind a long query, every new query waits behind it. So it
 * soon gives up and stands back, and is more patient each time lest a stream of queries starve it.
 */
async function lockGently(
  client: ClientBase,
  relation: Relation,
  { signal, onWait }: Waiting,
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
