/** Grants the published columns of a table to those who may read it, and to no other role of ours. */
import { TapwellError } from '../base/errors.js';
import { identifier, join, sql, text } from '../base/sql.js';
import type { Access } from '../model/caller.js';
import type { Queryable } from './pool.js';
import { findRelation, type RelationName } from './relations.js';
import { ensureReaderRoles } from './roles.js';

/** Matches the roles of groups and users, also those of a database that this one was copied from. */
const READER_ROLE = /^tapwell_[0-9a-f]{12}_(group|user)_/;

/**
 * Lets queries read exactly these columns of a table or view: everybody's, or only those of the
 * callers that `access` names. Other grants on a table that is published in place are not ours to
 * revoke, so one that defeats the restriction is refused.
 */
export async function grantColumns(
  client: Queryable,
  relation: RelationName,
  columns: readonly string[],
  access?: Access,
  isInPlace = false,
): Promise<void> {
  if (access === undefined && (await queriesRunAsOwner(client))) return;
  const roles = await ensureReaderRoles(client, access);
  await revokeColumns(client, relation);
  for (const role of roles) await grantTo(client, role, relation, columns);
  if (access === undefined) return;
  if (!isInPlace) await client.query(sql`REVOKE SELECT ON ${identifier(...relation)} FROM PUBLIC`);
  const [stray] = await listStrayGrants(client, relation, access);
  if (stray === undefined) return;
  const reason = `${relation.join('.')} cannot be restricted. ${stray.message}`;
  throw new TapwellError('forbidden', reason, { hint: `First run: ${stray.repair}` });
}

async function grantTo(
  client: Queryable,
  role: string,
  relation: RelationName,
  columns: readonly string[],
): Promise<void> {
  const table = identifier(...relation);
  const { rows: before } = await client.query<{ usable: boolean }>(
    `SELECT has_schema_privilege($1, $2, 'USAGE') AS usable`,
    [role, relation[0]],
  );
  const usage = sql`GRANT USAGE ON SCHEMA ${identifier(relation[0])} TO ${identifier(role)};`;
  const names = join(columns.map((column) => identifier(column)));
  const select = sql`GRANT SELECT (${names}) ON ${table} TO ${identifier(role)};`;
  const grants = before[0]!.usable ? select : sql`${usage} ${select}`;
  await client.query(grants);

  // Without the grant option PostgreSQL only warns.
  const { rows: after } = await client.query<{ readable: boolean }>(
    `SELECT has_schema_privilege($1, $2, 'USAGE')
       AND bool_and(has_column_privilege($1, $3, name, 'SELECT')) AS readable
     FROM unnest($4::text[]) AS name`,
    [role, relation[0], table, columns],
  );
  if (after[0]!.readable) return;
  // A group's role vanishes with this transaction, so the table's owner cannot grant to it.
  const delegate = sql`GRANT USAGE ON SCHEMA ${identifier(relation[0])} TO`;
  const { rows } = await client.query<{ user: string; isPublic: boolean }>(
    `SELECT quote_ident(current_user) AS user, query_role = $1 AS "isPublic" FROM tapwell.installation`,
    [role],
  );
  const { user, isPublic } = rows[0]!;
  const options = `${delegate} ${user} WITH GRANT OPTION; GRANT SELECT ON ${table} TO ${user} WITH GRANT OPTION;`;
  throw new TapwellError('forbidden', `The database user may not pass on access to ${table}.`, {
    hint: `Have its owner run: ${isPublic ? grants : options}`,
  });
}

/** Revokes all queries' access to a relation. Does nothing if they have none, or it is gone. */
export async function revokeColumns(client: Queryable, relation: RelationName): Promise<void> {
  await keepFromBeingDropped(client, relation);
  // REVOKE would fail on a table that we may not use, even with nothing to revoke. Revoking from the
  // owner, if queries run as that, would lock it out.
  const { rows } = await client.query<{ role: string }>(
    `SELECT DISTINCT role
     FROM tapwell.installation, pg_class c JOIN pg_attribute ON attrelid = c.oid,
       aclexplode(relacl || attacl) AS acl, pg_get_userbyid(acl.grantee) AS role
     WHERE c.oid = $1 AND (role = query_role OR role ~ ${text(READER_ROLE.source)}) AND role <> current_user`,
    [await findRelation(client, relation)],
  );
  if (rows.length === 0) return;
  const roles = join(rows.map(({ role }) => identifier(role)));
  await client.query(sql`REVOKE SELECT ON ${identifier(...relation)} FROM ${roles}`);
}

/**
 * Lists the ways in which callers can read a restricted table although `access` does not name them,
 * each with the SQL that closes it. `isOurs` marks a grant that granting anew would revoke. A role can also use the rights of any role that it belongs to.
 */
export async function listStrayGrants(client: Queryable, relation: RelationName, access: Access) {
  const { rows } = await client.query<{ role: string; queryRole: string; granted: boolean }>(
    `WITH grantees AS (
       SELECT DISTINCT acl.grantee AS oid
       FROM pg_class c JOIN pg_attribute ON attrelid = c.oid, aclexplode(relacl || attacl) AS acl
       WHERE c.oid = $1 AND privilege_type = 'SELECT' AND acl.grantee <> relowner
     ), readers AS (
       SELECT oid, true AS granted FROM grantees
       UNION SELECT relowner, false FROM pg_class WHERE oid = $1
       UNION SELECT oid, false FROM pg_roles WHERE rolsuper OR rolname = 'pg_read_all_data'
     )
     SELECT coalesce(quote_ident(rolname), 'PUBLIC') AS role, quote_ident(query_role) AS "queryRole", granted
     FROM tapwell.installation, readers LEFT JOIN pg_roles r USING (oid)
     WHERE r.oid IS NULL OR pg_has_role(query_role, r.oid, 'MEMBER')
       OR rolname ~ ${text(READER_ROLE.source)} AND rolname NOT IN (SELECT tapwell.readers_of($2))
     ORDER BY 1`,
    [await findRelation(client, relation), access],
  );
  return rows.map(({ role, queryRole, granted }) => {
    const isOurs = granted && (role === queryRole || READER_ROLE.test(role));
    const revoked =
      isOurs || role === 'PUBLIC'
        ? `SELECT ON ${identifier(...relation)} FROM ${role}`
        : `${role} FROM ${queryRole}`;
    const message = `The database lets callers outside its groups read it, with the rights of ${role}.`;
    return { message, repair: `REVOKE ${revoked};`, isOurs };
  });
}

/**
 * GRANT and REVOKE take no lock on a table. Without one, a concurrent replacement or `drop` would
 * fail with "tuple concurrently updated". Tapwell drops only ordinary tables that it owns.
 */
async function keepFromBeingDropped(client: Queryable, relation: RelationName): Promise<void> {
  const { rowCount } = await client.query(
    `SELECT FROM pg_class WHERE oid = $1 AND relkind = 'r' AND pg_has_role(relowner, 'USAGE')`,
    [await findRelation(client, relation)],
  );
  if (rowCount === 0) return;
  // LOCK needs a transaction. If the caller has none, two statements in one message make one.
  await client.query(sql`LOCK TABLE ONLY ${identifier(...relation)} IN ACCESS SHARE MODE; SELECT`);
}

async function queriesRunAsOwner(client: Queryable): Promise<boolean> {
  const { rowCount } = await client.query(
    'SELECT FROM tapwell.installation WHERE query_role <> current_user',
  );
  return rowCount === 0;
}
