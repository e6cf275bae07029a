/**
 * Turns a provider's claims into a user. The issuer and subject decide who it is. The name in the
 * claims is only a wish, because people can often choose it themselves.
 */
import { createHash } from 'node:crypto';
import type pg from 'pg';
import {
  addUser,
  editUserIn,
  findUserByIdentity,
  GROUP_NAME,
  type Identity,
} from '../../auth/users.js';
import { codeOf, TapwellError } from '../../base/errors.js';
import type { Settings } from '../../config/settings.js';
import { inTransaction } from '../../db/pool.js';
import type { ServerContext } from '../../http/context.js';

export interface Claims {
  readonly iss: string;
  readonly sub: string;
  readonly iat: number;
  readonly [name: string]: unknown;
}

/** Records the newest claims that were applied to an identity. */
interface Applied {
  readonly issued: number;
  readonly groups: readonly string[];
}

const APPLIED = `SELECT issued, groups FROM tapwell.oidc_claims WHERE issuer = $1 AND subject = $2`;

/**
 * Returns the name of the user that verified claims stand for, and creates or updates that user.
 * Returns undefined for a token of a user who has been removed, unless it is from a new login.
 */
export async function accountOf(
  { database: { pool }, settings, users }: ServerContext,
  claims: Claims,
): Promise<string | undefined> {
  const identity = { issuer: claims.iss, subject: claims.sub };
  if (typeof claims.sub !== 'string' || !/^[^\0]{1,255}$/.test(claims.sub)) return undefined;
  const given = { issued: claims.iat, groups: groupsIn(claims, settings.oidc) };
  const [applied] = (await pool.query<Applied>(APPLIED, [claims.iss, claims.sub])).rows;
  const known = await findUserByIdentity(pool, identity);
  if (known !== undefined && !isNews(given, applied)) return known.name;
  if (known === undefined && applied !== undefined && given.issued <= applied.issued) {
    return undefined;
  }
  const name = known?.name ?? (await createAccount(pool, identity, claims, settings.oidc));
  await applyGroups(pool, name, identity, given);
  await users.refresh();
  return name;
}

/** An older token that is still valid must not bring back a group that a newer one has dropped. */
function isNews(given: Applied, applied: Applied | undefined): boolean {
  if (given.issued === applied?.issued) return given.groups.join() !== applied.groups.join();
  return given.issued > (applied?.issued ?? -Infinity);
}

/** Replaces the groups that earlier claims gave, and leaves those that the operator added. */
async function applyGroups(pool: pg.Pool, name: string, identity: Identity, given: Applied) {
  const key = [identity.issuer, identity.subject];
  await inTransaction(pool, async (client) => {
    await client.query('SELECT FROM tapwell.users WHERE name = $1 FOR NO KEY UPDATE', [name]);
    const [applied] = (await client.query<Applied>(APPLIED, key)).rows;
    if (!isNews(given, applied)) return;
    const removeGroups = applied?.groups.filter((group) => !given.groups.includes(group));
    await editUserIn(client, name, { addGroups: given.groups, removeGroups });
    await client.query(
      `INSERT INTO tapwell.oidc_claims VALUES ($1, $2, $3, $4)
       ON CONFLICT (issuer, subject) DO UPDATE SET issued = $3, groups = $4`,
      [...key, given.issued, given.groups],
    );
  });
}

async function createAccount(
  pool: pg.Pool,
  identity: Identity,
  claims: Claims,
  { nameClaim }: Settings['oidc'],
): Promise<string> {
  for (const name of namesFor(identity, claimAt(claims, nameClaim))) {
    try {
      await addUser(pool, { name, identity });
      return name;
    } catch (error) {
      if (codeOf(error) !== 'conflict') throw error;
      // Another request of the same person may have come first.
      const user = await findUserByIdentity(pool, identity);
      if (user !== undefined) return user.name;
    }
  }
  throw new TapwellError('conflict', 'No user name is free for this login.', {
    hint: "Ask the service's operator.",
  });
}

/** Lists the wished name, made to fit a schema's name, and then forms of it that nobody else has. */
function namesFor({ issuer, subject }: Identity, wish: unknown): string[] {
  const name = (typeof wish === 'string' ? wish : '')
    .normalize('NFKD')
    .toLowerCase()
    .replace(/@.*|\p{Mark}/gu, '')
    .replace(/[^a-z0-9]+/g, '_')
    .replace(/^_|_$/g, '')
    .slice(0, 27);
  const digest = createHash('sha256').update(`${issuer} ${subject}`).digest('hex');
  const unique = [6, 12].map((length) => `${name || 'oidc'}_${digest.slice(0, length)}`);
  return name === '' ? unique : [name, ...unique];
}

/** Providers leave the claim out for a user in no group, and some send a single group as text. */
function groupsIn(claims: Claims, { groupsClaim }: Settings['oidc']): string[] {
  const groups = [claimAt(claims, groupsClaim)]
    .flat()
    .filter((group): group is string => typeof group === 'string' && GROUP_NAME.test(group));
  return [...new Set(groups)].sort();
}

/** Reads a claim by its name, which may be a URL, or by a path such as `realm_access.roles`. */
function claimAt(claims: Claims, path: string): unknown {
  const step = (value: unknown, key: string) => (value as Claims | undefined)?.[key];
  return claims[path] ?? path.split('.').reduce(step, claims);
}
