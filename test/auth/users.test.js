// Checks the store of users and tokens, on a database that release 0.1.0 wrote.
import { afterAll, beforeAll, expect, test } from 'vitest';
import { createSession, createToken, listTokens } from '../../src/auth/tokens.js';
import { addUser, editUser, findCaller, findUser, removeUser } from '../../src/auth/users.js';
import { openDatabase } from '../../src/db/open-database.js';
import { createReleasedDatabase } from '../support/released-database.js';

let released, database, pool;
beforeAll(async () => {
  released = await createReleasedDatabase();
  database = await openDatabase({ databaseUrl: released.url });
  pool = database.pool;
  await addUser(pool, { name: 'ann', groups: ['team', '/inst/b', 'team'], passwordHash: 'hash' });
});
afterAll(async () => {
  await database.close();
  await released.drop();
});

test.each(['', 'Ann', 'a.b', 'a-b', '_a', 'é', 'a\n', 'a'.repeat(41)])('%j is no name', (name) =>
  expect(addUser(pool, { name })).rejects.toThrow("cannot be a user's name"),
);

test.each(['', ' a', 'a,b', 'a\u001b[2J'])('%j is no group', (group) =>
  expect(editUser(pool, 'ann', { addGroups: [group] })).rejects.toThrow("group's name"),
);

test("a provider's user can neither take over a local user nor get a password", async () => {
  const identity = { issuer: 'https://login.example', subject: '7' };
  await expect(addUser(pool, { name: 'ann', identity })).rejects.toMatchObject({
    code: 'conflict',
  });
  expect(await findCaller(pool, 'ann')).toMatchObject({ user: 'ann', groups: ['/inst/b', 'team'] });
  await addUser(pool, { name: 'ann2', identity });
  const changes = { passwordHash: 'hash', addGroups: ['team'] };
  await expect(editUser(pool, 'ann2', changes)).rejects.toThrow('has no password here');
  expect(await findUser(pool, 'ann2')).toMatchObject({ passwordHash: null, groups: [] });
});

test('a name that is added again inherits nothing', async () => {
  await addUser(pool, { name: 'bob', groups: ['team'], passwordHash: 'hash' });
  await createToken(pool, 'bob');
  const { id } = await findUser(pool, 'bob');
  await removeUser(pool, 'bob');
  expect(await findCaller(pool, 'bob')).toBeUndefined();
  await addUser(pool, { name: 'bob' });
  const again = await findUser(pool, 'bob');
  expect([again.id === id, again.groups, again.passwordHash]).toEqual([false, [], null]);
  expect(await listTokens(pool, 'bob')).toEqual([]);
});

test('secrets are not stored, and queries cannot read the digests', async () => {
  const secrets = [(await createToken(pool, 'ann')).secret, await createSession(pool, 'ann')];
  const stored = JSON.stringify((await pool.query('TABLE tapwell.tokens')).rows);
  for (const secret of secrets) expect(stored).not.toContain(secret.slice(-16));
  const { rows } = await pool.query(
    `SELECT name FROM unnest(ARRAY['users', 'memberships', 'tokens', 'removed_users']) AS name
     WHERE has_any_column_privilege($1, 'tapwell.' || name, 'SELECT')`,
    [released.queryRole],
  );
  expect(rows).toEqual([]);
});

test('a user keeps the newest 1,000 sessions, and at most 100 tokens', async () => {
  await addUser(pool, { name: 'cy' });
  await pool.query(`
    INSERT INTO tapwell.tokens (digest, user_name, kind)
    SELECT n, 'cy', CASE WHEN n <= 100 THEN 'token' ELSE 'session' END FROM generate_series(1, 1100) AS n`);
  await createSession(pool, 'cy');
  await expect(createToken(pool, 'cy')).rejects.toThrow('has 100 tokens');
  const { rows } = await pool.query(
    `SELECT count(*)::int, bool_or(digest = '101') AS oldest FROM tapwell.tokens WHERE user_name = 'cy'`,
  );
  expect(rows).toEqual([{ count: 1100, oldest: false }]);
});
