// Tests what the operator's commands, a backup and a restore do with users' tables.
import { afterAll, beforeAll, expect, test } from 'vitest';
import { removeUser } from '../../../src/auth/users.js';
import { publish } from '../../../src/publish/in-place/publish.js';
import { checkTables } from '../../../src/publish/tables/check.js';
import { restrictTables } from '../../../src/publish/tables/restrict.js';
import { backUpFrom, restored, resultsDir, useBackups } from '../../backup/support.js';
import { startTestServer } from '../../support/server.js';
import { Site } from '../../support/site.js';
import { addUsers } from '../../support/users.js';
import { relationsIn, TARGETS, userOf } from './support.js';

useBackups();

let site, server, ann, bob;
beforeAll(async () => {
  site = await Site.onDatabase();
  server = await startTestServer({ db: site.db, resultsDir });
  await addUsers(server, { ann: ['team'], bob: ['team'], cy: [] });
  [ann, bob] = [userOf(server, 'ann'), userOf(server, 'bob')];
  for (const name of ['own', 'ours', 'open']) await ann.put(name, TARGETS);
  await ann.share('ours', { group: 'team' });
  await ann.share('open', { everybody: 'true' });
});
afterAll(async () => {
  await server.close();
  await site.remove();
});

async function readableBy(user) {
  const names = [];
  for (const name of ['own', 'ours', 'open']) {
    if ((await user.query(`SELECT * FROM user_ann."${name}"`)).text.includes('M31'))
      names.push(name);
  }
  return names;
}

test('a restored table has its rows, its sharing and its index', async () => {
  const copy = await restored((await backUpFrom(site.db.url)).path);
  expect(copy.warnings).toEqual([]);
  expect(await readableBy(userOf(copy, 'ann'))).toEqual(['own', 'ours', 'open']);
  expect(await readableBy(userOf(copy, 'bob'))).toEqual(['ours', 'open']);
  expect(await readableBy(userOf(copy))).toEqual(['open']);
  expect(await relationsIn(copy.pool)).toEqual(await relationsIn(server.db.pool));
  expect((await userOf(copy, 'ann').load('own', TARGETS)).json.table.rows).toBe(4);
});

test("the operator cannot import into a user's schema, publish it or restrict it", async () => {
  const message = "holds a user's own tables";
  await expect(server.import('USER_ANN.more', TARGETS)).rejects.toThrow(message);
  await expect(publish(server.db.pool, 'user_ann')).rejects.toThrow(message);
  await expect(restrictTables(server.db.pool, 'user_ann', ['team'])).rejects.toThrow(message);
  expect(await readableBy(userOf(server))).toEqual(['open']);
});

test('check finds what has been done to them in SQL', async () => {
  const { pool } = server.db;
  await ann.put('altered', TARGETS);
  await pool.query(`
    ALTER TABLE user_ann.altered DROP name; GRANT SELECT ON user_ann.own TO PUBLIC`);
  const { count, problems } = await checkTables(pool);
  expect(count).toBe(4);
  expect(problems.map(({ message, repair }) => [message, repair])).toEqual([
    [expect.stringContaining('`name` no longer exists'), 'tapwell drop user_ann.altered'],
    [expect.stringContaining('PUBLIC'), 'REVOKE SELECT ON "user_ann"."own" FROM PUBLIC;'],
  ]);
  await pool.query(problems[1].repair);
  await ann.put('altered?replace=true', TARGETS);
  expect((await checkTables(pool)).problems).toEqual([]);
  await ann.drop('altered');
});

test('the operator sees the tables, and can drop one', async () => {
  const [tables, status] = await Promise.all([site.run(['tables']), site.run(['status'])]);
  expect(tables.stdout).toMatch(
    /^user_ann\.open +2 +3 +[\d.]+ kB +user +sky index, shared with everybody/m,
  );
  expect(status.stdout).toMatch(/^Users' tables +3 tables \([\d.]+ kB\)$/m);
  await site.run(['drop', 'user_ann.ours', '--yes']);
  expect((await ann.mine()).used.tables).toBe(2);
});

test('removing a user asks about their tables, and drops them', async () => {
  async function remove(answer) {
    const command = await site.start(['user', 'remove', 'ann']);
    command.child.stdin.end(answer);
    await command.ended;
    return command;
  }
  expect((await remove('n\n')).stderr).toMatch(/user_ann\.own \(2 rows\).*was not removed/s);
  expect(await readableBy(ann)).toEqual(['own', 'open']);
  expect((await remove('y\n')).stdout).toContain('Dropped their tables');
  expect((await relationsIn(server.db.pool)).join()).not.toContain('user_ann');
});

test('the tables of a user whose removal was interrupted reach nobody', async () => {
  await bob.put('open', TARGETS);
  await bob.share('open', { everybody: 'true' });
  await removeUser(server.db.pool, 'bob');
  expect((await userOf(server, 'cy').query('SELECT * FROM user_bob."open"')).status).toBe(400);
  await expect(addUsers(server, { bob: [] })).rejects.toThrow('has left tables');
  const { problems } = await checkTables(server.db.pool);
  expect(problems).toMatchObject([{ message: 'Its owner has been removed.' }]);
  await site.run(['drop', 'user_bob.open', '--yes']);
  await addUsers(server, { bob: [] });
});
