// Tests `publish` and `unpublish` on tables and views that already exist in the database.
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { findPublished } from '../../../src/db/catalog/store.js';
import { parseTableName } from '../../../src/model/table-names.js';
import { publish, unpublish } from '../../../src/publish/in-place/publish.js';
import { applyFile, exportPublished } from '../../../src/publish/metadata/commands.js';
import { parseMetadata } from '../../../src/publish/metadata/file.js';
import { GEOMETRIES } from '../../support/database.js';
import { startTestServer } from '../../support/server.js';

const pgsphere = GEOMETRIES.includes('pgsphere');
let server, db;
beforeAll(async () => {
  server = await startTestServer({ pgsphere });
  db = server.db;
});
afterAll(() => server.close());

const entry = (name) => findPublished(db.pool, parseTableName(name));
const names = ({ columns }) => columns.map(({ name }) => name);
const apply = (yaml, table) => applyFile(db.pool, parseMetadata(yaml, 'm.yaml'), table);
async function rows(adql) {
  await server.context.queryContext.catalog.reload();
  return server.rows(adql);
}

describe('types', () => {
  const UUID = 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11';
  const near = (...values) => values.map((value) => expect.closeTo(value, 9));
  const TYPES = [
    ['boolean', 'true', 'boolean', true],
    ['smallint', '-3', 'short', -3],
    ['real', '1.5', 'float', 1.5],
    ['oid', '4000000000', 'long', 4000000000],
    ['numeric(4)', '9999', 'short', 9999],
    ['numeric(9, 0)', '999999999', 'int', 999999999],
    ['numeric(18)', '123456789012', 'long', 123456789012],
    ['numeric(22)', '1234567890123456789012', 'char *', '1234567890123456789012'],
    ['numeric(6, 2)', '1234.56', 'double', 1234.56],
    ['numeric', '0.1', 'double', 0.1],
    ['text', 'Ångström', 'unicodeChar *', 'Ångström'],
    ['varchar(5)', 'é', 'unicodeChar 5*', 'é'],
    ['char(4)', 'ab', 'unicodeChar 4*', 'ab'],
    ['uuid', UUID, 'char 36', UUID],
    ['date', '2024-02-29', 'char * timestamp', '2024-02-29T00:00:00'],
    ['timestamptz', '2024-01-01 01:30+02', 'char * timestamp', '2023-12-31T23:30:00'],
    ['time', '12:30:00', 'char *', '12:30:00'],
    ['interval', '1 day 2 hours', 'char *', '1 day 02:00:00'],
    ['json', '{"a":1}', 'unicodeChar *', '{"a":1}'],
    ['jsonb', '{"a":"é"}', 'unicodeChar *', '{"a": "é"}'],
    ['inet', '10.0.0.0/8', 'char *', '10.0.0.0/8'],
    ['int4range', '[1,3)', 'unicodeChar *', '[1,3)'],
    ['point', '(1,2)', 'unicodeChar *', '(1,2)'],
    ['kinds.band', 'V', 'unicodeChar *', 'V'],
    ['kinds.pair', '(1,x)', 'unicodeChar *', '(1,x)'],
    ['kinds.count', '12', 'short', 12],
    ['kinds.count[]', '{1,2}', 'short *', [1, 2]],
    ['kinds.vector', '{1.5}', 'double *', [1.5]],
    ['int[]', '{1,2,3}', 'int *', [1, 2, 3]],
    ['numeric[]', '{0.5}', 'double *', [0.5]],
    ['varchar(3)[]', '{ab,c}', 'unicodeChar *', '{ab,c}'],
    ['text[]', '{a,"b c"}', 'unicodeChar *', '{a,"b c"}'],
    ['kinds.band[]', '{B,V}', 'unicodeChar *', '{B,V}'],
    ['date[]', '{2024-01-01}', 'char *', '{2024-01-01}'],
    ['bytea', '\\x00ff10', 'char *', '\\x00ff10'],
    ...(pgsphere
      ? [
          ['spoint', '(10d,20d)', 'double 2 point', near(10, 20)],
          ['scircle', '<(10d,20d),1d>', 'double 3 circle', near(10, 20, 1)],
          ['spoly', '{(1d,1d),(2d,1d),(2d,2d)}', 'double * polygon', near(1, 1, 2, 1, 2, 2)],
          ['sbox', '((0,0),(1,1))', 'char *', '((0 , 0), (1 , 1))'],
        ]
      : []),
  ].map(([type, literal, declared, served], at) => ({ type, literal, declared, served, at }));

  let published;
  beforeAll(async () => {
    await db.query(`
      CREATE SCHEMA kinds;
      CREATE TYPE kinds.band AS ENUM ('B', 'V');
      CREATE TYPE kinds.pair AS (a int, b text);
      CREATE DOMAIN kinds.small AS numeric(3);
      CREATE DOMAIN kinds.count AS kinds.small;
      CREATE DOMAIN kinds.vector AS float8[];
      CREATE TABLE kinds.t (id int, ${TYPES.map(({ type, at }) => `c${at} ${type}`)});
      INSERT INTO kinds.t VALUES (1, ${TYPES.map(({ literal }) => `'${literal}'`)});
      INSERT INTO kinds.t VALUES (2)`);
    published = await publish(db.pool, 'kinds');
  });

  test.each(TYPES)('$type', async ({ declared, served, at }) => {
    const { datatype, arraysize, xtype } = published.tables[0].table.columns[at + 1];
    expect([datatype, arraysize, xtype].filter(Boolean).join(' ')).toBe(declared);
    expect(await rows(`SELECT c${at} FROM kinds.t ORDER BY id`)).toEqual([[served], [null]]);
  });

  test('only a numeric that may lose digits draws a warning', () => {
    expect(published.warnings.map((text) => /`(\w+)`.*keeps 15/.exec(text)[1])).toEqual([
      'c9',
      'c29',
    ]);
  });
});

