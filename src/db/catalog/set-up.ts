/** Prepares the catalogue when a database is opened. It takes no lock unless there is work to do. */
import { isDeepStrictEqual } from 'node:util';
import type pg from 'pg';
import { listUnidentified, readIdentity, writeHistory } from './history.js';
import { findPublished } from './store.js';
import { TAP_SCHEMA, TAP_SCHEMA_TABLES } from './tap-schema.js';
import { grantUserTables } from './user-tables.js';
import { changeCatalog } from './writer.js';

/** `newRole` says that the query role was just installed, and so has no privileges yet. */
export async function setUpCatalog(client: pg.ClientBase, newRole: boolean): Promise<void> {
  if (newRole || (await ownersLackRoles(client))) await grantUserTables(client);
  if (!newRole && (await isUpToDate(client))) return;
  await changeCatalog(client, async (catalog) => {
    for (const { relation, oid } of await listUnidentified(client)) {
      await writeHistory(client, relation, {
        identity: await readIdentity(client, oid ?? undefined),
      });
    }
    for (const table of TAP_SCHEMA_TABLES) await catalog.publishSystemTable(table);
    await catalog.introduceSchema(TAP_SCHEMA);
    for (const table of catalog.tables) {
      if (newRole || table.access) await catalog.regrant(table);
    }
  });
}

/** A database that was restored, or dumped and loaded again, has other roles for its users. */
async function ownersLackRoles(client: pg.ClientBase): Promise<boolean> {
  const { rowCount } = await client.query(`
    SELECT FROM (SELECT owner FROM tapwell.user_tables WHERE owner IS NOT NULL AND NOT everybody LIMIT 1) AS one
    WHERE NOT EXISTS (SELECT FROM pg_roles WHERE rolname = tapwell.role_of('user', owner))`);
  return rowCount === 1;
}

async function isUpToDate(client: pg.ClientBase): Promise<boolean> {
  for (const table of TAP_SCHEMA_TABLES) {
    if (!isDeepStrictEqual(await findPublished(client, table), table)) return false;
  }
  // A database that was dumped and loaded again has other roles for its groups, or none.
  const { rowCount: lacksRoles } = await client.query(`
    SELECT FROM (SELECT DISTINCT definition -> 'access' AS access FROM tapwell.restricted) AS r,
      tapwell.readers_of(access) AS name
    WHERE NOT EXISTS (SELECT FROM pg_roles WHERE rolname = name) LIMIT 1`);
  return !lacksRoles && (await listUnidentified(client)).length === 0;
}
