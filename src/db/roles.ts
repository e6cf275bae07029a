/**
 * Creates the database roles through which PostgreSQL itself keeps restricted tables private.
 *
 * A restricted table is granted to the roles of its groups and of its owner, which cannot log in.
 * A caller's queries log in as a member of those roles and of the query role. It takes a login of
 * its own, because arbitrary SQL could undo a SET ROLE. That role stands for one user with one set
 * of groups, so two requests with different rights can never act with each other's.
 */
import { randomBytes } from 'node:crypto';
import pg from 'pg';
import { codeOf, messageOf, TapwellError } from '../base/errors.js';
import { identifier, join, type Sql, sql, text } from '../base/sql.js';
import type { Access, Caller } from '../model/caller.js';
import { isLoginRefused } from './errors.js';
import { createPool, inTransaction, loginUrl, type Queryable } from './pool.js';
import { findQueryRole, type QueryRole } from './query-role.js';

/** PostgreSQL fails one of two transactions that create or alter the same role. */
const ROLES_LOCK = sql`SELECT pg_advisory_xact_lock(hashtext('tapwell roles'))`;

const HAS_ROLE = 'EXISTS (SELECT FROM pg_roles WHERE rolname = name)';

/** Returns the roles that may read a table, and creates the missing ones. */
export async function ensureReaderRoles(client: Queryable, access?: Access): Promise<string[]> {
  const list = async () => {
    const { rows } = await client.query<{ name: string; exists: boolean }>(
      `SELECT name, ${HAS_ROLE} FROM tapwell.readers_of($1) AS name`,
      [access],
    );
    return rows;
  };
  const roles = await list();
  if (roles.some(({ exists }) => !exists)) {
    await client.query(ROLES_LOCK);
    for (const { name, exists } of await list()) {
      if (!exists) await manageRoles(client, sql`CREATE ROLE ${identifier(name)} NOLOGIN`);
    }
  }
  return roles.map(({ name }) => name);
}

/** Checks whether any table is restricted, or has been granted to a user who owns it. */
export async function hasPrivateTables(client: Queryable): Promise<boolean> {
  const { rowCount } = await client.query(`
    SELECT FROM tapwell.restricted
    UNION ALL SELECT FROM pg_shdepend JOIN pg_roles r ON r.oid = refobjid
    WHERE classid = 'pg_class'::regclass AND starts_with(rolname, (SELECT tapwell.role_prefix()))
    LIMIT 1`);
  return rowCount === 1;
}

const checkedPools = new WeakSet<pg.Pool>();

/**
 * Throws, and says what to grant, unless callers' roles can be made and can log in. The only way to
 * know what pg_hba.conf and a pooler allow is to try, so a role is made for the purpose.
 */
export async function requireRoles(pool: pg.Pool): Promise<void> {
  if (checkedPools.has(pool)) return;
  const url = pool.options.connectionString!;
  const queryRole = (await findQueryRole(pool))!;
  const { rows } = await pool.query<{ privileged: boolean; prefix: string }>(
    `SELECT pg_has_role($1, current_user, 'MEMBER')
       OR has_table_privilege($1, 'tapwell.jobs', 'SELECT') AS privileged,
       tapwell.role_prefix() AS prefix`,
    [queryRole.name],
  );
  if (rows[0]!.privileged) {
    throw refusal(
      `queries run as the role ${queryRole.name}, which can read Tapwell's own tables`,
      'Name a role without other rights in --query-database-url.',
    );
  }
  const switched = await pool.query(`
    SELECT FROM pg_stat_activity
    WHERE datname = current_database() AND application_name = 'tapwell query' AND usename = session_user`);
  if (switched.rowCount !== 0) {
    throw refusal(
      "a running server's queries log in as the database user, who can read every table",
      'Let the query role log in, as the log of that server says, and restart it.',
    );
  }
  // If our query role cannot log in, servers reach it by SET ROLE from the owner's login.
  if (queryRole.password !== null) await requireLogin(url, queryRole, queryRole);

  const name = `${rows[0]!.prefix}trial_${randomBytes(8).toString('hex')}`;
  const password = randomBytes(24).toString('hex');
  const role = identifier(name);
  await manageRoles(
    pool,
    sql`CREATE ROLE ${role} LOGIN PASSWORD ${text(password)} IN ROLE ${identifier(queryRole.name)}`,
  );
  try {
    await requireLogin(url, { name, password }, queryRole);
  } finally {
    await pool.query(sql`DROP ROLE ${role}`);
  }
  checkedPools.add(pool);
}

