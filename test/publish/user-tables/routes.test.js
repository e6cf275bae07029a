// Tests how users create, fill, describe, index, share and delete their own tables over HTTP.
import { readdir } from 'node:fs/promises';
import { gzipSync } from 'node:zlib';
import pg from 'pg';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { loginUrl } from '../../../src/db/pool.js';
import { ensureCallerRole } from '../../../src/db/roles.js';
import { ANONYMOUS } from '../../../src/model/caller.js';
import { startTestServer } from '../../support/server.js';
import { addUsers } from '../../support/users.js';
import { numbers, relationsIn, TARGETS, userOf } from './support.js';

const PLUS = '/tap-server/tap';
const XML = { 'content-type': 'text/xml' };

const vosi = (columns, description = '') => `<?xml version="1.0" encoding="UTF-8"?>
<vosi:table xmlns:vosi="http://www.ivoa.net/xml/VOSITables/v1.0" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance">
<name>ignored</name><description>${description}</description>${columns.join('\n')}</vosi:table>`;
const column = (name, type, more = '', attributes = '') =>
  `<column><name>${name}</name>${more}<dataType ${attributes}>${type}</dataType></column>`;

let server, ann, bob, cy, nobody, withoutUsers;
const NEW_ROUTES = [
  ...['PUT', 'POST', 'DELETE'].map((method) => [method, '/tap/tables/cat.stars']),
  ...['/tap/load/a.b', '/tap/table-update', '/tap/sharing/a', '/tap/user-tables']
    .concat('/tap-server', '/tap-server/Upload', `${PLUS}/share`, `${PLUS}/users`)
    .flatMap((path) => ['GET', 'POST'].map((method) => [method, path])),
  ['POST', '/tap'],
];

beforeAll(async () => {
  server = await startTestServer({
    tapPlusPaths: [PLUS],
    ...{ ivoid: 'ivo://example.org/tap', publisher: 'P', contact: 'C <c@example.org>' },
    ...{ title: 'T', description: 'D', subjects: ['stars'] },
  });
  await server.import('cat.stars', 'id,ra,dec\n1,10.6847,41.269\n2,100,0\n');
  await server.import('user_data.sites', 'id\n7\n');
  [ann, bob, cy, nobody] = ['ann', 'bob', 'cy', undefined].map((name) => userOf(server, name));
  withoutUsers = { capabilities: (await nobody.get('/tap/capabilities')).text, answers: [] };
  for (const [method, path] of NEW_ROUTES) {
    const { status, headers } = await nobody.send(method, path);
    withoutUsers.answers.push([status, headers.get('allow')]);
  }
  await addUsers(server, {
    ann: ['team', '/a b/&|+'],
    bob: ['team', '/a b/&|+'],
    cy: [],
    data: [],
  });
});
afterAll(() => server.close());

const columnsOf = (user, table, list = 'column_name, datatype, unit, indexed') =>
  user.rows(
    `SELECT ${list} FROM TAP_SCHEMA.columns WHERE table_name = '${table}' ORDER BY column_index`,
  );

test('a service without users has none of the routes', async () => {
  expect(withoutUsers.answers).toEqual(
    NEW_ROUTES.map(([, path]) =>
      /^\/tap(\/tables\/.*)?$/.test(path) ? [405, 'GET, HEAD'] : [404, null],
    ),
  );
  const { text } = await nobody.get('/tap/capabilities');
  for (const id of ['VOSI#table-load-sync-1.x', 'VOSI#table-update-async-1.x']) {
    expect(withoutUsers.capabilities).not.toContain(id);
    expect(text).toContain(id);
  }
});

