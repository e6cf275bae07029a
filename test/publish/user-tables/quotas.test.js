// Tests the quotas on users' tables, and what their changes do beside each other and on two servers.
import { request } from 'node:http';
import { gzipSync } from 'node:zlib';
import { afterAll, afterEach, beforeAll, expect, test } from 'vitest';
import { eventually, startTestServer } from '../../support/server.js';
import { as, startServerWithUsers } from '../../support/users.js';
import { numbers, relationsIn, TARGETS, userOf } from './support.js';

// PostgreSQL fits 226 rows of one integer into a page of 8,192 bytes: 36 bytes a row.
const limits = { userTableBytes: 1_000_000, userTables: 3 };

let first, second, ann, annThere, empty;
beforeAll(async () => {
  first = await startServerWithUsers({ ann: [], bob: [] }, { limits });
  second = await startTestServer({ db: first.db, limits });
  [ann, annThere] = [userOf(first, 'ann'), userOf(second, 'ann')];
  empty = await relationsIn(first.db);
});
afterEach(async () => {
  for (const { name } of (await ann.mine()).tables) await ann.drop(name);
  expect(await relationsIn(first.db)).toEqual(empty);
});
afterAll(async () => {
  await second.close();
  await first.close();
});

const OVER_QUOTA = { status: 413, text: expect.stringContaining('your quota of 1') };
const valueOf = async (select) => Object.values((await first.db.query(select)).rows[0])[0];

/** Runs `work` while a transaction that has run `statement` stays open. */
async function holding(statement, work) {
  const client = await first.db.pool.connect();
  try {
    await client.query(`BEGIN; ${statement}`);
    return await work();
  } finally {
    await client.query('ROLLBACK');
    client.release();
  }
}

const countChanges = (condition) =>
  valueOf(`SELECT count(*)::int FROM pg_stat_activity
    WHERE datname = current_database() AND application_name = 'tapwell user tables' AND ${condition}`);

test('the number of tables is limited, but a table can still be replaced', async () => {
  for (const name of ['a', 'b', 'c']) await ann.put(name, TARGETS);
  expect(await ann.put('d', TARGETS)).toMatchObject({
    status: 413,
    text: expect.stringContaining('3 tables'),
  });
  expect((await ann.put('c?replace=true', TARGETS)).status).toBe(201);
  const { quota, used } = await ann.mine();
  const onDisk = await valueOf(`SELECT 3 * pg_total_relation_size('user_ann.a')::int`);
  expect(quota).toEqual({ bytes: 1_000_000, tables: 3 });
  expect(used.tables).toBe(3);
  expect(used.bytes / onDisk).toBeCloseTo(1, 1);
});

test('a load is stopped soon after it passes the quota', async () => {
  // The end of this file would be an error of another kind, so it must never be loaded.
  const rows = '<TR><TD>1</TD></TR>'.repeat(400_000);
  const votable = `<VOTABLE><RESOURCE><TABLE><FIELD name="n" datatype="int"/><DATA><TABLEDATA>${rows}<oops`;
  expect(await ann.put('big', gzipSync(votable))).toMatchObject(OVER_QUOTA);
  const { status, text } = await ann.put('big', gzipSync(Buffer.alloc(20_000_001, '1\n')));
  expect([status, text]).toEqual([413, expect.stringContaining('20,000,000 bytes, uncompressed')]);
});

test('appends, replacements and indexes count, and a refused one changes nothing', async () => {
  await ann.put('t', numbers(20_000));
  const before = await ann.mine();
  expect(await ann.load('t', numbers(10_000))).toMatchObject(OVER_QUOTA);
  expect(await ann.put('t?replace=true', numbers(30_000))).toMatchObject(OVER_QUOTA);
  const job = await ann.job('/tap/table-update', { table: 't', index: 'n' });
  expect(job).toMatchObject({ phase: 'ERROR', text: OVER_QUOTA.text });
  expect(await ann.mine()).toEqual(before);
  expect(await ann.rows('SELECT COUNT(*) FROM user_ann.t')).toEqual([[20_000]]);
  expect((await ann.put('t?replace=true', numbers(20_000, 1))).status).toBe(201);
});

test('two loads on two servers cannot both use the same room', async () => {
  const answers = await Promise.all([
    ann.put('a', numbers(20_000)),
    annThere.put('b', numbers(20_000)),
  ]);
  expect(answers.map(({ status }) => status).sort()).toEqual([201, 413]);
});

test("a change shows in its owner's next request to another server", async () => {
  const read = () => annThere.rows('SELECT * FROM user_ann.t');
  await expect(read()).rejects.toThrow('unknown-table');
  await ann.put('t', 'n\n1\n');
  expect(await read()).toEqual([[1]]);
  await ann.put('t?replace=true', 'n,m\n1.5,x\n');
  expect(await read()).toEqual([[1.5, 'x']]);
  await ann.share('t', { everybody: 'true' });
  const nobody = userOf(second);
  expect(await nobody.rows('SELECT m FROM user_ann.t')).toEqual([['x']]);
  await eventually(async () => (await nobody.get('/tap/tables')).text.includes('user_ann.t'));
  await ann.drop('t');
  await expect(read()).rejects.toThrow('unknown-table');
});

test("a user's changes do not need the catalogue's lock", async () => {
  await holding('LOCK tapwell.published IN SHARE ROW EXCLUSIVE MODE', async () => {
    expect((await ann.put('t', TARGETS)).status).toBe(201);
    expect((await ann.share('t', { everybody: 'true' })).status).toBe(200);
    expect((await ann.drop('t')).status).toBe(204);
  });
});

test('a slow client holds no lock, and one that hangs up changes nothing', async () => {
  const start = (path) =>
    request(`${first.url}/tap/${path}`, { method: 'POST', ...as('ann') }).on('error', () => {});
  await ann.put('t', 'n\n1\n');
  const slow = start('load/t');
  slow.write('n\n2\n');
  await eventually(() => first.context.uploads.running === 1);
  expect((await ann.load('t', 'n\n3\n')).status).toBe(200);
  slow.destroy();

  await holding('LOCK user_ann.t IN SHARE MODE', async () => {
    const blocked = start('load/t').end('n\n4\n');
    await eventually(() => countChanges(`wait_event_type = 'Lock'`));
    expect((await userOf(first, 'bob').put('other', TARGETS)).status).toBe(201);
    expect((await userOf(first, 'bob').drop('other')).status).toBe(204);
    blocked.destroy();
    await eventually(async () => (await countChanges(`state <> 'idle'`)) === 0);
  });
  expect(await ann.rows('SELECT n FROM user_ann.t ORDER BY n')).toEqual([[1], [3]]);
});