describe('a schema', () => {
  let published;
  beforeAll(async () => {
    await db.query(`
      CREATE SCHEMA sky; COMMENT ON SCHEMA sky IS 'A survey';
      CREATE TABLE sky.fields (run int, field int, PRIMARY KEY (run, field));
      CREATE TABLE sky."Stars" (
        id bigint PRIMARY KEY, gone int, ra float8, "dec" float8, "V-Mag" real, run int, field int,
        CONSTRAINT seen_in FOREIGN KEY (run, field) REFERENCES sky.fields);
      ALTER TABLE sky."Stars" DROP gone;
      CREATE INDEX ON sky."Stars" ("V-Mag", run);
      COMMENT ON TABLE sky."Stars" IS 'Bright <stars>';
      COMMENT ON COLUMN sky."Stars"."V-Mag" IS 'Visual magnitude';
      COMMENT ON CONSTRAINT seen_in ON sky."Stars" IS 'Where it was seen';
      INSERT INTO sky."Stars" SELECT i, i, i / 4.0, i FROM generate_series(1, 200) AS i;
      CREATE VIEW sky.bright AS SELECT id, ra, "dec" FROM sky."Stars" WHERE "V-Mag" < 3;
      CREATE MATERIALIZED VIEW sky.total AS SELECT count(*) AS n FROM sky."Stars";
      CREATE TABLE sky.epochs (t int) PARTITION BY RANGE (t);
      CREATE TABLE sky.early PARTITION OF sky.epochs FOR VALUES FROM (0) TO (10);
      CREATE TABLE sky.late PARTITION OF sky.epochs DEFAULT;
      INSERT INTO sky.epochs SELECT generate_series(1, 30);
      CREATE FOREIGN DATA WRAPPER remote; CREATE SERVER elsewhere FOREIGN DATA WRAPPER remote;
      CREATE FOREIGN TABLE sky.far (x int) SERVER elsewhere;
      ANALYZE sky."Stars", sky.epochs`);
    published = await publish(db.pool, 'SKY');
  });

  test('has every kind of relation published, but no partition', async () => {
    const tables = published.tables.map(({ table }) => table.name);
    expect(tables).toEqual(['Stars', 'bright', 'epochs', 'far', 'fields', 'total']);
    expect(await rows('SELECT COUNT(*) FROM sky.bright, sky.total, sky.epochs')).toEqual([[60]]);
    expect((await entry('sky.epochs')).rowCount).toBe(30);
    expect(published.warnings.join()).toMatch(/sky.far: .*user mapping for the server elsewhere/);
  });

  test('has its comments, keys, indexes and position found', async () => {
    const stars = await entry('sky.stars');
    expect(stars).toMatchObject({
      description: 'Bright <stars>',
      rowCount: 200,
      position: { ra: 'ra', dec: 'dec' },
    });
    expect(stars.columns[0]).toEqual({
      name: 'id',
      datatype: 'long',
      primary: true,
      indexed: true,
    });
    expect(stars.columns[3]).toMatchObject({ description: 'Visual magnitude', indexed: true });
    expect(stars.columns[4].indexed).toBeUndefined();
    expect(
      await rows(`SELECT target_table, from_column, target_column, description
        FROM TAP_SCHEMA.keys NATURAL JOIN TAP_SCHEMA.key_columns WHERE from_table = 'sky.Stars' ORDER BY 2`),
    ).toEqual([
      ['sky.fields', 'field', 'field', 'Where it was seen'],
      ['sky.fields', 'run', 'run', 'Where it was seen'],
    ]);
    expect(
      await rows(`SELECT description FROM TAP_SCHEMA.schemas WHERE schema_name = 'sky'`),
    ).toEqual([['A survey']]);
  });

  test('is not given a sky index, but the printed statement makes one that is then found', async () => {
    expect((await entry('sky.stars')).skyIndexes).toEqual([]);
    const statements = /CREATE INDEX.*/.exec(published.warnings.join('\n'))[0];
    for (const statement of statements.split(';')) await db.query(statement);
    expect((await publish(db.pool, 'sky')).warnings.join()).not.toMatch(/sky index/);
    expect((await entry('sky.bright')).skyIndexes).toMatchObject([{ kind: 'zones', ra: 'ra' }]);
    expect(await rows('SELECT id FROM sky.stars WHERE DISTANCE(ra, dec, 40, 10) < 0.5')).toEqual([
      [40],
    ]);
  });

  test('has its keys follow a renamed column, through further renames and refreshes', async () => {
    for (const name of ['pass', 'visit']) {
      await apply(`tables: { sky.fields: { columns: { run: { name: ${name} } } } }`);
      expect((await entry('sky.stars')).foreignKeys[0].columns[0]).toEqual({
        from: 'run',
        to: name,
      });
      await publish(db.pool, 'sky');
      expect((await entry('sky.stars')).foreignKeys[0].columns[0]).toEqual({
        from: 'run',
        to: name,
      });
    }
  });

  test('comes back from export and apply as it was', async () => {
    const exported = await exportPublished(db.pool, 'sky');
    expect((await apply(exported)).warnings).toEqual([]);
    expect(await exportPublished(db.pool, 'sky')).toBe(exported);
  });
});