test('a file becomes a table with an indexed position', async () => {
  const { status, headers, json } = await ann.put('user_ann.targets?description=Mine', TARGETS);
  expect(status).toBe(201);
  expect(json).toMatchObject({
    rows: 2,
    table: { name: 'user_ann.targets', position: { ra: 'ra', dec: 'dec' }, everybody: false },
  });
  expect((await ann.get(headers.get('location'))).text).toContain('<description>Mine<');
  expect(await columnsOf(ann, 'user_ann.targets')).toEqual(
    [
      ['name', 'char', null, 0],
      ['ra', 'double', 'deg', 1],
      ['"dec"', 'double', 'deg', 1],
    ].map(([name, ...rest]) => [expect.stringContaining(name.replaceAll('"', '')), ...rest]),
  );
  const match = `SELECT targets.name, id FROM "user_ann" . Targets JOIN stars AS s
    ON DISTANCE(targets.ra, targets.dec, s.ra, s.dec) < 0.01`;
  expect(await ann.rows(match)).toEqual([['M31', 1]]);
  expect((await ann.get('/scs/user_ann.targets?RA=23.46&DEC=30.66&SR=1')).text).toContain('M33');
  expect((await ann.get('/console/table?name=user_ann.targets')).json.rowCount).toBe(2);
  expect((await ann.send('POST', '/console/check', match)).json).toEqual([]);

  expect((await ann.query('SELECT * FROM targets')).text).toContain('mean `user_ann.targets`');

  expect((await ann.put('TARGETS', TARGETS)).status).toBe(409);
  expect((await ann.put('targets?replace=true', 'x\n1\n')).status).toBe(201);
  expect(await ann.rows('SELECT * FROM user_ann.targets')).toEqual([[1]]);
  expect((await ann.drop('targets')).status).toBe(204);
  expect((await ann.drop('targets')).status).toBe(404);
  expect((await ann.query('SELECT * FROM user_ann.targets')).text).toContain('unknown-table');
  expect(await relationsIn(server.db)).not.toContain('user_ann.');
});

test.each(['votable', 'fits', 'parquet', 'ecsv', 'json', 'tsv', 'ipac'])(
  'a file in %s is known by its content, also gzipped',
  async (FORMAT) => {
    const result = await server.sync('SELECT * FROM cat.stars', { FORMAT });
    const body = gzipSync(await result.arrayBuffer());
    const { json } = await bob.put('any?replace=true', body, { 'content-type': 'text/csv' });
    expect(json.table.position).toEqual({ ra: 'ra', dec: 'dec' });
    expect(await bob.rows('SELECT id, ra FROM user_bob."any" ORDER BY 1')).toEqual([
      [1, 10.6847],
      [2, 100],
    ]);
  },
);

test('a file that takes several batches is loaded whole', async () => {
  await bob.put('many', numbers(300_000, 1));
  expect(await bob.rows('SELECT COUNT(*), SUM(n) FROM user_bob.many')).toEqual([
    [300_000, (300_000 * 300_001) / 2],
  ]);
});

