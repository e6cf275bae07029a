// Tests the `ivo_` functions. Expected values come from the IVOA catalogue's worked examples, from
// simple arithmetic, and from make-reference.py.
import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { IVOA_FUNCTIONS } from '../../../../src/adql/functions/ivoa.js';
import { translate } from '../../../../src/adql/translate.js';
import { createDatabase, GEOMETRIES } from '../../../support/database.js';

const reference = JSON.parse(readFileSync(new URL('reference.json', import.meta.url)));

const table = (name, ...columns) => ({ schema: 'public', name, columns });
const catalog = {
  tables: [
    table('one', { name: 'k', datatype: 'int' }),
    table('many', { name: 'k', datatype: 'int' }),
    table(
      'sample',
      { name: 'x', datatype: 'float' },
      { name: 'word', datatype: 'char', arraysize: '*' },
    ),
  ],
};
const SET_UP = `
  CREATE TABLE public.one AS SELECT 1 AS k;
  CREATE TABLE public.many AS SELECT generate_series(0, 19999) AS k;
  CREATE TABLE public.sample (x float4, word text);
  INSERT INTO public.sample VALUES (NULL, 'a'), ('NaN', NULL), ('-Infinity', 'a'), (0, NULL), (0.5, NULL),
    (1, NULL), (4, NULL), (4.5, NULL), ('Infinity', NULL)`;

const STAR = '7.606083572, 11.79044105';

/** Returns the distance in degrees. It is accurate only for points that are close together. */
function separation([lon1, lat1], [lon2, lat2]) {
  const across = ((lon1 - lon2 + 540) % 360) - 180;
  return Math.hypot(across * Math.cos((lat1 * Math.PI) / 180), lat1 - lat2);
}

test('docs/reference/functions.md lists every function', () => {
  const page = readFileSync(
    new URL('../../../../docs/reference/functions.md', import.meta.url),
    'utf8',
  );
  for (const { name } of IVOA_FUNCTIONS) expect(page).toContain(`\`${name}(`);
});