describe('edits', () => {
  beforeAll(() =>
    db.query(`
      CREATE SCHEMA lab;
      CREATE TABLE lab.runs (id int, x float8, y float8, secret text, note text);
      INSERT INTO lab.runs VALUES (1, 2, 3, 'password', 'fine');
      COMMENT ON COLUMN lab.runs.x IS 'old x'; COMMENT ON COLUMN lab.runs.y IS 'old y'`),
  );
  const readable = async (column) => {
    const statement = `SELECT has_column_privilege(query_role, 'lab.runs', $1, 'SELECT') AS yes FROM tapwell.installation`;
    return (await db.query(statement, [column])).rows[0].yes;
  };

  test('a hidden column is neither listed, queried nor granted', async () => {
    await publish(db.pool, 'lab', { columns: [['runs.secret', { hidden: true }]] });
    expect(await rows('SELECT * FROM lab.runs')).toEqual([[1, 2, 3, 'fine']]);
    await expect(rows('SELECT secret FROM lab.runs')).rejects.toThrow(/^400/);
    expect(await (await fetch(`${server.url}/tap/tables`)).text()).not.toMatch(/secret/);
    expect([await readable('secret'), await readable('note')]).toEqual([false, true]);
  });

  test('outlast a refresh, which still brings what changed in the database', async () => {
    const exported = await exportPublished(db.pool, 'lab.runs');
    await apply(exported.replace('old x', 'my x'));
    await apply(
      'columns: { x: { name: lon, ucd: pos.eq.ra }, y: { ucd: pos.eq.dec }, note: { unit: m } }',
      'lab.runs',
    );
    await db.query(`COMMENT ON COLUMN lab.runs.x IS 'new x'; COMMENT ON COLUMN lab.runs.y IS 'new y';
      ALTER TABLE lab.runs DROP note, ADD extra int`);
    await unpublish(db.pool, 'lab');
    expect(await readable('id')).toBe(false);
    const { tables, warnings } = await publish(db.pool, 'lab.runs');
    const { table } = tables[0];
    expect(names(table)).toEqual(['id', 'lon', 'y', 'extra']);
    expect(table.columns.slice(1, 3).map((column) => column.description)).toEqual([
      'my x',
      'new y',
    ]);
    expect(table.position).toEqual({ ra: 'lon', dec: 'y' });
    expect(warnings.join()).toMatch(/`extra` is new/);
    expect(await rows('SELECT lon FROM lab.runs')).toEqual([[2]]);
  });

  test('that no longer fit are dropped one by one, and never bare a hidden column', async () => {
    await db.query('ALTER TABLE lab.runs ADD lon int');
    const { tables, warnings } = await publish(db.pool, 'lab');
    expect(names(tables[0].table)).toEqual(['id', 'x', 'y', 'extra', 'lon']);
    expect(tables[0].table.columns[2].ucd).toBe('pos.eq.dec');
    expect(warnings.join()).toMatch(/no longer fits.*Two columns are called `lon`/);
  });

  test('can show a hidden column again', async () => {
    await apply('columns: { secret: { hidden: false } }', 'lab.runs');
    expect(await rows('SELECT secret FROM lab.runs')).toEqual([['password']]);
  });

  test('are applied whole or not at all', async () => {
    const yaml = 'tables:\n  lab.runs: { description: changed }\n  lab.run: {}';
    await expect(apply(yaml)).rejects.toThrow(/line 3: No table `lab.run`.*`lab.runs`/);
    expect((await entry('lab.runs')).description).toBeUndefined();
    await expect(apply('# nothing')).rejects.toThrow(/holds no metadata/);
    await expect(apply('description: x')).rejects.toThrow(/does not say which table/);
  });

  test('a table that was dropped is unpublished with its schema', async () => {
    await db.query('CREATE TABLE lab.other (a int); DROP TABLE lab.runs');
    expect((await publish(db.pool, 'lab')).warnings).toEqual([
      'lab.runs no longer exists, and is unpublished.',
    ]);
  });
});

