// Tests publishing from another server's TAP_SCHEMA. The layouts are those of VOLLT's and CADC's
// own scripts, cut down to the columns that matter.
import { afterEach, beforeEach, expect, test } from 'vitest';
import { loadCatalog } from '../../../src/db/catalog/store.js';
import { publish, unpublish } from '../../../src/publish/in-place/publish.js';
import { createDatabase } from '../../support/database.js';

let db;
beforeEach(async () => (db = await createDatabase()));
afterEach(() => db.drop());

const tablesOf = ({ tables }) => tables.map(({ table }) => table);

test("VOLLT's TAP_SCHEMA gives the names and metadata, and is left as it was", async () => {
  await db.query(`
    CREATE SCHEMA raw;
    CREATE TABLE raw.t_src (src_id numeric, alpha float8, delta float8, sz int, internal text);
    COMMENT ON COLUMN raw.t_src.sz IS 'From the comment';
    CREATE TABLE raw.obs (src numeric);
    CREATE TABLE raw.scratch (a int);
    CREATE SCHEMA "TAP_SCHEMA";
    SET LOCAL search_path = "TAP_SCHEMA";
    CREATE TABLE schemas (schema_name varchar, description varchar, utype varchar, dbname varchar);
    CREATE TABLE tables (schema_name varchar, table_name varchar, description varchar, dbname varchar);
    CREATE TABLE columns (table_name varchar, column_name varchar, datatype varchar, size int,
      unit varchar, ucd varchar, principal smallint, std boolean, column_index int, "dbName" varchar,
      coosys_id varchar);
    CREATE TABLE coosys (id varchar, system varchar, equinox varchar, epoch varchar);
    CREATE TABLE keys (key_id varchar, from_table varchar, target_table varchar);
    CREATE TABLE key_columns (key_id varchar, from_column varchar, target_column varchar);
    INSERT INTO schemas VALUES ('TAP_SCHEMA', NULL, NULL, NULL), ('Survey', 'The survey', '', 'raw');
    INSERT INTO tables VALUES ('TAP_SCHEMA', 'TAP_SCHEMA.tables', NULL, NULL),
      ('Survey', 'Survey.Sources', 'All sources', 't_src'), ('Survey', 'OBS', NULL, NULL),
      ('Survey', 'Survey.lost', NULL, NULL);
    INSERT INTO coosys VALUES ('c', 'ICRS', NULL, 'J2016.0');
    INSERT INTO columns VALUES
      ('Survey.Sources', '"size"', 'INTEGER', -1, NULL, NULL, 0, false, 3, 'sz', NULL),
      ('Survey.Sources', 'id', 'BIGINT', -1, NULL, NULL, 1, true, 0, 'src_id', NULL),
      ('survey.sources', 'ALPHA', 'DOUBLE', -1, 'deg', 'pos.eq.ra', 1, false, 1, NULL, 'c'),
      ('Survey.Sources', 'delta', 'DOUBLE', -1, 'deg', 'pos.eq.dec', 1, false, 2, '', 'c'),
      ('OBS', 'src', 'BIGINT', -1, NULL, NULL, 1, false, 0, NULL, NULL),
      ('OBS', 'ghost', 'BIGINT', -1, NULL, NULL, 1, false, 1, NULL, NULL);
    INSERT INTO keys VALUES ('k', 'OBS', 'Survey.Sources');
    INSERT INTO key_columns VALUES ('k', 'src', 'id')`);
  const snapshot = async () =>
    (
      await db.query(`SELECT xmin::text, t::text FROM "TAP_SCHEMA".tables t UNION ALL
      SELECT xmin::text, relname FROM pg_class WHERE relnamespace = '"TAP_SCHEMA"'::regnamespace ORDER BY 2`)
    ).rows;
  const before = await snapshot();

  const published = await publish(db.pool, 'TAP_SCHEMA');
  const [sources, obs] = tablesOf(published);
  expect(sources).toMatchObject({
    schema: 'Survey',
    name: 'Sources',
    dbSchema: 'raw',
    dbName: 't_src',
    description: 'All sources',
    position: { ra: 'ALPHA', dec: 'delta' },
    columns: [
      { name: 'id', dbName: 'src_id', datatype: 'long', dbType: 'numeric', std: true },
      { name: 'ALPHA', dbName: 'alpha', unit: 'deg', coosys: { system: 'ICRS', epoch: 'J2016.0' } },
      { name: 'delta' },
      { name: 'size', dbName: 'sz', principal: false, description: 'From the comment' },
    ],
  });
  expect(obs.foreignKeys).toEqual([
    { target: { schema: 'Survey', name: 'Sources' }, columns: [{ from: 'src', to: 'id' }] },
  ]);
  expect(published.warnings.join('\n')).toMatch(
    /Survey.lost is left out[^]*`ghost` that the table lacks/,
  );
  expect((await loadCatalog(db.pool)).schemas).toContainEqual({
    name: 'Survey',
    description: 'The survey',
  });

  for (const name of ['survey', 'raw']) {
    expect(tablesOf(await publish(db.pool, name)).map((table) => table.name)).toEqual([
      'Sources',
      'OBS',
    ]);
  }
  expect(tablesOf(await publish(db.pool, 'raw.t_src'))[0]).toEqual(sources);
  expect(tablesOf(await publish(db.pool, 'raw.scratch'))[0].schema).toBe('raw');
  await unpublish(db.pool, 'survey');
  expect(await snapshot()).toEqual(before);
});

test("CADC's tap_schema gives xtypes, and its restricted tables are published only by name", async () => {
  await db.query(`
    CREATE SCHEMA caom; CREATE SCHEMA tap_schema;
    CREATE TABLE caom.plane (bounds float8[], matrix real[], uri text, n int);
    CREATE TABLE caom.private (a int);
    CREATE TABLE tap_schema.tables (obsolete int);
    CREATE TABLE tap_schema.tables11 (schema_name text, table_name text, owner_id text, read_anon int);
    CREATE TABLE tap_schema.columns11 (table_name text, column_name text, datatype text,
      arraysize text, xtype text, indexed int);
    INSERT INTO tap_schema.tables11 VALUES ('caom', 'caom.Plane', 'someone', 1), ('caom', 'caom.private', 'someone', 0);
    INSERT INTO tap_schema.columns11 VALUES ('caom.Plane', 'bounds', 'double', '2', 'interval', 1),
      ('caom.Plane', 'matrix', 'float', '2x2', NULL, 0), ('caom.Plane', 'URI', 'char', '*', 'uri', 0),
      ('caom.Plane', 'n', 'int', NULL, 'point', 0)`);
  const published = await publish(db.pool, 'tap_schema');
  expect(tablesOf(published).map(({ columns }) => columns)).toEqual([
    [
      { name: 'bounds', datatype: 'double', arraysize: '2', xtype: 'interval', indexed: true },
      { name: 'matrix', datatype: 'float', arraysize: '2x2' },
      { name: 'URI', dbName: 'uri', datatype: 'unicodeChar', arraysize: '*', xtype: 'uri' },
      { name: 'n', datatype: 'int' },
    ],
    [{ name: 'a', datatype: 'int' }],
  ]);
  expect(published.warnings).toEqual([]);
  expect(tablesOf(published).map(({ access }) => access)).toEqual([undefined, { groups: [] }]);
  expect(tablesOf(await publish(db.pool, 'caom.private'))[0].columns).toHaveLength(1);
});
