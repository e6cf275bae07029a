// Tests refreshing mirrors from what they remember, by command and on a server's schedule.
import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import { loadCatalog } from '../../../src/db/catalog/store.js';
import { openDatabase } from '../../../src/db/open-database.js';
import { publish, unpublish } from '../../../src/publish/in-place/publish.js';
import { Batch } from '../../../src/publish/mirror/batch.js';
import { withLogin } from '../../../src/publish/mirror/logins.js';
import { refreshMirrors } from '../../../src/publish/mirror/refresh.js';
import { dropTables, planDrop } from '../../../src/publish/tables/drop.js';
import { knownTables } from '../../../src/publish/tables/list.js';
import { MIRROR_PROFILES } from '../../../src/server/mirror-profiles.js';
import { createReleasedDatabase } from '../../support/released-database.js';
import { eventually, startTestServer } from '../../support/server.js';
import { isPage, useMirror } from './support.js';

const world = useMirror();
const create = () => world.create('SELECT i AS id, i * 2 AS size FROM generate_series(1, 9) AS i');
const change = (table) => world.mock.query(`UPDATE ${table} SET size = size + 1 WHERE id = 2`);
const mirror = (table, options) => world.mirror(table, { profile: undefined, ...options });
const drop = async (...names) =>
  dropTables(world.db.pool, names, await planDrop(world.db.pool, names));
const published = async () =>
  (await loadCatalog(world.db.pool)).tables.filter(({ origin }) => origin === 'mirror');
const publishedNames = async () => (await published()).map(({ name }) => name).sort();

/** Runs `work` with a batch, and returns what it reported. */
async function report(work, pool = world.db.pool) {
  const news = { fetched: {}, failed: {}, notes: [] };
  await work(
    new Batch(pool, {
      note: (_, sentence) => news.notes.push(sentence),
      finished: (table, { fetched }) => (news.fetched[table] = fetched),
      failed: (table, error) => (news.failed[table] = error.message),
    }),
  );
  return news;
}
const refresh = (options, pool) =>
  report((batch) => refreshMirrors(batch, { profiles: MIRROR_PROFILES, ...options }), pool);

beforeEach(async () => {
  const known = await knownTables(world.db.pool);
  await drop(...known.map(({ table }) => `${table.schema}.${table.name}`));
  await world.db.query('TRUNCATE tapwell.mirror_copies, tapwell.mirror_schemas CASCADE');
});

test('each mirror keeps its name and condition, and a failure stops no other', async () => {
  const [gone, part] = [await create(), await create()];
  await mirror(gone);
  await mirror(part, { where: 'id < 4', as: { schema: 'near', name: 'Part' } });
  await world.mock.query(`DROP TABLE ${gone}; UPDATE ${part} SET size = 0 WHERE id IN (2, 8)`);
  const { failed } = await refresh();
  expect(failed).toEqual({ [gone]: expect.stringMatching(/does not exist/) });
  const { rows } = await world.db.query('SELECT size FROM near."Part" ORDER BY id');
  expect(rows).toEqual([{ size: 2 }, { size: 0 }, { size: 6 }]);
  expect(await refresh({ names: ['near.part'] })).toMatchObject({ fetched: { 'near.Part': 0 } });
  expect((await refresh({ olderThan: 3600 })).failed).toEqual({});
  await expect(refresh({ names: ['near.prat'] })).rejects.toThrow(/no mirror.*near.Part/);
});

test('what was hidden, unpublished or dropped stays so, even if dropped during the refresh', async () => {
  let requests = 0;
  for (let i = 0; i < 5; i++)
    await mirror(await create(), { as: { schema: 'near', name: `t${i}` } });
  await publish(world.db.pool, 'near.t0', { columns: [['size', { hidden: true }]] });
  await unpublish(world.db.pool, 'near.t1');
  await drop('near.t2');
  await world.db.query('DROP TABLE near.t3');
  world.mock.fault = async () => {
    if (++requests === 1) await drop('near.t4');
  };
  const { fetched, failed } = await refresh({ overrides: { full: true } });
  expect([fetched, failed]).toEqual([{ 'near.t0': 9, 'near.t1': 9 }, {}]);
  expect((await published())[0]).toMatchObject({ name: 't0', columns: [{ name: 'id' }] });
  expect(await publishedNames()).not.toContain('t1');
  const { rows } = await world.db.query(
    `SELECT tablename FROM pg_tables WHERE schemaname = 'near'`,
  );
  expect(rows.map(({ tablename }) => tablename).sort()).toEqual(['t0', 't1']);
});

test('an interrupted first run is finished only by name, and another condition is not taken up', async () => {
  const table = await create();
  const interrupt = async (options) => {
    let pages = 0;
    world.mock.fault = (request, response) =>
      isPage(request) && ++pages > 1 && response.writeHead(503).end();
    await expect(mirror(table, { pageSize: 4, retries: 0, ...options })).rejects.toThrow(/503/);
    world.mock.reset();
  };
  await interrupt();
  expect((await refresh()).notes).toEqual([expect.stringContaining(`--refresh ${table}`)]);
  expect((await refresh({ names: [table] })).fetched).toEqual({ [table]: 5 });
  await interrupt({ where: 'id > 1' });
  expect((await refresh()).failed[table]).toContain(`--as ${table} --where 'id > 1'`);
});

