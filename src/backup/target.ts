/** Makes sure that the database that a restore is about to fill holds nothing that would be lost. */
import type pg from 'pg';
import { TapwellError } from '../base/errors.js';
import { identifier, sql } from '../base/sql.js';
import { findSchemaVersion, refuseNewerSchema } from '../db/migrate.js';
import { findQueryRole, type QueryRole } from '../db/query-role.js';
import { findRelation } from '../db/relations.js';
import { countServers } from '../db/status.js';
import type { Manifest } from './manifest.js';

const HINT = 'Restore into a new --data-dir or an empty database; nothing was changed.';

/** Selects the rows that do not count as content, because every database gets them. */
const BUILT_IN_ROWS = new Map([
  ['migrations', sql`true`],
  ['installation', sql`true`],
  ['published', sql`schema_name = 'TAP_SCHEMA'`],
  ['described_schemas', sql`name = 'TAP_SCHEMA'`],
]);

/**
 * Leaves the schema `tapwell` empty, or throws. Any command sets that schema up, such as a server
 * that was started to look, so one without content is accepted. The caller holds the set-up lock.
 * Returns the query role if the database has one already, so that no unused role is left behind.
 */
export async function clearTarget(client: pg.ClientBase, manifest: Manifest) {
  let role: QueryRole | undefined;
  const version = await findSchemaVersion(client);
  if (version !== undefined) {
    await refuseNewerSchema(version);
    await requireUnused(client);
    role = await findQueryRole(client);
    await dropObjects(client);
  }
  for (const { name } of manifest.tables) {
    if ((await findRelation(client, name)) === undefined) continue;
    const reason = `The database has a table ${name.join('.')} already, and so does the backup.`;
    throw new TapwellError('conflict', reason, { hint: HINT });
  }
  return role;
}

async function requireUnused(client: pg.ClientBase): Promise<void> {
  const tables = await client.query<{ name: string }>(
    `SELECT tablename AS name FROM pg_tables WHERE schemaname = 'tapwell'`,
  );
  const requireEmpty = async (lock: boolean) => {
    for (const { name } of tables.rows) {
      const table = identifier('tapwell', name);
      if (lock) await client.query(sql`LOCK TABLE ${table}`);
      const builtIn = BUILT_IN_ROWS.get(name) ?? sql`false`;
      const found = await client.query(sql`SELECT FROM ${table} WHERE NOT ${builtIn} LIMIT 1`);
      if (found.rowCount === 0) continue;
      const reason = 'The database is not empty: Tapwell has tables or jobs in it.';
      throw new TapwellError('conflict', reason, { hint: HINT });
    }
  };
  // The first look takes no lock, so that naming a live archive by mistake does not stall it.
  await requireEmpty(false);
  if ((await countServers(client)) > 0) {
    throw new TapwellError('conflict', 'A server is running on this database.', {
      hint: 'Stop it first; nothing was changed.',
    });
  }
  await requireEmpty(true);

  const { rows } = await client.query<{ name: string }>(`
    SELECT pg_describe_object(classid, objid, objsubid) AS name
    FROM pg_depend, pg_identify_object(refclassid, refobjid, 0) AS used,
      pg_identify_object(classid, objid, 0) AS dependent
    WHERE deptype = 'n' AND used.schema = 'tapwell' AND 'tapwell' IS DISTINCT FROM
      coalesce(dependent.schema, substring(dependent.identity FROM '(?:^| )(?:on|for) ([^.]+)\\.'))
    LIMIT 1`);
  if (rows[0] !== undefined) {
    const reason = `The database is not empty: ${rows[0].name} uses the schema \`tapwell\`.`;
    throw new TapwellError('conflict', reason, { hint: HINT });
  }
}

/** The schema itself stays, because our user may lack the right to create it again. */
async function dropObjects(client: pg.ClientBase): Promise<void> {
  const { rows } = await client.query<{ statement: string }>(`
    SELECT format('DROP %s IF EXISTS %s CASCADE', type, identity) AS statement
    FROM pg_depend, pg_identify_object(classid, objid, 0)
    WHERE refclassid = 'pg_namespace'::regclass AND refobjid = 'tapwell'::regnamespace
      AND deptype = 'n' ORDER BY objid DESC`);
  await client.query(rows.map(({ statement }) => statement).join(';'));
}