describe('an imported table', () => {
  test('keeps its metadata through unpublish and publish, and can then be replaced', async () => {
    await server.import('mine.t', 'name,a,b\nVega,279.2,38.8\n');
    await apply('position: { ra: a, dec: b }\ncolumns: { a: { unit: deg } }', 'mine.t');
    const before = await entry('mine.t');
    expect(before.skyIndexes).toMatchObject([{ kind: 'zones', ra: 'a', dec: 'b' }]);
    await unpublish(db.pool, 'mine.t');
    await expect(rows('SELECT * FROM mine.t')).rejects.toThrow(/^400/);
    await publish(db.pool, 'mine.t');
    expect(await entry('mine.t')).toEqual(before);
    await server.import('mine.t', 'name\nDeneb\n', { mode: 'replace' });
    expect(await rows('SELECT * FROM mine.t')).toEqual([['Deneb']]);
  });

  test('is not mistaken for another table that takes its name', async () => {
    await unpublish(db.pool, 'mine');
    await db.query('DROP TABLE mine.t; CREATE TABLE mine.t (theirs int)');
    expect((await publish(db.pool, 'mine')).tables[0].table.origin).toBe('publish');
  });
});

test.each([
  ['tapwell', /cannot be published/],
  ['tapwell.jobs', /cannot be published/],
  ['pg_catalog.pg_authid', /cannot be published/],
  ['information_schema', /cannot be published/],
  ['TAP_SCHEMA', /no TAP_SCHEMA/],
  ['sky.star', /no table or view `sky.star`. Did you mean `sky.Stars`/],
  ['a.b.c', /not of the form/],
])('publish %s is refused', async (name, message) => {
  await expect(publish(db.pool, name)).rejects.toThrow(message);
});

test("a table that landed in Tapwell's schema is named, with the statement that moves it", async () => {
  const messageOf = (name) => publish(db.pool, name).catch(({ message }) => message);
  expect(await messageOf('tapwell')).toBe('The tables of `tapwell` cannot be published.');
  await db.query('CREATE TABLE tapwell.stray (x int)');
  const move = 'ALTER TABLE "tapwell"."stray" SET SCHEMA public;';
  for (const name of ['tapwell', 'tapwell.stray', 'public.Stray', 'stray']) {
    expect(await messageOf(name)).toContain(`there: ${move} For later ones`);
  }
  await db.query('CREATE TABLE public.neighbour (x int)');
  expect((await publish(db.pool, 'public')).warnings.join()).toContain(move);
  await db.query(move);
  expect((await publish(db.pool, 'public.stray')).tables).toHaveLength(1);
});

test("TAP_SCHEMA can't be unpublished, and an unknown column can't be hidden", async () => {
  await expect(unpublish(db.pool, 'TAP_SCHEMA')).rejects.toThrow(/Nothing is published/);
  const columns = [['feild', { hidden: true }]];
  await expect(publish(db.pool, 'sky', { columns })).rejects.toThrow(/Did you mean `field`/);
});

test('a table without columns does not keep its schema from being published', async () => {
  await db.query(
    'CREATE SCHEMA sparse; CREATE TABLE sparse.none (); CREATE TABLE sparse.t (x int)',
  );
  expect((await publish(db.pool, 'sparse')).tables.map(({ table }) => table.name)).toEqual(['t']);
});
