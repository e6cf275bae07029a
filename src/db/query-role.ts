/**
 * Creates the database role that users' queries run as, and its privileges. The role has
 * its own login, so no SQL can switch back to the owner, and it may read only published columns.
 */
import { randomBytes } from 'node:crypto';
import type pg from 'pg';
import { codeOf, TapwellError } from '../base/errors.js';
import { identifier, join, sql, text, trusted } from '../base/sql.js';
import type { Queryable } from './pool.js';
import { SET_UP_LOCK } from './set-up-lock.js';

export interface QueryRole {
  readonly name: string;
  /** This is null if the operator created the role and supplies its URL. */
  readonly password: string | null;
}

/**
 * Returns the recorded role if it is usable. A restored database may lack the role or its grants.
 */
export async function findQueryRole(client: Queryable): Promise<QueryRole | undefined> {
  const { rows } = await client.query<QueryRole>(`
    SELECT query_role AS name, query_password AS password
    FROM tapwell.installation JOIN pg_roles ON rolname = query_role
    WHERE has_schema_privilege(pg_roles.oid, 'tapwell', 'USAGE')`);
  return rows[0];
}

/** Records the operator's role or, without one, creates our own. It may read no table yet. */
export async function installQueryRole(client: pg.ClientBase, given?: string): Promise<void> {
  const role = given === undefined ? await createRole(client) : { name: given, password: null };
  await grantFunctions(client, role.name);
  await client.query('UPDATE tapwell.installation SET query_role = $1, query_password = $2', [
    role.name,
    role.password,
  ]);
  const { rows } = await client.query<{ name: string }>('SELECT current_database() AS name');
  const name = identifier(role.name);
  await client.query(sql`
    GRANT CONNECT, TEMPORARY ON DATABASE ${identifier(rows[0]!.name)} TO ${name};
    GRANT USAGE ON SCHEMA tapwell TO ${name}`);
}

/**
 * Lets a new role call Tapwell's functions where the database's default privileges do not. A
 * function that the operator has revoked from the role before it stays revoked.
 */
async function grantFunctions(client: pg.ClientBase, role: string): Promise<void> {
  const { rows } = await client.query<{ signature: string }>(
    `SELECT p.oid::regprocedure::text AS signature FROM pg_proc p
     WHERE pronamespace = 'tapwell'::regnamespace AND pg_has_role(proowner, 'USAGE')
       AND NOT has_function_privilege($1::name, p.oid, 'EXECUTE')
       AND NOT EXISTS (
         SELECT FROM tapwell.installation JOIN pg_roles r ON rolname = query_role
         WHERE has_schema_privilege(r.oid, pronamespace, 'USAGE')
           AND NOT has_function_privilege(r.oid, p.oid, 'EXECUTE'))`,
    [role],
  );
  if (rows.length === 0) return;
  const routines = join(rows.map(({ signature }) => trusted(signature)));
  await client.query(sql`GRANT EXECUTE ON ROUTINE ${routines} TO ${identifier(role)}`);
}

async function createRole(client: pg.ClientBase): Promise<QueryRole> {
  // Roles belong to the cluster, and each database needs its own.
  const name = `tapwell_query_${randomBytes(4).toString('hex')}`;
  const password = randomBytes(24).toString('hex');
  try {
    await client.query(sql`
      CREATE ROLE ${identifier(name)} LOGIN NOINHERIT PASSWORD ${text(password)};
      ALTER ROLE ${identifier(name)} SET default_transaction_read_only = on;
      GRANT ${identifier(name)} TO CURRENT_USER`);
  } catch (cause) {
    if (codeOf(cause) !== '42501') throw cause;
    throw new TapwellError(
      'bad-setting',
      'The database user may not create the role that queries run as.',
      { hint: 'Give it CREATEROLE, or name an existing role with --query-database-url.', cause },
    );
  }
  return { name, password };
}

/** Resets our role's password and defaults, since PostgreSQL lets any role change its own. */
export async function restoreRole(owner: Queryable, { name, password }: QueryRole): Promise<void> {
  if (password === null) return;
  const role = identifier(name);
  const { rows } = await owner.query<{ name: string }>('SELECT current_database() AS name');
  try {
    await owner.query(sql`
      ${SET_UP_LOCK};
      ALTER ROLE ${role} PASSWORD ${text(password)};
      ALTER ROLE ${role} IN DATABASE ${identifier(rows[0]!.name)} RESET ALL;
      ALTER ROLE ${role} RESET ALL;
      ALTER ROLE ${role} SET default_transaction_read_only = on`);
  } catch (error) {
    // The operator may have taken CREATEROLE away again after the first start.
    if (codeOf(error) !== '42501') throw error;
  }
}

/** Lists what the role may do beyond reading published columns, each with its remedy. */
export async function excessRights(owner: Queryable, { name }: QueryRole): Promise<string[]> {
  const { rows } = await owner.query<{ privileged: boolean; schemas: string | null }>(
    `SELECT has_table_privilege($1, 'tapwell.jobs', 'SELECT') AS privileged,
       (SELECT string_agg(quote_ident(nspname), ', ') FROM pg_namespace
        WHERE nspname !~ '^pg_' AND has_schema_privilege($1, oid, 'CREATE')) AS schemas`,
    [name],
  );
  const { privileged, schemas } = rows[0]!;
  if (privileged) return ["can read Tapwell's own tables; name a role without other rights"];
  if (schemas === null) return [];
  return [
    `can create objects; run REVOKE CREATE ON SCHEMA ${schemas} FROM PUBLIC, ${identifier(name)}`,
  ];
}

/**
 * Revokes the right to create large objects, which every role has by default. This affects the
 * whole database, so it is done only on the embedded one.
 */
export async function forbidLargeObjects(client: Queryable): Promise<void> {
  await client.query('REVOKE EXECUTE ON FUNCTION lo_creat, lo_create, lo_from_bytea FROM PUBLIC');
}