test('options in the URL say how to read a file, and advice names them', async () => {
  const text = 'day;p;q\n01/02/2024;10;20\n';
  const refused = await ann.put('days', text);
  expect(refused.text).toMatch(/\?date-order=.*goes in the request's URL/s);
  const { json } = await ann.put('days?date-order=dmy&position=p,q', text);
  expect(json.table.position).toEqual({ ra: 'p', dec: 'q' });
  expect(await ann.rows('SELECT "day" FROM user_ann.days')).toEqual([['2024-02-01T00:00:00']]);
});

test("pyvo's requests define, index, load and remove a table", async () => {
  const table = 'user_ann.defined';
  const definition = vosi([
    column('id', 'short'),
    column('"size"', 'float', '<unit>mag</unit><flag>indexed</flag>'),
    column('label', 'VARCHAR', '', 'xsi:type="vs:TAPType" size="8"'),
    column('seen', 'char', '', 'arraysize="*" extendedType="timestamp"'),
    column('ra', 'double'),
    column('de', 'double', '<ucd>pos.eq.dec</ucd>'),
  ]);
  expect((await ann.put(table, definition, XML)).status).toBe(201);
  const index = (name, unique) => ann.job('/tap/table-update', { table, index: name, unique });
  expect((await index('id', 'true')).phase).toBe('COMPLETED');

  const tsv = 'id\tsize\tlabel\tseen\tra\tde\n1\t1.5\t007\t2024-01-02\t10\t20\n';
  expect((await ann.load(table, tsv)).status).toBe(200);
  expect((await ann.load(table, 'label,ID\n007,2\n')).json.table.rows).toBe(2);
  const rows = [
    [1, 1.5, '007', '2024-01-02T00:00:00', 10, 20],
    [2, null, '007', null, null, null],
  ];
  for (const [body, problem] of [
    ['id\n3\n1\n', /duplicate key.*\(id\)=\(1\)/],
    ['id\n3\n70000\n', /70000/],
    ['id\n3\n4.5\n', /4\.5/],
    ['id,other\n3,4\n', /has no column .*other/],
    ['id,ra,de\n3,10,95\n', /95/],
  ]) {
    expect(await ann.load(table, body)).toMatchObject({
      status: 400,
      text: expect.stringMatching(problem),
    });
  }
  expect(await ann.rows(`SELECT * FROM ${table} ORDER BY id`)).toEqual(rows);

  expect((await index('label', 'true')).text).toMatch(/ERROR.*cannot have a unique index/s);
  expect((await index('lable', 'false')).text).toMatch(/ERROR.*Did you mean `label`/s);
  expect((await index('label', 'false')).phase).toBe('COMPLETED');
  expect(await columnsOf(ann, table, 'datatype, indexed')).toEqual([
    ['short', 1],
    ['float', 1],
    ['char', 1],
    ['char', 0],
    ['double', 1],
    ['double', 1],
  ]);
  const indexes = await server.db.query(`SELECT FROM pg_indexes WHERE tablename = 'defined'`);
  expect(indexes.rowCount).toBe(4);
  expect((await ann.drop(table)).status).toBe(204);
});

test('POST changes descriptions, which stay text, or appends rows', async () => {
  await ann.put('notes', 'id,flux\n1,2.5\n');
  const post = (body) => ann.send('POST', '/tap/tables/user_ann.notes', body, XML);
  const text = `</description><script>'); DROP TABLE x; --\\`;
  const escaped = text.replaceAll('<', '&lt;').replaceAll('>', '&gt;');
  const flux = column('flux', 'double', `<description>${escaped}</description><unit>Jy</unit>`);
  expect((await post(vosi([flux], escaped))).status).toBe(204);
  const described = [
    [null, null],
    ['Jy', text],
  ];
  expect(await columnsOf(ann, 'user_ann.notes', 'unit, description')).toEqual(described);
  const own = (await ann.get('/tap/tables/user_ann.notes')).text;
  expect(own.split(escaped)).toHaveLength(3);
  expect((await post(own)).status).toBe(204);
  expect((await post(vosi([column('flux', 'int')]))).text).toContain('has the type double');
  expect((await post(vosi([column('new', 'int')]))).status).toBe(400);

  const votable = (rows) => `<VOTABLE><RESOURCE><TABLE><FIELD name="id" datatype="long"/>
    <DATA><TABLEDATA>${rows}</TABLEDATA></DATA></TABLE></RESOURCE></VOTABLE>`;
  expect((await post(votable('<TR><TD>2</TD></TR>'))).status).toBe(204);
  expect(await ann.rows('SELECT id FROM user_ann.notes ORDER BY 1')).toEqual([[1], [2]]);
  expect(await columnsOf(ann, 'user_ann.notes', 'unit, description')).toEqual(described);
});

test('a bad request is refused, and leaves nothing', async () => {
  const before = await relationsIn(server.db);
  const entity = `<!DOCTYPE t [<!ENTITY e SYSTEM "input">]>${vosi([column('&e;', 'int')]).split('?>')[1]}`;
  for (const [user, name, body, status, message] of [
    [nobody, 'user_cy.a', TARGETS, 401, 'log in'],
    [cy, 'cat.stars', TARGETS, 403, 'only make and change tables in user_cy'],
    [cy, 'user_ann.a', TARGETS, 403, 'only make and change tables in user_cy'],
    [cy, 'a%3Bb', TARGETS, 400, 'cannot be a table'],
    [cy, 'a'.repeat(64), TARGETS, 400, 'cannot be a table'],
    [cy, 'a', '', 400, 'no table'],
    [cy, 'a', 'a,b\n1,2\n3,4,5,6\n', 400, 'line 3'],
    [cy, 'a', gzipSync(TARGETS).subarray(0, 30), 400, 'cut short'],
    [cy, 'a', vosi([column('x', 'huge')]), 400, 'not a VOTable datatype'],
    [cy, 'a', vosi([]), 400, 'no '],
    [cy, 'a', vosi([column('x', 'int')], 'x'.repeat(1_100_000)), 413, 'descriptions pass'],
    [cy, 'a', entity, 400, ''],
    [cy, 'a?url=file:///nowhere', '', 400, 'http: or https:'],
    [cy, `a?url=${server.url}/tap/tables`, '', 400, 'addresses are refused'],
    [cy, 'a?job=none', '', 404, 'no job'],
    [cy, 'a?job=none', TARGETS, 400, 'more than one'],
    [userOf(server, 'data'), 'a', TARGETS, 409, 'is not yours'],
  ]) {
    const answer = await user.put(name, body);
    expect([name, answer.status, answer.text]).toEqual([
      name,
      status,
      expect.stringContaining(message),
    ]);
  }
  expect((await userOf(server, 'data').drop('sites')).status).toBe(404);
  expect(await nobody.rows('SELECT id FROM user_data.sites')).toEqual([[7]]);
  expect(await relationsIn(server.db)).toEqual(before);
  expect(await readdir(server.context.queryContext.spool.directory)).toEqual([]);
});

test("a job's result is kept only by its owner, and says if it was cut off", async () => {
  const form = { LANG: 'ADQL', QUERY: 'SELECT * FROM cat.stars ORDER BY id', MAXREC: 1 };
  const { id } = await ann.job('/tap/async', form);
  expect((await bob.put(`kept?job=${id}`)).status).toBe(403);
  const { json } = await ann.put(`kept?job=${id}`);
  expect(json.table).toMatchObject({ rows: 1, description: expect.stringContaining('cut off') });
  expect(json.warnings).toEqual([expect.stringContaining('cut off')]);
  await ann.load(`kept?url=${server.url}/tap/async/${id}/results/result`);
  const sum = await ann.job('/tap/async', {
    ...form,
    QUERY: 'SELECT SUM(id) FROM user_ann.kept',
    FORMAT: 'csv',
  });
  expect((await ann.get(`/tap/async/${sum.id}/results/result`)).text).toMatch(/\n2\s*$/);
  const page = await ann.job('/tap/async', { ...form, FORMAT: 'text' });
  expect((await ann.put(`page?job=${page.id}`)).status).toBe(400);
});

describe('sharing', () => {
  const NAME = 'user_ann.stars';
  beforeAll(() => ann.put('stars', TARGETS));

  /** Returns whether the user has the table, after checking that every route agrees. */
  async function sees(user) {
    const listed = `SELECT table_name FROM tables WHERE table_name = '${NAME}'`;
    const answers = [(await user.get(`/tap/tables/${NAME}`)).status === 200];
    for (const path of ['/tap', PLUS]) {
      answers.push(
        (await user.query(`SELECT * FROM ${NAME}`, path)).status === 200,
        (await user.rows(listed, path)).length === 1,
        (await user.get(`${path}/tables`)).text.includes(`<name>${NAME}<`),
      );
    }
    expect(new Set(answers).size, `${answers}`).toBe(1);
    return answers[0];
  }
  const readers = async () => [
    await sees(ann),
    await sees(bob),
    await sees(cy),
    await sees(nobody),
  ];

  async function readsBySql(user, groups) {
    const role = await ensureCallerRole(server.db.pool, { user, groups });
    const client = new pg.Client(loginUrl(server.db.url, role));
    await client.connect();
    const code = await client.query(`SELECT name FROM ${NAME}`).catch((error) => error.code);
    await client.end();
    return code !== '42501';
  }

  test('opens a table to a group or to everybody, and closes it again', async () => {
    const { catalog } = server.context.queryContext;
    const published = await catalog.visibleTo(ANONYMOUS);
    expect(await readers()).toEqual([true, false, false, false]);
    expect(await readsBySql('bob', ['team'])).toBe(false);

    expect((await ann.share('stars', { group: 'team' })).json.groups).toEqual(['team']);
    await ann.put('stars?replace=true', TARGETS);
    expect(await readers()).toEqual([true, true, false, false]);
    expect([await readsBySql('bob', ['team']), await readsBySql('cy', [])]).toEqual([true, false]);
    for (const answer of [bob.drop(NAME), bob.load(NAME, TARGETS), bob.share(NAME, {})])
      expect((await answer).status).toBe(403);

    await ann.share('stars', { everybody: 'true' });
    expect(await readers()).toEqual([true, true, true, true]);
    for (const path of ['/tap/capabilities', '/registry', '/tap/examples']) {
      expect(await ann.get(path)).toMatchObject({
        status: 200,
        text: expect.not.stringContaining('user_ann'),
      });
    }
    // The operator's table of the same name is still the only one that a bare name means.
    expect(await nobody.rows(`SELECT COUNT(id) FROM stars, ${NAME} AS theirs`)).toEqual([[4]]);

    await ann.share('stars', { everybody: 'false' });
    expect(await readers()).toEqual([true, false, false, false]);
    expect(await readsBySql('bob', ['team'])).toBe(false);
    expect(await catalog.visibleTo(ANONYMOUS)).toBe(published);
  });

  test('refuses a foreign group and a misspelt parameter', async () => {
    expect((await ann.share('stars', { group: 'others' })).status).toBe(403);
    expect((await ann.share('stars', { groups: 'team' })).status).toBe(400);
    expect((await ann.share('stars', { everybody: 'maybe' })).status).toBe(400);
  });

  test("follows astroquery's requests, which put ids into a form unescaped", async () => {
    const form = { 'content-type': 'application/x-www-form-urlencoded' };
    const post = (body) => ann.send('POST', `${PLUS}/share`, body, form);
    const idIn = async (action) =>
      /id="([^"]+)"/.exec((await ann.get(`${PLUS}/share?action=${action}`)).text)[1];
    const group = await idIn('GetGroups');
    await post(
      `action=CreateOrUpdateItem&title=${NAME}&description=&items_list=${group}|Group|Read`,
    );
    expect((await ann.mine()).tables.find(({ name }) => name === NAME).groups).toEqual([
      '/a b/&|+',
    ]);
    await post(`action=RemoveItem&resource_type=0&resource_id=${await idIn('GetSharedItems')}`);
    expect(await sees(bob)).toBe(false);
    expect((await post('action=CreateOrUpdateGroup&title=mine')).status).toBe(403);
  });
});

