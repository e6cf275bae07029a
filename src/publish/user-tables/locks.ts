/**
 * Takes the locks for a user's change, without waiting for them. A change that waited in the
 * database would hold a connection that another user could use.
 */
import type pg from 'pg';
import { disableTimeouts, tryLockTableName } from '../../db/catalog/locks.js';
import type { TableName } from '../../model/table.js';

/** Is thrown when another change holds a lock. The change is then tried again. */
export class Busy extends Error {}

/**
 * Locks a table's name. A change that `grows` also takes a lock that all of the user's tables
 * share, so that two loads cannot both count on the same free space, even on two servers.
 */
export async function lockOwnTable(client: pg.ClientBase, table: TableName, grows: boolean) {
  await disableTimeouts(client);
  for (const name of grows ? ['', table.name] : [table.name]) {
    if (!(await tryLockTableName(client, { schema: table.schema, name }))) throw new Busy();
  }
}