async function requireLogin(url: string, role: QueryRole, queryRole: QueryRole): Promise<void> {
  const pool = createPool(loginUrl(url, role), { size: 1, name: 'tapwell' });
  try {
    const { rows } = await pool.query<{ user: string }>('SELECT session_user AS user');
    if (rows[0]!.user !== role.name) throw loginFailure(`it runs as ${rows[0]!.user}`, queryRole);
  } catch (error) {
    throw isLoginRefused(error) ? loginFailure(messageOf(error), queryRole) : error;
  } finally {
    await pool.end();
  }
}

export function loginFailure(reason: string, { name }: Pick<QueryRole, 'name'>): TapwellError {
  return refusal(
    `a role that Tapwell made cannot log in to the database (${reason})`,
    `Admit the members of ${name} by password, as +${name} in pg_hba.conf. ` +
      "Behind PgBouncer, set its auth_query, or give PostgreSQL's own address in --database-url.",
  );
}

function refusal(reason: string, hint: string, cause?: unknown): TapwellError {
  return new TapwellError('forbidden', `Tables cannot be kept private: ${reason}.`, {
    hint,
    cause,
  });
}

/** Runs statements on roles, and explains a lack of privileges. */
async function manageRoles(client: Queryable, statements: Sql): Promise<void> {
  // This is read first, because a failure ends the transaction.
  const { rows } = await client.query<{ owner: string; role: string; creates: boolean }>(
    `SELECT quote_ident(rolname) AS owner, quote_ident(query_role) AS role, rolcreaterole AS creates
     FROM tapwell.installation, pg_roles WHERE rolname = current_user`,
  );
  const { owner, role, creates } = rows[0]!;
  await client.query(statements).catch((cause: unknown) => {
    if (codeOf(cause) !== '42501') throw cause;
    const createRole = creates ? '' : `ALTER ROLE ${owner} CREATEROLE; `;
    const hint = `Have a superuser run: ${createRole}GRANT ${role} TO ${owner} WITH ADMIN OPTION;`;
    throw refusal('the database user may not make the roles for that', hint, cause);
  });
}

export type User = Required<Caller>;

/** Returns a text that is the same for all callers who have the same rights. */
export function rightsOf({ user, groups }: Caller): string {
  return JSON.stringify([user, ...[...new Set(groups)].sort()]);
}

/** Names a caller's role, and lists what it lacks. Only a group that has tables has a role. */
const CALLER_ROLE = `
  SELECT name, encode(sha256(convert_to(role_secret || name, 'UTF8')), 'hex') AS password,
    me.oid IS NOT NULL AS exists, query_role AS "queryRole", current_database() AS database,
    EXISTS (SELECT FROM tapwell.caller_roles WHERE role = name) AS recorded,
    ARRAY(
      SELECT r.rolname::text FROM pg_roles r
      WHERE r.rolname = ANY (ARRAY(SELECT tapwell.readers_of($2)) || query_role::name)
        AND NOT EXISTS (SELECT FROM pg_auth_members WHERE roleid = r.oid AND member = me.oid)
    ) AS missing
  FROM tapwell.installation, tapwell.role_of('caller', $1) AS name
    LEFT JOIN pg_roles me ON me.rolname = name`;

interface CallerRole {
  readonly name: string;
  readonly password: string;
  readonly exists: boolean;
  readonly recorded: boolean;
  readonly missing: readonly string[];
  readonly queryRole: string;
  readonly database: string;
}

/**
 * Returns the login of a caller's role, after creating it or adding the memberships that it lacks.
 * `reset` also sets its password and defaults again, since any role may change its own.
 */
