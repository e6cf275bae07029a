// Tests that q3c's functions use every kind of sky index, and return what the real q3c returns.
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { GEOMETRIES } from '../../../support/database.js';
import { createSky, double, POSITION, shape } from '../../sql/geometry/support.js';

const lattice = (rows, shift) =>
  `SELECT i, (i * 137.50776405 + ${shift}) % 360, asind((2 * ((i * 7919::int8) % ${rows}) + 1.0) / ${rows} - 1)
   FROM generate_series(1, ${rows}) AS i`;

/** Each query is also valid SQL on a database that has q3c. */
const QUERIES = [
  ...[
    'q3c_radial_query(ra, dec, 0.5, 20, 3)',
    "'t' = Q3C_RADIAL_QUERY(ra, dec, 10, +89, 3)",
    "q3c_radial_query(ra, dec, -10, -20, 3) = 'true' AND id > 5",
    'q3c_radial_query(ra, dec, 10, 20, 3) = TRUE OR q3c_join(200, -5, ra, dec, 3)',
    "NOT q3c_join(10, 20, ra, dec, 3) = 'f'",
    'q3c_dist(ra, dec, 10, 20) * 60 < 180',
    "q3c_poly_query(ra, dec, '{357,0, 5,0, 5,6, 1,2, 357,6}')",
    "'t' = q3c_poly_query(ra, dec, ARRAY[10, -5, 10, 2.5, 17, 2.5, 17, -5, 10, -5])",
    "q3c_poly_query(ra, dec, '((0, 85), (120, 85), (240, 85))'::polygon)",
  ].map((condition) => `SELECT id FROM $ WHERE ${condition}`),
  'SELECT u.id, s.id FROM sky.few u, $ s WHERE q3c_join(u.ra, u.dec, s.ra, s.dec, 1)',
  "SELECT u.id, s.id FROM sky.few u LEFT JOIN $ s ON 't' = q3c_join(u.ra, u.dec, s.ra, s.dec, 0.7)",
  "SELECT u.id, s.id FROM $ s, sky.few u WHERE 't' = q3c_radial_query(s.ra, s.dec, u.ra, u.dec, 1)",
];

describe.each(GEOMETRIES)('%s', (geometry) => {
  const indexes = geometry === 'pgsphere' ? ['zones', 'pgsphere', 'q3c'] : ['zones'];
  let sky;
  beforeAll(async () => {
    sky = await createSky(geometry);
    for (const index of indexes.filter(sky.has)) {
      await sky.table(index, POSITION, lattice(20000, 0), { index });
    }
    await sky.table('few', POSITION, lattice(20, 1));
    const outline = [0, 0, 10, 0, 10, 10];
    await sky.table(
      'fields',
      [shape('p', 'polygon'), double('a', { arraysize: '*' })],
      [[outline, outline]],
    );
  });
  afterAll(() => sky.drop());

  async function expectIndexScan(adql, index) {
    const scans = (await sky.plan(adql)).filter((node) => node['Relation Name'] === index);
    const conditions = scans.map((node) => node['Index Cond'] ?? node['Recheck Cond']);
    expect(conditions).toEqual(scans.map(() => expect.stringMatching(/floor|<@|&&|q3c/)));
    expect(scans).not.toEqual([]);
  }

  describe.each(indexes)('index: %s', (index) => {
    test.for(QUERIES)('%s', async (query, { skip }) => {
      if (!sky.has(index)) skip();
      const adql = query.replace('$', `sky.${index}`);
      await expectIndexScan(adql, index);
      const ids = await sky.ids(adql);
      expect(ids.length).toBeGreaterThan(3);
      if (!sky.has('q3c')) return;
      // q3c has two forms of q3c_poly_query, so PostgreSQL needs the type of a literal.
      const text = adql.replace("}'", "}'::float8[]");
      const { rows } = await sky.client.query({ text, rowMode: 'array' });
      expect(ids).toEqual(rows.map((row) => row.join(' ')).sort());
    });

    test("the cone that the Gaia archive's form writes uses it too", async ({ skip }) => {
      if (!sky.has(index)) skip();
      const moved = 'EPOCH_PROP_POS(15, -33, 0, .09, .02, 111.4, 2000, 2016.0)';
      const circle = `CIRCLE('ICRS', COORD1(${moved}), COORD2(${moved}), 0.01)`;
      const adql = `SELECT id FROM sky.${index} WHERE CONTAINS(POINT('ICRS', ra, dec), ${circle}) = 1`;
      await expectIndexScan(adql, index);
    });
  });

  test.each([
    ['q3c_dist(0, 0, 90, 0), q3c_dist(NULL, 0, 0, 0)', [expect.closeTo(90, 10), null]],
    [
      'q3c_join(0, 0, 0, 1, 2), q3c_join(0, 0, 0, 0, 0), q3c_join(0, 0, 0, 1, NULL)',
      [true, false, null],
    ],
    ["'f' = q3c_radial_query(0, 0, 0, 3, 2), q3c_radial_query(0, 0, 0, 3, 2) = 1", [true, false]],
    [
      'q3c_poly_query(8, 1, p), q3c_poly_query(8, 1, a), q3c_poly_query(1, 8, a)',
      [true, true, false],
    ],
    ['q3c_poly_query(8, 1, ARRAY[0, 0, COORD1(POINT(10, 0)), 0, 10, 10])', [true]],
    ['ARRAY[1, 2.5], ARRAY[1, NULL][2], CARDINALITY(ARRAY[1, 2, 3])', [[1, 2.5], null, 3]],
    [
      "'((0,0),(2,0),(2,1))'::polygon, q3c_poly_query(1, 1, '0 0 9 0 0 9')",
      [[0, 0, 2, 0, 2, 1], true],
    ],
  ])('%s', async (items, expected) => {
    expect(await sky.rows(`SELECT ${items} FROM sky.fields`)).toEqual([expected]);
  });

  test.each([
    ["q3c_poly_query(ra, dec, '{0, 0, 1 0, 1, 1}')", 'Cannot read the vertices'],
    ["q3c_poly_query(ra, dec, '{0, 0, 1, x, 1, 1}')", "`'x'` is not a number"],
    ['q3c_poly_query(ra, dec, ARRAY[0, 0, 1, 0, 1])', 'pairs of numbers'],
    ["q3c_join(ra, dec, 1, 2, 'a')", 'Argument 5 of q3c_join must be a number'],
    ['q3c_radial_query(ra, dec, 10, 95, 1)', 'latitude'],
  ])('%s is refused', (condition, message) => {
    expect(() => sky.translate(`SELECT id FROM sky.few WHERE ${condition}`)).toThrow(message);
  });
});
