/**
 * Takes the locks that commands need before they change a table. Each lasts until the transaction
 * ends, and they are taken in the order of this file. The catalogue's own lock comes after all of
 * them; see `changeCatalog`.
 */
import { setTimeout as sleep } from 'node:timers/promises';
import type { ClientBase } from 'pg';
import { codeOf } from '../../base/errors.js';
import { identifier, integer, join, sql } from '../../base/sql.js';
import type { TableName } from '../../model/table.js';
import type { RelationName } from '../relations.js';

export interface WaitOptions {
  readonly signal?: AbortSignal;
  /** Called each time the command has to wait for queries that still use the table. */
  readonly onWait?: () => void;
}

export const LOCK_NOT_AVAILABLE = '55P03';

const FIRST_WAIT_MS = 50;
/** This exceeds the one second after which PostgreSQL cancels an autovacuum that blocks a lock. */
const LONGEST_WAIT_MS = 1600;

/** The database's own timeouts are meant for queries, and would interrupt a long command. */
export async function disableTimeouts(client: ClientBase): Promise<void> {
  await client.query(`
    SET LOCAL statement_timeout = 0; SET LOCAL lock_timeout = 0;
    SET LOCAL idle_in_transaction_session_timeout = 0`);
}

/**
 * Waits until no other command is loading, indexing or dropping these tables, which need not exist.
 * Unquoted ADQL names are case-insensitive, so names that differ only in case count as one table.
 */
export async function lockTableNames(client: ClientBase, tables: readonly TableName[]) {
  // Every command sorts the names alike, so that two cannot wait for each other.
  for (const key of tables.map(keyOf).sort()) await lockKey(client, key);
}

/** Takes the same lock as `lockTableNames` if it is free, and returns whether it was. */
export async function tryLockTableName(client: ClientBase, table: TableName): Promise<boolean> {
  const query = 'SELECT WHERE pg_try_advisory_xact_lock(hashtextextended($1, 0))';
  return (await client.query(query, [keyOf(table)])).rowCount === 1;
}

function keyOf({ schema, name }: TableName): string {
  return `tapwell import ${identifier(schema, name)}`.toLowerCase();
}

/** Keeps others from creating the schema. For a user's, it also guards its grants and its removal. */
export function lockSchema(client: ClientBase, schema: string): Promise<void> {
  return lockKey(client, `tapwell schema ${schema}`);
}

/** Creates a schema unless it exists. Returns whether it did. */
export async function ensureSchema(client: ClientBase, schema: string): Promise<boolean> {
  // IF NOT EXISTS would need the privilege to create schemas even when this one exists.
  const exists = async () =>
    (await client.query('SELECT FROM pg_namespace WHERE nspname = $1', [schema])).rowCount === 1;
  if (await exists()) return false;
  // If two transactions create the same schema, PostgreSQL fails the second.
  await lockSchema(client, schema);
  if (await exists()) return false;
  await client.query(sql`CREATE SCHEMA ${identifier(schema)}`);
  return true;
}

/**
 * Locks tables exclusively without stalling queries. While a lock request waits behind a long
 * query, every new query waits behind the request. So each attempt times out quickly and is
 * followed by a pause. The timeout doubles each time, so that a stream of queries cannot starve it.
 */
export async function lockExclusively(
  client: ClientBase,
  relations: readonly RelationName[],
  { signal, onWait }: WaitOptions = {},
): Promise<void> {
  const locks = relations.map(
    (relation) => sql`LOCK TABLE ${identifier(...relation)} IN ACCESS EXCLUSIVE MODE;`,
  );
  for (let wait = FIRST_WAIT_MS; ; wait = Math.min(2 * wait, LONGEST_WAIT_MS)) {
    try {
      await client.query(sql`
        SAVEPOINT locking;
        SET LOCAL lock_timeout = ${integer(wait)};
        ${join(locks, sql` `)}
        SET LOCAL lock_timeout = 0;
        RELEASE locking`);
      return;
    } catch (error) {
      // With several tables, a query that joins them can deadlock with us before the timeout.
      if (codeOf(error) !== LOCK_NOT_AVAILABLE && codeOf(error) !== '40P01') throw error;
      await client.query('ROLLBACK TO locking; RELEASE locking');
    }
    onWait?.();
    await sleep(3 * wait, undefined, { signal });
  }
}

async function lockKey(client: ClientBase, key: string): Promise<void> {
  await client.query('SELECT pg_advisory_xact_lock(hashtextextended($1, 0))', [key]);
}