export async function ensureCallerRole(pool: pg.Pool, caller: User, reset = false) {
  const { user, groups } = caller;
  const read = async (client: Queryable) =>
    (await client.query<CallerRole>(CALLER_ROLE, [rightsOf(caller), { groups, owner: user }]))
      .rows[0]!;
  const known = await read(pool);
  if (known.recorded && known.missing.length === 0 && !reset) return known;
  return inTransaction(pool, async (client) => {
    await client.query(ROLES_LOCK);
    const found = await read(client);
    const role = identifier(found.name);
    const statements = [
      found.exists ? sql`` : sql`CREATE ROLE ${role}`,
      sql`ALTER ROLE ${role} LOGIN PASSWORD ${text(found.password)}`,
      sql`ALTER ROLE ${role} IN DATABASE ${identifier(found.database)} RESET ALL`,
      sql`ALTER ROLE ${role} RESET ALL`,
      ...found.missing.map((name) => sql`GRANT ${identifier(name)} TO ${role}`),
    ];
    await manageRoles(client, join(statements, sql`; `));
    await copyLimits(client, found);
    if (found.recorded) return found;
    // The delay keeps two tokens of one user, with different groups, from undoing each other's role.
    await revokeCallerRoles(client, user, groups, 5);
    await client.query(
      'INSERT INTO tapwell.caller_roles (role, user_name, groups) VALUES ($1, $2, $3)',
      [found.name, user, groups],
    );
    return found;
  });
}

/** Gives a caller's role the limits that are set on the query role, since no setting is inherited. */
async function copyLimits(client: pg.ClientBase, { name, queryRole }: CallerRole): Promise<void> {
  const { rows } = await client.query<{ statement: string }>(
    `SELECT format('ALTER ROLE %I SET %s = %L', $1::text, parts[1], parts[2]) AS statement
     FROM pg_db_role_setting JOIN pg_roles ON pg_roles.oid = setrole, unnest(setconfig) AS setting,
       regexp_match(setting, '^(temp_file_limit|work_mem|statement_timeout|lock_timeout)=(.*)') AS parts
     WHERE rolname = $2 AND parts IS NOT NULL
       AND setdatabase IN (0, (SELECT oid FROM pg_database WHERE datname = current_database()))
     ORDER BY setdatabase`,
    [name, queryRole],
  );
  // Setting temp_file_limit takes a privilege that the database user may lack.
  for (const { statement } of rows) await tryStatement(client, statement);
}

/**
 * Takes away the roles of a user that have a group outside `groups`, or all of them if the user has
 * been removed. This also stops the connections that are open. It needs a transaction.
 */
export async function revokeCallerRoles(
  client: pg.ClientBase,
  user: string,
  groups: readonly string[] | undefined,
  minimumAgeSeconds = 0,
): Promise<void> {
  await client.query(ROLES_LOCK);
  // A restored database has rows for the roles of the original, which are not ours to touch.
  const { rows } = await client.query<{ name: string; memberships: string[] }>(
    `WITH revoked AS (
       DELETE FROM tapwell.caller_roles
       WHERE user_name = $1 AND (groups <@ $2) IS NOT TRUE
         AND created <= clock_timestamp() - make_interval(secs => $3)
       RETURNING role)
     SELECT role AS name,
       ARRAY(SELECT pg_get_userbyid(roleid)::text FROM pg_auth_members WHERE member = r.oid) AS memberships
     FROM revoked JOIN pg_roles r ON rolname = role WHERE starts_with(role, tapwell.role_prefix())`,
    [user, groups, minimumAgeSeconds],
  );
  for (const { name, memberships } of rows) {
    const role = identifier(name);
    const revokes = memberships.map((other) => sql`REVOKE ${identifier(other)} FROM ${role}`);
    // The user must be removed even if CREATEROLE has been taken away since.
    await tryStatement(client, join([...revokes, sql`ALTER ROLE ${role} NOLOGIN`], sql`; `));
    // A role cannot be dropped while its query holds an upload. It then stays, with no rights.
    await tryStatement(client, sql`DROP ROLE ${role}`, 50);
  }
}

/** Runs a statement in a transaction, and ignores it if PostgreSQL refuses or its wait runs out. */
async function tryStatement(client: pg.ClientBase, statement: string, waitMs = 0): Promise<void> {
  try {
    await client.query(`SAVEPOINT trying; SET LOCAL lock_timeout = ${waitMs}; ${statement};
      SET LOCAL lock_timeout = 0; RELEASE trying`);
  } catch (error) {
    if (!(error instanceof pg.DatabaseError)) throw error;
    await client.query('ROLLBACK TO trying; RELEASE trying');
  }
}