describe.each(GEOMETRIES)('%s', (geometry) => {
  let db;
  beforeAll(async () => {
    db = await createDatabase({ pgsphere: geometry === 'pgsphere' });
    await db.query(SET_UP);
  });
  afterAll(() => db.drop());

  const sqlOf = (adql) => translate(adql, { catalog, geometry }).sql;
  async function row(list, from = 'one') {
    const text = sqlOf(`SELECT ${list} FROM ${from}`);
    return (await db.query({ text, rowMode: 'array' })).rows[0];
  }
  const value = async (expression, from) => (await row(expression, from))[0];

  test.each([
    ['ivo_healpix_index(0, 1, 1)', '4'],
    ['ivo_healpix_index(17, 1, 1)', '81609757711'],
    ['ivo_healpix_index(17, 359, -1)', '73009064944'],
    ["ivo_healpix_index(17, POINT('ICRS', 1, 1))", '81609757711'],
    ['ivo_healpix_index(17, CENTROID(CIRCLE(359, -1, 3)))', '73009064944'],
    ['ivo_healpix_index(5, NULL, 1)', null],
    ['ivo_healpix_index(5, NULL)', null],
    ['ivo_healpix_center(0, 6)', [180, 0]],
    ['ivo_healpix_center(0, NULL)', null],
    ["ivo_geom_transform('ICRS', 'FK5', NULL)", null],
    ["ivo_to_jd(CAST('2000-01-02T12:00:00' AS TIMESTAMP))", 2451546],
    ["ivo_to_jd('1910-12-31T06:00:00')", 2419036.75],
    ['ivo_to_jd(NULL)', null],
    ["ivo_to_mjd(CAST('2000-01-02T12:00:00' AS TIMESTAMP))", 51545.5],
    ["ivo_to_mjd('1910-12-31T06:00:00')", 19036.25],
    ["ivo_to_mjd('1858-11-17T06:00:00+06:00')", 0],
    ['ivo_to_mjd(NULL)', null],
    ["ivo_nocasematch('abcabc', 'ab%')", 1],
    ["ivo_nocasematch('ABcabc', 'ab__bc')", 1],
    ["ivo_nocasematch('abcabc', '%BC')", 1],
    ["ivo_nocasematch('abcabc', 'abcab')", 0],
    ["ivo_nocasematch(NULL, '%')", 0],
    ["ivo_hasword('Miller and Urey have', 'miller')", 1],
    ["ivo_hasword('shown that a primordial', 'soup')", 0],
    ["ivo_hasword('shown that a primordial', 'shown primordial')", 1],
    ["ivo_hasword('shown that a primordial', 'shown soup')", 0],
    ["ivo_hasword('shown that a primordial', 'that')", 1],
    ["ivo_hasword('X-ray/UV galaxies near NGC1275', 'galaxy uv ngc ngc1275')", 1],
    ["ivo_hasword('starburst', 'star')", 0],
    ["ivo_hasword(NULL, 'star')", 0],
    ["ivo_hashlist_has('Red#green#blue', 'red')", 1],
    ["ivo_hashlist_has('red#green#blue', 're')", 0],
    ["ivo_hashlist_has('red#green#blue', 'red#green')", 0],
    ["ivo_hashlist_has(NULL, 'red')", 0],
    ['ivo_interval_overlaps(-3, -2, 2, 3)', 0],
    ['ivo_interval_overlaps(-2, 55.3, 2, 3)', 1],
    ['ivo_interval_overlaps(2, 3, -2, 55.3)', 1],
    ['ivo_interval_overlaps(-2, 55.3, 3, 2)', 0],
    ['ivo_interval_overlaps(-2, 2, 2, 3)', 1],
    ['ivo_interval_overlaps(0, 9007199254740992, 9007199254740993, 9007199254740994)', 0],
    ["ivo_interval_overlaps(0, CAST('NaN' AS REAL), 2, 3)", 0],
    ['ivo_interval_overlaps(0, NULL, 2, 3)', 0],
    ["ivo_dms_to_degrees('-00:15:00')", -0.25],
    ["ivo_dms_to_degrees('+0d15m0s')", 0.25],
    ["ivo_dms_to_degrees(' -0 15 00. ')", -0.25],
    ["ivo_dms_to_degrees('-001500')", -0.25],
    ...['', 'north', '1:2', '1:60:0', '1:2:61', '1.5:2:3', '1h2m3s', '--1:2:3', '361:0:0'].map(
      (text) => [`ivo_dms_to_degrees('${text}')`, null],
    ),
    ...['25:00:00', '-1:2:3', '1d2m3s'].map((text) => [`ivo_hms_to_degrees('${text}')`, null]),
  ])('%s is %j', async (expression, expected) => {
    expect(await value(expression)).toEqual(expected);
  });

  test.each([
    ...['3:34:45.4', '3h34m45.4s', '3H34M45.4S', '033445.4'].map((text) => [
      `ivo_hms_to_degrees('${text}')`,
      [53.6891667],
      7,
    ]),
    ...['42:9:6.768', '42d9m6.768s', '42D9M6.768S'].map((text) => [
      `ivo_dms_to_degrees('${text}')`,
      [42.15188],
      12,
    ]),
    [
      'ivo_healpix_center(17, ivo_healpix_index(17, 23.4, 56.7))',
      [23.399843462947466, 56.70016214363192],
      12,
    ],
    ...[
      ['125, 300, -428.8, 52.51, 2016.0, 1992.25', [7.604061404627978, 11.7932703828279], 12],
      ['125, 300, -428.8, 52.51, 2016.0, 1875.0', [7.594068213694308, 11.807251375203935], 12],
      ['125, 300, -428.8, NULL, 2016.0, 1875.0', [7.594079587029898, 11.807235464326332], 12],
      ['125, 300, NULL, NULL, 2016.0, 1875.0', [7.594080321498365, 11.790440798509207], 12],
      // The catalogue calls this example approximate, as it replaces a missing parallax with a
      // small one.
      ['NULL, 300, -428.8, 52.51, 2016.0, 1875.0', [7.594079587020846, 11.807235464339055], 10],
    ].map(([rest, ...expected]) => [`ivo_epoch_prop_pos(${STAR}, ${rest})`, ...expected]),
    ["ivo_geom_transform('ICRS', 'GALACTIC', POINT(120, -23))", [241.121831182, 3.62785788087], 8],
    [
      "ivo_geom_transform('FK4', 'GALACTIC', CIRCLE(189.70303055, 22.96240006, 3))",
      [275.00025405, 84.99996154, 3],
      8,
    ],
    // The catalogue's numbers are those for ICRS, which is 0.02 arcseconds from FK5.
    [
      "ivo_geom_transform('GALACTIC', 'FK5', POLYGON(5, 3, 4, 4, 4.5, 2))",
      [266.44721, -23.10731, 264.95088, -23.434037, 267.09936, -24.051919],
      4,
    ],
  ])('%s is near %j', async (expression, expected, digits) => {
    const near = expected.map((number) => expect.closeTo(number, digits));
    expect([await value(expression)].flat()).toEqual(near);
  });

  test.each([
    ['ivo_healpix_index(30, 1, 1)', 'order 30 is outside 0 to 29'],
    ['ivo_healpix_index(3, 1, 91)', 'latitude 91'],
    ['ivo_healpix_center(0, 12)', 'no HEALPix cell 12 at order 0'],
    ['ivo_healpix_center(1, -1)', 'no HEALPix cell -1'],
    ['ivo_healpix_center(17, 23.2)', 'must be an integer'],
    ['ivo_epoch_prop_pos(NULL, 11, 125, 300, NULL, NULL, 2016.0, 1875.0)', 'is NULL'],
    [`ivo_epoch_prop_pos(${STAR}, 125, 300, -428.8, 52.51, NULL, 1875.0)`, 'is NULL'],
    ["ivo_geom_transform('icrs', 'FK5', POINT(1, 2))", 'does not know this frame'],
    ["ivo_geom_transform('ICRS', 'FK5', POINT('GALACTIC', 1, 2))", 'GALACTIC, not in ICRS'],
    ["ivo_to_jd('yesterday')", 'is not a timestamp'],
    ['ivo_histogram(k, 1, 1, 5)', 'the lower below the upper'],
    ['ivo_histogram(k, 0, 1, 2000000000)', '1 to 10000 bins'],
  ])('%s is refused', (expression, cause) => expect(value(expression)).rejects.toThrow(cause));

  test('HEALPix cells and their centres agree with astropy_healpix', async () => {
    for (const [order, lon, lat, index, centre] of reference.healpix) {
      const calls = `ivo_healpix_index(${order}, ${lon}, ${lat}), ivo_healpix_center(${order}, ${index})`;
      const [ourIndex, ourCentre] = await row(calls);
      expect(ourIndex, calls).toBe(index);
      expect(separation(ourCentre, centre), calls).toBeLessThan(1e-11);
    }
  });

  test('each HEALPix cell holds its own centre', async () => {
    const strays = 'many WHERE k < 12288 AND k <> ivo_healpix_index(5, ivo_healpix_center(5, k))';
    expect(await value('COUNT(*)', strays)).toBe('0');
  });

  test('motions and frames agree with astropy', async () => {
    const calls = [
      ...reference.motions.map(([args, point]) => [`ivo_epoch_prop_pos(${args})`, point]),
      ...reference.transforms.map(([from, to, lon, lat, point]) => [
        `ivo_geom_transform('${from}', '${to}', POINT(${lon}, ${lat}))`,
        point,
      ]),
    ];
    for (const [call, point] of calls) {
      expect(separation(await value(call), point), call).toBeLessThan(1e-9);
    }
  });

  test('a transformed point keeps its place on the sky', async () => {
    const moved = "ivo_geom_transform('ICRS', 'GALACTIC', POINT(120, -23))";
    const tests = ["'GALACTIC', 241.12, 3.63", "'ICRS', 120, -23", "'ICRS', 241.12, 3.63"].map(
      (centre) => `CONTAINS(${moved}, CIRCLE(${centre}, 0.01))`,
    );
    expect(await row(tests.join(', '))).toEqual([1, 1, 0]);
  });

  test('ivo_string_agg passes over NULL, and gives the empty string for no values', async () => {
    const both = "ivo_string_agg(word, ' <//> '), ivo_string_agg(DISTINCT word, ',')";
    expect(await row(both, 'sample')).toEqual(['a <//> a', 'a']);
    expect(await row(both, 'sample WHERE x = 99')).toEqual(['', '']);
  });

  test('ivo_histogram counts underflows, bins and overflows', async () => {
    expect(await value('ivo_histogram(x, 0, 4, 4)', 'sample')).toEqual([3, 2, 1, 0, 1, 2]);
  });

  test('ivo_histogram adds up the counts of parallel workers', async () => {
    const text = sqlOf('SELECT ivo_histogram(k, 1000, 16000, 3) AS counts FROM many');
    const results = await db.query(`
      SET LOCAL parallel_setup_cost = 0; SET LOCAL min_parallel_table_scan_size = 0;
      EXPLAIN ${text}; ${text}`);
    expect(JSON.stringify(results[2].rows)).toContain('Partial Aggregate');
    expect(results[3].rows).toEqual([{ counts: [1000, 5000, 5000, 5001, 3999] }]);
  });

  test('ivo_normal_random has the mean, spread and tails of a normal distribution', async () => {
    const draws = '(SELECT ivo_normal_random(10, 5) AS r FROM many) AS draws';
    const text = sqlOf(
      `SELECT AVG(r) AS mean, STDDEV(r) AS spread,
        AVG(CASE WHEN ABS(r - 10) > 10 THEN 1.0 ELSE 0.0 END) AS tails FROM ${draws}`,
    );
    const [, { rows }] = await db.query(`SELECT setseed(0.5); ${text}`);
    expect(rows[0]).toEqual({
      mean: expect.closeTo(10, 0.5),
      spread: expect.closeTo(5, 0.5),
      tails: expect.closeTo(0.0455, 2),
    });
  });
});
