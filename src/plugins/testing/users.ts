/** Validates and adds the users that a test passes to the server, with their passwords and tokens. */
import * as z from 'zod';
import { hashPassword, matchesHash, TEST_COST } from '../../auth/passwords.js';
import { digestOf, findSecret, SECRET_PREFIX } from '../../auth/tokens.js';
import { addUser, findUser, type User } from '../../auth/users.js';
import { TapwellError } from '../../base/errors.js';
import type { Queryable } from '../../db/pool.js';
import type { Plugin, Startup } from '../../http/plugin.js';
import { validate, withKeys } from './validate.js';

const USER = withKeys({
  name: z.string(),
  password: z.string().optional(),
  groups: z.array(z.string()).default([]),
  tokens: z
    .array(
      z.string().regex(RegExp(`^${SECRET_PREFIX}[!-~]+$`), `expected such as ${SECRET_PREFIX}abc`),
    )
    .default([]),
});

type TestUser = z.output<typeof USER>;

/** Returns a plugin that adds the users at start-up. Their form is validated now. */
export function usersPlugin(users: unknown): Plugin {
  if (typeof users !== 'object' || users === null) {
    throw new TapwellError('bad-parameter', '`users` must be an object of users by name.');
  }
  const plans = Array.isArray(users)
    ? users.map((user, index) => validate(USER, user, `user ${index + 1}`))
    : Object.entries(users).map(([name, details]) => planUser(name, details));
  return {
    async prepare(startup) {
      for (const user of plans) await loadUser(startup, user);
    },
  };
}

/** A string in place of the details is the password. */
export function planUser(name: string, details: unknown): TestUser {
  const given = typeof details === 'string' ? { password: details } : (details as object);
  return validate(USER, { ...given, name }, `user \`${name}\``);
}

/** Adds a user. One who exists is never changed, but may be given again as they are. */
export async function loadUser({ database: { pool }, settings }: Startup, user: TestUser) {
  const { name, password, groups, tokens } = user;
  const old = await findUser(pool, name);
  if (old !== undefined && (await isSame(pool, old, user))) return;
  for (const token of tokens) {
    if ((await findSecret(pool, digestOf(token))) === undefined) continue;
    throw new TapwellError('conflict', `A token of \`${name}\` is already in use.`);
  }
  const isThrowaway = settings.temporary && settings.databaseUrl === undefined;
  const cost = isThrowaway ? TEST_COST : undefined;
  const passwordHash = password === undefined ? undefined : await hashPassword(password, cost);
  await addUser(pool, { name, groups, passwordHash });
  await pool.query(
    `INSERT INTO tapwell.tokens (digest, user_name, kind)
     SELECT DISTINCT unnest($1::text[]), $2, 'token'`,
    [tokens.map(digestOf), name],
  );
}

async function isSame(database: Queryable, old: User, user: TestUser): Promise<boolean> {
  for (const token of user.tokens) {
    if ((await findSecret(database, digestOf(token)))?.user !== old.name) return false;
  }
  if (old.groups.toSorted().join() !== [...new Set(user.groups)].sort().join()) return false;
  if (user.password === undefined) return old.passwordHash === null;
  return matchesHash(user.password, old.passwordHash ?? '');
}
