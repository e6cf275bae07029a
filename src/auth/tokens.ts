/** Creates, finds and revokes bearer tokens and login sessions. Only their digests are stored. */
import { createHash, randomBytes } from 'node:crypto';
import { TapwellError } from '../base/errors.js';
import { quote } from '../base/quote.js';
import type { Queryable } from '../db/pool.js';
import { requireUser } from './users.js';

/** Every secret starts with this, which tells ours from a provider's or another program's. */
export const SECRET_PREFIX = 'tapwell_';
export const SESSION_SECONDS = 7 * 24 * 3600;

const MAX_TOKENS = 100;
/** A script that logs in on every run would otherwise add rows without limit. */
const MAX_SESSIONS = 1000;
const MAX_LABEL_LENGTH = 200;
const MAX_DAYS = 36_500;
const IS_CURRENT = '(expires IS NULL OR expires > now())';

export interface Token {
  readonly id: number;
  readonly user: string;
  readonly label: string | null;
  readonly created: Date;
  readonly expires: Date | null;
}

/** A secret is a bearer token's, or a session's that is running or has been ended by its user. */
export interface Secret {
  readonly user: string;
  readonly kind: 'token' | 'session' | 'logged-out';
}

export interface TokenOptions {
  readonly label?: string;
  /** Without this, the token lasts until it is revoked. */
  readonly days?: number;
}

const COLUMNS = 'id, user_name AS user, label, created, expires';

/** A secret has 192 random bits, so a fast hash without a salt is enough. */
export function digestOf(secret: string): string {
  return createHash('sha256').update(secret).digest('hex');
}

/** Returns the new token with its secret, which cannot be read again. */
export async function createToken(database: Queryable, user: string, options: TokenOptions = {}) {
  const { label, days } = options;
  if (label !== undefined && (label.length > MAX_LABEL_LENGTH || /\p{Cc}/u.test(label))) {
    const reason = `A token's label must be one line of at most ${MAX_LABEL_LENGTH} characters.`;
    throw new TapwellError('bad-parameter', reason);
  }
  if (days !== undefined && !(days > 0 && days <= MAX_DAYS)) {
    const reason = `A token's lifetime must be a positive number of days, at most ${MAX_DAYS}.`;
    throw new TapwellError('bad-parameter', reason);
  }
  await requireUser(database, user);
  if ((await listTokens(database, user)).length >= MAX_TOKENS) {
    throw new TapwellError('conflict', `${user} has ${MAX_TOKENS} tokens, which is the limit.`, {
      hint: 'Revoke one first.',
    });
  }
  return insert(database, user, 'token', days && days * 24 * 3600, label);
}

/** Starts a session, and returns the secret for its cookie. */
export async function createSession(database: Queryable, user: string): Promise<string> {
  await database.query(
    `DELETE FROM tapwell.tokens WHERE user_name = $1 AND (NOT ${IS_CURRENT} OR id IN (
       SELECT id FROM tapwell.tokens WHERE user_name = $1 AND kind <> 'token'
       ORDER BY id DESC OFFSET ${MAX_SESSIONS - 1}))`,
    [user],
  );
  return (await insert(database, user, 'session', SESSION_SECONDS)).secret;
}

/** Ends a session. Its row stays, because astroquery goes on sending the cookie after logout. */
export async function endSession(database: Queryable, secret: string): Promise<void> {
  await database.query(
    `UPDATE tapwell.tokens SET kind = 'logged-out' WHERE digest = $1 AND kind = 'session'`,
    [digestOf(secret)],
  );
}

export async function findSecret(database: Queryable, digest: string): Promise<Secret | undefined> {
  const query = `SELECT user_name AS user, kind FROM tapwell.tokens WHERE digest = $1 AND ${IS_CURRENT}`;
  return (await database.query<Secret>(query, [digest])).rows[0];
}

/** Lists the unexpired bearer tokens of one user, or of all. */
export async function listTokens(database: Queryable, user?: string): Promise<Token[]> {
  const { rows } = await database.query<Token>(
    `SELECT ${COLUMNS} FROM tapwell.tokens
     WHERE kind = 'token' AND user_name = coalesce($1, user_name) AND ${IS_CURRENT} ORDER BY id`,
    [user],
  );
  return rows;
}

/** Revokes the token that has this id or secret. If `user` is given, it must be that user's. */
export async function revokeToken(database: Queryable, idOrSecret: string, user?: string) {
  const { rows } = await database.query<Token>(
    `DELETE FROM tapwell.tokens
     WHERE kind = 'token' AND (id::text = $1 OR digest = $2) AND user_name = coalesce($3, user_name)
     RETURNING ${COLUMNS}`,
    [/^\d+$/.test(idOrSecret) ? idOrSecret : null, digestOf(idOrSecret), user],
  );
  if (rows[0] !== undefined) return rows[0];
  // Anything but a number may be a mistyped secret, which must not be repeated.
  const which = /^\d+$/.test(idOrSecret) ? `token ${quote(idOrSecret)}` : 'such token';
  throw new TapwellError('not-found', `There is no ${which}.`);
}

async function insert(
  database: Queryable,
  user: string,
  kind: Secret['kind'],
  seconds?: number,
  label?: string,
): Promise<Token & { secret: string }> {
  const secret = SECRET_PREFIX + randomBytes(24).toString('hex');
  const { rows } = await database.query<Token>(
    `INSERT INTO tapwell.tokens (digest, user_name, kind, label, expires)
     VALUES ($1, $2, $3, $4, now() + make_interval(secs => $5)) RETURNING ${COLUMNS}`,
    [digestOf(secret), user, kind, label || null, seconds],
  );
  return { ...rows[0]!, secret };
}