test('a login is not stored, and a refresh takes it from the settings or refuses', async () => {
  const table = await create();
  const url = world.mock.url.replace('//', '//someone:secret@');
  await mirror(table, { url });
  const { rows } = await world.db.query('TABLE tapwell.mirror_copies');
  expect(JSON.stringify(rows)).not.toMatch(/someone|secret/);
  expect((await refresh()).failed[table]).toMatch(/mirror.logins/);
  expect((await refresh({ logins: [url] })).failed).toEqual({});
  expect(world.mock.log.at(-1).headers.authorization).toBe(`Basic ${btoa('someone:secret')}`);
});

test('a login applies only at and below its own URL', () => {
  const logins = ['https://a:1@example.org', 'https://b:2@example.org/vo'];
  const userAt = (url) => withLogin(url, logins).username;
  expect(userAt('https://example.org/vo/tap')).toBe('b');
  expect(userAt('https://example.org/vox/tap')).toBe('a');
  expect(userAt('https://c:3@example.org/vo')).toBe('c');
  expect(userAt('http://example.org/vo')).toBe('');
  expect(userAt('https://example.org:8443/vo')).toBe('');
});

test('a whole schema gains new tables, but not those that were dropped here', async () => {
  await world.mock.query('CREATE SCHEMA whole');
  const listed = ['<table type="output"><name>whole.result</name></table>'];
  const add = async (name) => {
    await world.mock.query(`CREATE TABLE whole.${name} AS SELECT 1 AS id`);
    listed.push(`<table><name>whole.${name}</name></table>`);
    world.mock.documents['/tap/tables?detail=min&only_tables=true'] =
      `<tableset><schema><name>whole</name>${listed.join('')}</schema></tableset>`;
  };
  for (const name of ['a', 'refused', '"B"']) await add(name);
  await world.mock.query('DROP TABLE whole.refused');
  const options = { url: world.mock.url, table: 'WHOLE', as: { schema: 'near' } };
  const { failed } = await report((batch) => batch.mirrorNamed(options));
  expect(Object.keys(failed)).toEqual(['whole.refused']);
  expect(await publishedNames()).toEqual(['B', 'a']);

  await drop('near.a');
  await add('c');
  expect((await refresh()).failed).toEqual({});
  expect(await publishedNames()).toEqual(['B', 'c']);

  await unpublish(world.db.pool, 'near');
  await add('d');
  await refresh();
  expect(await publishedNames()).toEqual([]);
});

test('the command refreshes a SOAR mirror with its profile', async () => {
  const far = await startTestServer({ demo: true });
  onTestFinished(() => far.close());
  const tapwell = (...args) =>
    promisify(execFile)('node', [
      'dist/cli/main.js',
      'mirror',
      '--database-url',
      world.db.url,
      ...args,
    ]);
  const where = `instrument = 'MAG' AND begin_time < '2022-01-01'`;
  await tapwell(`${far.url}/tap`, 'soar.v_public_files', '--profile=soar', '--where', where);
  const items = async () => (await world.db.query('SELECT FROM soar.v_sc_data_item')).rowCount;
  expect(await items()).toBeGreaterThan(0);
  await far.db.query(`DELETE FROM soar.v_public_files WHERE instrument = 'MAG'`);
  expect((await tapwell('--refresh')).stdout).toMatch(/^Updated soar.v_public_files/);
  expect(await items()).toBe(0);
  await expect(tapwell('--refresh', far.url)).rejects.toThrow(/not a URL/);
});

test("the release's mirrors are refreshed, or say what to run once", async () => {
  const table = await create();
  const released = await createReleasedDatabase();
  onTestFinished(() => released.drop());
  // These are the rows that the release stores for a mirror without any page.
  for (const [name, remote] of [
    ['stars', table],
    ['files', 'soar.v_public_files'],
  ]) {
    const subject = { service: world.mock.url, table: remote, where: 'id < 4', columns: [] };
    await released.query(`CREATE TABLE IF NOT EXISTS old.${name} ()`);
    await released.query(
      `INSERT INTO tapwell.mirror_copies (schema_name, table_name, plan, relation)
       VALUES ('old', $1, $2, $3::regclass)`,
      [name, { subject, key: [], paging: [], measured: [], groupBy: [] }, `old.${name}`],
    );
  }
  await released.query(`UPDATE tapwell.published SET definition = definition || '{"origin": "mirror"}'
    WHERE table_name = 'stars'`);
  const database = await openDatabase({ databaseUrl: released.url });
  const { fetched, failed } = await refresh({}, database.pool).finally(() => database.close());
  expect(fetched).toEqual({ 'old.stars': 3 });
  expect(failed['old.files']).toContain(
    `tapwell mirror '${world.mock.url}' soar.v_public_files --as old.files --where 'id < 4' --profile soar`,
  );
});

describe('a schedule', () => {
  async function start(refreshSeconds) {
    const server = await startTestServer({ db: world.db, mirror: { refreshSeconds } });
    onTestFinished(() => server.close());
    return server;
  }

  test('runs on one server at a time, stops with it, and is taken over by another', async () => {
    const [first, second] = [await create(), await create()];
    for (const table of [first, second]) await mirror(table).then(() => change(table));
    const stalled = [];
    world.mock.fault = (request) => stalled.push(request);
    const one = await start(0.1);
    await eventually(() => stalled.length > 0);
    const other = await start(0.1);
    // The other server has checked the schedule by the time that it has answered a query.
    await other.rows(`SELECT * FROM ${first}`);
    expect(stalled).toHaveLength(1);

    world.mock.reset();
    await one.close();
    const sizeIn = async (table) =>
      (await other.rows(`SELECT "size" FROM ${table} WHERE id = 2`)).flat();
    await eventually(async () => `${await sizeIn(first)} ${await sizeIn(second)}` === '5 5');
  });
});
