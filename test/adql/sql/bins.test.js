// Tests that histograms of large tables are counted without a sort, and have the rows that the same
// query has on a table that is not known to be large.
import { afterAll, beforeAll, expect, test } from 'vitest';
import { createSky, double, POSITION, text } from './geometry/support.js';

const COLUMNS = [...POSITION, double('mag'), text('band'), text('big', { dbType: 'numeric' })];
const ROWS = `SELECT i, (i * 137.507764 % 360)::float8, asind(i / 2500.0 - 1), nullif(i % 997, 5) / 64.0,
  chr(97 + i % 3), 1e20 + i % 11 FROM generate_series(1, 4999) AS i`;

let sky;
beforeAll(async () => {
  sky = await createSky('portable');
  const small = await sky.table('small', COLUMNS, ROWS, { index: 'zones' });
  await sky.publish({ ...small, name: 'large', dbName: 'small', rowCount: 1e6 });
});
afterAll(() => sky.drop());

const isSplit = (adql) => sky.translate(adql.replaceAll('$', 'large')).sql.includes('g1000001');

async function expectSameRows(adql) {
  const rowsOf = async (table) => {
    const rows = await sky.rows(adql.replaceAll('$', table));
    return adql.includes('ORDER BY') ? rows : rows.sort();
  };
  const expected = await rowsOf('small');
  expect(expected.length).toBeGreaterThan(1);
  expect(await rowsOf('large')).toEqual(expected);
}

test.each([
  'SELECT FLOOR(mag) AS bin, COUNT(*) FROM $ GROUP BY bin',
  'SELECT ivo_healpix_index(1, ra, dec) AS cell, COUNT(*), AVG(mag) FROM $ GROUP BY cell ORDER BY cell',
  'SELECT TOP 5 2 * ROUND(mag, 1), MAX(ra), COUNT(DISTINCT band) FROM $ GROUP BY ROUND(mag, 1) ORDER BY 2 DESC OFFSET 2',
  'SELECT band, id / 1000, MIN(big), SUM(big) FROM $ GROUP BY band, id / 1000 HAVING COUNT(mag) > 332',
  'SELECT big, FLOOR(dec / 45), UPPER(band), COUNT(*) FROM $ GROUP BY big, FLOOR(dec / 45), UPPER(band) ORDER BY 1, 2, 3',
  'SELECT DISTINCT COUNT(*) AS n FROM $ GROUP BY FLOOR(mag) ORDER BY n',
  'SELECT bin, COUNT(*), MAX(id) FROM (SELECT id, FLOOR(mag) AS bin FROM $) AS s GROUP BY bin',
  'WITH w AS (SELECT * FROM $) SELECT FLOOR(mag), MAX(id) FROM w WHERE id IN (SELECT 2 * id FROM w) GROUP BY FLOOR(mag)',
  'SELECT FLOOR(DISTANCE(ra, dec, 10, 10)) AS r, MIN(DISTANCE(ra, dec, 10, 10)) FROM $ WHERE DISTANCE(ra, dec, 10, 10) < 20 GROUP BY r',
  'SELECT FLOOR(b.mag), COUNT(a.id) FROM $ AS a LEFT JOIN $ AS b ON DISTANCE(a.ra, a.dec, b.ra, b.dec) < 1 AND b.id < 900 GROUP BY FLOOR(b.mag)',
  'SELECT FLOOR(mag), SUM(CASE WHEN id > 1 THEN 5000 / (id - 1) END) FROM $ GROUP BY FLOOR(mag)',
])('%s', async (adql) => {
  expect(isSplit(adql)).toBe(true);
  await expectSameRows(adql);
});

test.each([
  'SELECT band, COUNT(*) FROM $ GROUP BY band',
  'SELECT a.id / 4, MIN(DISTANCE(a.ra + 1, a.dec, b.ra, b.dec)) FROM small AS a, $ AS b WHERE a.id < 20 GROUP BY a.id / 4',
  'SELECT id, FLOOR(mag) FROM $ GROUP BY id, FLOOR(mag) HAVING id < 5',
  'SELECT id / 999, MAX((SELECT MAX(b.mag) FROM $ AS b WHERE b.id = a.id)) FROM $ AS a WHERE id < 1100 AND id > 900 GROUP BY id / 999',
  'SELECT FLOOR(mag), SUM(CASE WHEN id > 1 THEN x END) FROM (SELECT id, mag, 5000 / (id - 1) AS x FROM $) AS s GROUP BY FLOOR(mag)',
])('%s is left as it is', async (adql) => {
  expect(isSplit(adql)).toBe(false);
  await expectSameRows(adql);
});

test('the rows of a sky map are not sorted, even under a limit', async () => {
  const adql =
    'SELECT TOP 100 ivo_healpix_index(1, ra, dec) AS cell, COUNT(*) FROM large GROUP BY cell ORDER BY cell';
  const strategies = (await sky.plan(adql)).flatMap((node) => node.Strategy ?? []);
  expect(strategies).toEqual(['Hashed']);
});

test('a published table that may be a foreign one is left as it is', async () => {
  await sky.client.query('CREATE TABLE sky.remote (mag float8)');
  const columns = [double('mag')];
  await sky.publish({ schema: 'sky', name: 'remote', columns, rowCount: 1e6, origin: 'publish' });
  expect(isSplit('SELECT FLOOR(mag), COUNT(*) FROM remote GROUP BY FLOOR(mag)')).toBe(false);
});
