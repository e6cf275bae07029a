// Tests that a restricted table does not exist for callers outside its groups, on every route.
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { editUser, removeUser } from '../../src/auth/users.js';
import { parseMetadata } from '../../src/publish/metadata/file.js';
import { restrictTables } from '../../src/publish/tables/restrict.js';
import { eventually } from '../support/server.js';
import { addUsers, as, startServerWithUsers } from '../support/users.js';

const STARS = 'id,ra,dec,code\n1,10,20,1\n2,11,21,1\n';
const EXAMPLES = [
  { name: 'Peek', query: 'SELECT * FROM vault.embargoed' },
  { name: 'Own', query: 'WITH w AS (SELECT * FROM TAP_UPLOAD.t) SELECT * FROM w, lab.stars' },
];
const REGISTERED = {
  ...{ title: 'Ours', ivoid: 'ivo://example.org/tap', publisher: 'Us', contact: 'us@example.org' },
  ...{ description: 'A service.', subjects: ['surveys'] },
};
const PLUS = '/soar-sl-tap/tap';

const query = (adql, root = '/tap') =>
  `${root}/sync?${new URLSearchParams({ REQUEST: 'doQuery', LANG: 'ADQL', FORMAT: 'csv', QUERY: adql })}`;
const listings = (root) => [
  query('SELECT * FROM TAP_SCHEMA.schemas ORDER BY 1', root),
  query('SELECT * FROM TAP_SCHEMA.tables ORDER BY 2', root),
  query(`SELECT * FROM TAP_SCHEMA.columns WHERE table_name NOT LIKE 'soar%' ORDER BY 1, 2`, root),
  query('SELECT * FROM TAP_SCHEMA.keys ORDER BY 1', root),
  query('SELECT * FROM vault.embargoe', root),
  `${root}/tables`,
  `${root}/tables/vault.embargoed`,
  `${root}/capabilities`,
  `${root}/examples`,
];
/** Each of these names the table to a caller who may read it. */
const TELLING = [
  ...listings('/tap'),
  ...listings(PLUS),
  '/tap/tables?detail=min',
  `${PLUS}/tables?schemas=vault`,
  '/console/table?name=vault.embargoed',
  '/scs/vault.embargoe?RA=10&DEC=20&SR=1',
];
const OTHERS = [
  query('SELECT * FROM TAP_SCHEMA.key_columns ORDER BY 1'),
  query('SELECT id FROM vault.embargoed'),
  query('SELECT id FROM embargoed'),
  '/scs/vault.embargoed?RA=10&DEC=20&SR=1',
  '/console/service',
  '/registry',
];

let server, before;

async function get(path, init) {
  const response = await fetch(server.url + path, init);
  const body = await response.text();
  return `${response.status} ${body.replaceAll(/ (created|updated)="[^"]*"|\d+OPE/g, '')}`;
}

async function survey(init) {
  const answers = {};
  for (const path of [...TELLING, ...OTHERS]) answers[path] = await get(path, init);
  const check = { ...init, method: 'POST', body: 'SELECT * FROM vault.embargoe' };
  return { ...answers, check: await get('/console/check', check) };
}

const importStars = (keys) =>
  server.import('lab.stars', STARS, {
    mode: 'replace',
    overrides: parseMetadata(`foreignKeys: [${keys}]`, 'stars.yaml').table,
  });

beforeAll(async () => {
  const users = { ann: ['team'], bob: ['other'] };
  server = await startServerWithUsers(users, {
    ...REGISTERED,
    examples: EXAMPLES,
    profile: 'soar',
  });
  const own = '{ target: lab.stars, columns: { code: id } }';
  await importStars(own);
  before = await survey();
  const overrides = { restrict: ['team'] };
  await server.import('vault.embargoed', STARS, { overrides, schema: { description: 'Hush.' } });
  await server.import('lab.aside', 'id\n1\n', { overrides });
  await importStars(`{ target: vault.embargoed, columns: { id: id } }, ${own}`);
});

afterAll(() => server.close());

test('others get the very answers that they got before the table existed', async () => {
  expect(before['/registry']).toMatch(/^200 .*lab\.stars/s);
  expect(before['/tap/examples']).toContain('TAP_UPLOAD.t');
  expect(await survey()).toEqual(before);
  expect(await survey(as('bob'))).toEqual(before);
});

test('a member finds the table everywhere but in the record for the registry', async () => {
  const answers = await survey(as('ann'));
  const silent = [...TELLING, 'check'].filter(
    (path) => !/vault(\.embargoed|,)/.test(answers[path]),
  );
  expect(silent).toEqual([]);
  expect(answers[query('SELECT id FROM embargoed')]).toMatch(/^200 id\s+1\s+2\s+$/);
  expect(answers['/scs/vault.embargoed?RA=10&DEC=20&SR=1']).toContain('<TD>1</TD><TD>10</TD>');
  expect(answers['/registry']).toBe(before['/registry']);
});

