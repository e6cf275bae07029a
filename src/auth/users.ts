/** Adds, finds, changes and removes users and their memberships of groups. */
import type pg from 'pg';
import { TapwellError } from '../base/errors.js';
import { quote } from '../base/quote.js';
import { listUserEntries, schemaOfUser } from '../db/catalog/user-tables.js';
import { inTransaction, type Queryable } from '../db/pool.js';
import { revokeCallerRoles } from '../db/roles.js';
import type { Caller } from '../model/caller.js';
import { labelOf } from '../model/table-names.js';

/** A name must fit into the schema name `user_NAME` without quotes. */
export const USER_NAME = /^[a-z0-9][a-z0-9_]{0,39}$/;
/** Groups may come from a provider, so a name such as `/institute/team` is allowed. */
export const GROUP_NAME = /^(?!\s)[^\p{C},]{1,200}(?<!\s)$/u;

/** Identifies a user of an OIDC provider. */
export interface Identity {
  readonly issuer: string;
  readonly subject: string;
}

export interface NewUser {
  readonly name: string;
  readonly groups?: readonly string[];
  /** This comes from `hashPassword`. A user without one can still use tokens. */
  readonly passwordHash?: string;
  readonly identity?: Identity;
}

export interface User {
  readonly id: number;
  readonly name: string;
  readonly groups: readonly string[];
  readonly passwordHash: string | null;
  readonly issuer: string | null;
  readonly created: Date;
}

export interface UserChanges {
  readonly passwordHash?: string | null;
  readonly addGroups?: readonly string[];
  readonly removeGroups?: readonly string[];
}

const USERS = `
  SELECT id, name, password_hash AS "passwordHash", issuer, created, ARRAY(
    SELECT group_name FROM tapwell.memberships WHERE user_name = name
    ORDER BY group_name COLLATE "C") AS groups
  FROM tapwell.users`;

export async function listUsers(database: Queryable): Promise<User[]> {
  return (await database.query<User>(`${USERS} ORDER BY name COLLATE "C"`)).rows;
}

export async function findUser(database: Queryable, name: string): Promise<User | undefined> {
  if (!USER_NAME.test(name)) return undefined;
  return (await database.query<User>(`${USERS} WHERE name = $1`, [name])).rows[0];
}

/** Finds a provider's user by what the provider guarantees to be stable, which is not the name. */
export async function findUserByIdentity(database: Queryable, { issuer, subject }: Identity) {
  const query = `${USERS} WHERE issuer = $1 AND subject = $2`;
  return (await database.query<User>(query, [issuer, subject])).rows[0];
}

export async function requireUser(database: Queryable, name: string): Promise<User> {
  const user = await findUser(database, name);
  if (user !== undefined) return user;
  throw new TapwellError('not-found', `There is no user ${quote(name)}.`, {
    hint: '`tapwell user list` shows the users.',
  });
}

/** Returns a user's present rights, or undefined if the user has been removed. */
export async function findCaller(database: Queryable, name: string): Promise<Caller | undefined> {
  const user = await findUser(database, name);
  return user && asCaller(user);
}

export function asCaller({ name, groups }: User): Caller {
  return { user: name, groups };
}

/** Throws unless `addUser` would accept the user. A command calls this before it asks for a password. */
export async function checkNewUser(database: Queryable, user: NewUser): Promise<void> {
  const { name, groups = [] } = user;
  if (!USER_NAME.test(name)) {
    throw new TapwellError('bad-parameter', `${quote(name)} cannot be a user's name.`, {
      hint: 'Use up to 40 lower-case letters, digits and underscores, starting with a letter or digit.',
    });
  }
  groups.forEach(checkGroupName);
  if ((await findUser(database, name)) !== undefined) throw nameTaken(name);
  // The database role of the name can still read them.
  const tables = (await listUserEntries(database, schemaOfUser(name))).map(({ table }) =>
    labelOf(table),
  );
  if (tables.length === 0) return;
  throw new TapwellError(
    'conflict',
    `A removed user of that name has left tables: ${tables.join(', ')}.`,
    { hint: 'Choose another name, or delete them with `tapwell drop`.' },
  );
}

/** Throws a `conflict` if the name or the identity is taken, so nobody can take over another user. */
export async function addUser(pool: pg.Pool, user: NewUser): Promise<void> {
  const { name, groups = [], passwordHash, identity } = user;
  await inTransaction(pool, async (client) => {
    await checkNewUser(client, user);
    const { rowCount } = await client.query(
      `INSERT INTO tapwell.users (name, password_hash, issuer, subject) VALUES ($1, $2, $3, $4)
       ON CONFLICT DO NOTHING`,
      [name, passwordHash, identity?.issuer, identity?.subject],
    );
    if (rowCount === 0) throw nameTaken(name);
    await joinGroups(client, name, groups);
  });
}

/** Changes a user. A change of password ends the user's sessions, and leaves their tokens. */
export async function editUser(pool: pg.Pool, name: string, changes: UserChanges): Promise<void> {
  await inTransaction(pool, (client) => editUserIn(client, name, changes));
}

/** Does the same, in the caller's transaction. */
export async function editUserIn(client: pg.ClientBase, name: string, changes: UserChanges) {
  const { passwordHash, addGroups = [], removeGroups = [] } = changes;
  addGroups.forEach(checkGroupName);
  await client.query('SELECT FROM tapwell.users WHERE name = $1 FOR NO KEY UPDATE', [name]);
  const { issuer } = await requireUser(client, name);
  await client.query(
    'DELETE FROM tapwell.memberships WHERE user_name = $1 AND group_name = ANY ($2)',
    [name, removeGroups],
  );
  await joinGroups(client, name, addGroups);
  if (removeGroups.length > 0)
    await revokeCallerRoles(client, name, (await requireUser(client, name)).groups);
  if (passwordHash === undefined) return;
  if (issuer !== null) {
    throw new TapwellError('conflict', `${name} logs in at ${issuer}, and has no password here.`);
  }
  await client.query(
    `WITH ended AS (DELETE FROM tapwell.tokens WHERE user_name = $1 AND kind = 'session')
       UPDATE tapwell.users SET password_hash = $2 WHERE name = $1`,
    [name, passwordHash],
  );
}

/** Removes a user with all that refers to their row, such as tokens. Their tables become unreadable. */
export async function removeUser(pool: pg.Pool, name: string): Promise<void> {
  await requireUser(pool, name);
  await pool.query(
    `WITH removed AS (DELETE FROM tapwell.users WHERE name = $1 RETURNING name)
     INSERT INTO tapwell.removed_users SELECT name FROM removed ON CONFLICT DO NOTHING`,
    [name],
  );
  await inTransaction(pool, (client) => revokeCallerRoles(client, name, undefined));
}

export function checkGroupName(group: string): void {
  if (GROUP_NAME.test(group)) return;
  throw new TapwellError('bad-parameter', `${quote(group)} cannot be a group's name.`, {
    hint: 'Use up to 200 characters, with no comma and no space at either end.',
  });
}

async function joinGroups(client: Queryable, name: string, groups: readonly string[]) {
  await client.query(
    'INSERT INTO tapwell.memberships SELECT $1, unnest($2::text[]) ON CONFLICT DO NOTHING',
    [name, groups],
  );
}

function nameTaken(name: string): TapwellError {
  return new TapwellError('conflict', `There is already a user ${quote(name)}.`);
}
