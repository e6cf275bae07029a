// Uses logins, jobs and users' tables on a database that the release wrote.
import { afterAll, beforeAll, expect, test } from 'vitest';
import { accountOf } from '../../src/plugins/oidc/accounts.js';
import { userOf } from '../publish/user-tables/support.js';
import { createReleasedDatabase, RELEASED_JOB } from '../support/released-database.js';
import { finalPhase, startTestServer, textOf } from '../support/server.js';
import { addUsers, as } from '../support/users.js';

let db, server;
beforeAll(async () => {
  db = await createReleasedDatabase();
  server = await startTestServer({ db });
  await addUsers({ ...server, db: server.context.database }, { ann: [] });
});
afterAll(() => server.close().finally(db.drop));

test("the release's job stays anonymous and runs, and a new one has its owner", async () => {
  const old = `${server.url}/tap/async/${RELEASED_JOB}`;
  expect((await server.post(`${old}/phase`, { PHASE: 'RUN' })).status).toBe(303);
  expect(await finalPhase(old)).toBe('COMPLETED');
  expect(await textOf(`${old}/owner`)).toBe('');

  const own = await server.submit('SELECT id FROM old.stars', {}, as('ann'));
  expect(await textOf(`${own}/owner`, as('ann'))).toBe('ann');
  expect((await fetch(own)).status).toBe(403);
});

test("a user's table can be joined with the release's", async () => {
  const ann = userOf(server, 'ann');
  expect((await ann.put('user_ann.mine', 'id\n2\n9\n')).status).toBe(201);
  expect(await ann.rows('SELECT id FROM user_ann.mine JOIN old.stars USING (id)')).toEqual([[2]]);
});

test('a user of an OIDC provider gets an account', async () => {
  const claims = { iss: 'https://id.example', sub: '1', iat: 1, preferred_username: 'bo' };
  await accountOf(server.context, claims);
  const { rows } = await db.query('SELECT name FROM tapwell.users ORDER BY name');
  expect(rows).toEqual([{ name: 'ann' }, { name: 'bo' }]);
});
