// Tests a table's page without a browser: its description, the ADQL of its form, and its coverage.
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { readCoverage } from '../../../src/plugins/console/browser/pages/coverage.js';
import { TESTS, writeSearch } from '../../../src/plugins/console/browser/pages/search-query.js';
import { readResult } from '../../../src/plugins/console/browser/result/read.js';
import { publish, unpublish } from '../../../src/publish/in-place/publish.js';
import { applyFile } from '../../../src/publish/metadata/commands.js';
import { parseMetadata } from '../../../src/publish/metadata/file.js';
import { startTestServer } from '../../support/server.js';

const NO_CONE = { lon: '', lat: '', radius: '', unit: 'arcmin' };
let server, odd;

const get = (name) => fetch(`${server.url}/console/table?${new URLSearchParams({ name })}`);
const describeTable = async (name) => (await get(name)).json();
const idsOf = async (adql) => (await server.rows(adql)).map(([id]) => id).sort();

function filter(name, label, value = '') {
  const column = odd.columns.find((candidate) => candidate.name === name);
  return { column, value, test: TESTS[column.kind].find((test) => test.label === label) };
}

beforeAll(async () => {
  server = await startTestServer();
  await server.db.query(String.raw`
    CREATE SCHEMA s;
    CREATE TABLE s."Odd ""one""" (id int, ra float8, "dec" float8, "it's ""x""" text, "select" bigint,
      "B" real, b real, ok boolean, seen timestamp, list int[], secret text);
    INSERT INTO s."Odd ""one""" VALUES
      (1, 10.684583, 41.269167, 'O''Neil -- 5%_\', 9007199254740993, 1.1, 9, true, '2024-03-21 12:30', '{1}', 'x'),
      (2, 359.99, -0.5, 'O''Neil -- 5000\', 9007199254740992, -2, 1, false, '2020-01-01', NULL, 'y');
    CREATE TABLE s.gone (n int);
    CREATE TABLE s.sorted AS SELECT n * 360.0::float8 / 250000 AS ra, 0::float8 AS "dec"
      FROM generate_series(1, 250000) AS n;
    CREATE VIEW s.sorted_view AS TABLE s.sorted;
    ANALYZE s.sorted`);
  await publish(server.db.pool, 's', { columns: [['secret', { hidden: true }]] });
  await unpublish(server.db.pool, 's.gone');
  await server.context.queryContext.catalog.reload();
  odd = await describeTable('s."Odd ""one"""');
});

afterAll(() => server.close());

test('hidden columns and unpublished tables are not described', async () => {
  expect(odd.columns).toHaveLength(10);
  expect(JSON.stringify(odd)).not.toContain('secret');
  expect((await get('s.gone')).status).toBe(404);
  expect(await (await get('s.gon')).text()).not.toContain('gone');
});

describe('the form', () => {
  test.each([
    [`it's "x"`, 'is', "O'Neil -- 5%_\\", [1]],
    [`it's "x"`, 'is', "' OR 'a' = 'a", []],
    [`it's "x"`, 'contains', '5%_\\', [1]],
    [`it's "x"`, 'starts with', "o'neil", [1, 2]],
    [`it's "x"`, 'is', '', [1, 2]],
    ['select', 'is', '9007199254740993', [1]],
    ['B', 'is less than', ' −1.5', [2]],
    ['B', 'is', '1.1', [1]],
    ['B', 'is at most', '1.1', [1, 2]],
    ['b', 'is at least', '+5', [1]],
    ['ok', 'is false', '', [2]],
    ['seen', 'is', '2024-03-21 12:30', [1]],
    ['seen', 'is before', '2024-03-21', [2]],
    ['list', 'has no value', '', [2]],
  ])('finds the rows where %s %s %s', async (name, label, value, ids) => {
    expect(await idsOf(writeSearch(odd, NO_CONE, [filter(name, label, value)]))).toEqual(ids);
  });

  test.each([
    ['10.6846', '41.2692', '1', 'arcsec', [1]],
    ['00:42:44.3', '+41:16:09', '1', 'arcsec', [1]],
    ['0h42m44.3s', '41° 16′ 09″', '1', 'arcsec', [1]],
    ['0', '-00 30 00', '1', 'arcmin', [2]],
    ['0', '-0.5', '30', 'arcsec', []],
    ['5', '20', '30', 'deg', [1, 2]],
  ])('finds the rows around %s %s', async (lon, lat, radius, unit, ids) => {
    expect(await idsOf(writeSearch(odd, { lon, lat, radius, unit }, []))).toEqual(ids);
  });

  test("takes a cone in the table's own frame", async () => {
    await server.db.query('CREATE TABLE s.plane AS SELECT 1 AS id, 30.5::float8 l, 2.5::float8 b');
    await publish(server.db.pool, 's.plane');
    const yaml = 'position: { ra: l, dec: b }\ncolumns: { l: { coosys: galactic } }';
    await applyFile(server.db.pool, parseMetadata(yaml, 'm.yaml'), 's.plane');
    await server.context.queryContext.catalog.reload();
    const plane = await describeTable('s.plane');
    expect(plane.position.frame).toBe('galactic');
    const cone = { lon: '30:30:00', lat: '2.5', radius: '1', unit: 'arcsec' };
    expect(await idsOf(writeSearch(plane, cone, []))).toEqual([1]);
  });

  test.each([
    [{ lon: '1' }, /needs both coordinates and a radius/],
    [{ lon: '25:00:00', lat: '0', radius: '1' }, /Right ascension must be/],
    [{ lon: '1', lat: '10:61:00', radius: '1' }, /Declination must be/],
    [{ lon: '1', lat: '1', radius: '1,5' }, /radius must be/],
  ])('refuses the cone %o', (cone, message) => {
    expect(() => writeSearch(odd, { ...NO_CONE, ...cone }, [])).toThrow(message);
  });

  test.each([
    ['B', '1 OR 1 = 1', /B needs a number/],
    ['seen', '21/03/2024', /seen needs a date/],
  ])('refuses for %s the value %s', (name, value, message) => {
    expect(() => writeSearch(odd, NO_CONE, [filter(name, 'is', value)])).toThrow(message);
  });
});

describe('the coverage', () => {
  async function coverageOf(name, changes) {
    const run = async (adql, MAXREC) =>
      readResult((await server.sync(adql, { FORMAT: 'json', MAXREC })).body);
    const { result, caption } = await readCoverage(
      { ...(await describeTable(name)), ...changes },
      run,
    );
    return { caption, lons: result.rows.map(([lon]) => Number(lon)) };
  }

  test('of a small table has every row', async () => {
    const expected = { caption: 'Every row of the table.', lons: [10.684583, 359.99] };
    expect(await coverageOf(odd.name)).toEqual(expected);
  });

  test('of a large table is a sample from all of it', async () => {
    const { caption, lons } = await coverageOf('s.sorted');
    expect(caption).toMatch(/^A random sample of [\d,]+ of about 250,000 rows/);
    expect(new Set(lons.map((lon) => Math.floor(lon / 30) % 12)).size).toBe(12);
    expect(lons.length).toBeLessThan(12_000);
  });

  test.each([
    ['a view', 's.sorted_view', {}],
    ['a table that has outgrown its count', 's.sorted', { rowCount: 30_000 }],
  ])('of %s says that it is only the start', async (_, name, changes) => {
    const { caption } = await coverageOf(name, changes);
    expect(caption).toMatch(/^Only 20,000 rows .* not a random sample/);
  });
});