test('detail=min lists the columns of restricted tables only, for pyvo', async () => {
  const tables = (await get('/tap/tables?detail=min', as('ann'))).split('<table ').slice(1);
  const withColumns = tables.filter((table) => table.includes('<column'));
  expect(withColumns.map((table) => /<name>(.*?)</.exec(table)[1])).toEqual([
    'lab.aside',
    'vault.embargoed',
  ]);
});

test('a member can join an upload with the table', async () => {
  const form = new FormData();
  const QUERY = 'SELECT e.ra FROM TAP_UPLOAD.t JOIN vault.embargoed AS e ON t.id = e.id';
  const fields = { LANG: 'ADQL', FORMAT: 'json', QUERY, UPLOAD: 't,param:t' };
  for (const [name, value] of Object.entries(fields)) form.set(name, value);
  form.set('t', new Blob(['id,x\n2,0\n']), 't.csv');
  expect((await (await server.post('/tap/sync', form, as('ann'))).json()).data).toEqual([[11]]);
});

test('callers with the same rights share one catalogue', async () => {
  const { catalog } = server.context.queryContext;
  const seenBy = (user, ...groups) => catalog.visibleTo({ user, groups });
  expect(await seenBy('ann', 'team')).toBe(await seenBy('cy', 'more', 'team'));
  expect(await seenBy('bob', 'other')).toBe(await seenBy(undefined));
});

describe('on a running server', () => {
  const status = async (init) => (await server.sync('SELECT id FROM lab.aside', {}, init)).status;
  const countRoles = async (user) =>
    (await server.db.query('SELECT FROM tapwell.caller_roles WHERE user_name = $1', [user]))
      .rowCount;

  test('a restriction holds from the moment that it is committed', async () => {
    await restrictTables(server.db.pool, 'lab.aside', null);
    expect(await status()).toBe(200);
    // The server has an idle connection of Cy's, whose role is older than that of the group.
    await addUsers(server, { cy: ['team', 'late'] });
    expect((await server.sync('SELECT id FROM vault.embargoed', {}, as('cy'))).status).toBe(200);
    await restrictTables(server.db.pool, 'lab.aside', ['late']);
    expect([await status(), await status(as('ann')), await status(as('cy'))]).toEqual([
      400, 400, 200,
    ]);
  });

  test("a user's role follows their memberships, and goes with the user", async () => {
    const { pool } = server.db;
    await editUser(pool, 'cy', { removeGroups: ['late'] });
    expect(await countRoles('cy')).toBe(0);
    await eventually(async () => (await status(as('cy'))) === 400);
    await editUser(pool, 'cy', { addGroups: ['late'] });
    await eventually(async () => (await status(as('cy'))) === 200);
    await removeUser(pool, 'cy');
    expect(await countRoles('cy')).toBe(0);
  });

  test('a role that has changed its own password is repaired', async () => {
    const { pools } = server.context.queryContext;
    const caller = { user: 'ann', groups: ['team'] };
    const { rows } = await server.db.query(
      `SELECT role FROM tapwell.caller_roles WHERE user_name = 'ann'`,
    );
    // The test servers may trust every login, so NOLOGIN stands in for a wrong password.
    await server.db.query(`ALTER ROLE ${rows[0].role} NOLOGIN`);
    await pools.distrust(caller);
    expect((await server.sync('SELECT id FROM vault.embargoed', {}, as('ann'))).status).toBe(200);
  });
});

test("SOAR's /data and distance filter treat restricted tables as missing", async () => {
  const { pool } = server.db;
  const name = 'solo_L2_mag-rtn_20220301_V01.cdf';
  await pool.query(`INSERT INTO soar.v_public_files (file_name, item_id, data_type, file_size)
    VALUES ('${name}', 'solo_L2_mag-rtn_20220301', 'SCI', 60000000000)`);
  const data = `/soar-sl-tap/data?retrieval_type=PRODUCT&product_type=SCIENCE&data_item_id=solo_L2_mag-rtn_20220301`;
  const distance = `${query('SELECT filename FROM soar.v_sc_data_item', PLUS)}&DISTANCE(0.3,0.4)`;
  const listed = await get(data);
  expect(listed).toContain(name);
  await restrictTables(pool, 'soar', ['team']);
  await restrictTables(pool, 'time_series', ['team']);
  await server.context.queryContext.catalog.reload();
  expect(await get(data, as('ann'))).toBe(listed);
  expect(await get(data, as('bob'))).toMatch(/^404 .*There is no SCIENCE item/s);
  expect(await get(distance, as('bob'))).toContain('needs the orbit');
});