test.each(['/tap-server', '/tap-server/Upload', '/tap'])(
  "astroquery's form at %s creates and deletes a table",
  async (path) => {
    const upload = (fields, content) => {
      const form = new FormData();
      for (const entry of Object.entries({ TASKID: -1, FORMAT: 'votable', ...fields }))
        form.set(...entry);
      form.set('FILE', new Blob([content]), content && 'file');
      return cy.send('POST', path, form);
    };
    expect((await upload({ TABLE_NAME: 'sent', TABLE_DESC: 'Sent' }, TARGETS)).status).toBe(200);
    const { id } = await cy.job(`${PLUS}/async`, {
      LANG: 'ADQL',
      QUERY: 'SELECT * FROM user_cy.sent',
    });
    expect((await upload({ TABLE_NAME: 'copy', JOBID: id }, '')).status).toBe(200);
    expect((await cy.mine()).tables).toMatchObject([
      { name: 'user_cy.copy', rows: 2 },
      { name: 'user_cy.sent', description: 'Sent' },
    ]);
    for (const TABLE_NAME of ['sent', 'user_cy.copy'])
      await cy.post(path, { TABLE_NAME, DELETE: 'TRUE', FORCE_REMOVAL: 'FALSE' });
    expect((await cy.mine()).used).toEqual({ bytes: 0, tables: 0 });
  },
);
