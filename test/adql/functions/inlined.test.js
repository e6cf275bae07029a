// Tests that the arithmetic that PostgreSQL inlines gives the values of the functions that it
// replaces, which other tests check against astropy, healpy and exact decimals.
import { afterAll, beforeAll, expect, test } from 'vitest';
import { createSky, double, POSITION } from '../sql/geometry/support.js';

let sky;
beforeAll(async () => {
  sky = await createSky('portable');
  const lons = "0, 45, 90, 192.8594779, 315, 359.9999, 360, -10, 1e9, 1e-300, 'NaN', NULL";
  const lats = "0, 30, -30, 41.81, 41.8103149, -41.811, 27.1282524, 27.4, 90, -90, 'NaN', NULL";
  await sky.table(
    'p',
    POSITION,
    `
    SELECT 0, lon, lat FROM unnest(ARRAY[${lons}]::float8[]) AS lon, unnest(ARRAY[${lats}]::float8[]) AS lat
    UNION ALL SELECT i, (i * 137.50776) % 360, asind(i / 750.5 - 1) FROM generate_series(1, 1500) AS i`,
  );
  await sky.table(
    'n',
    [double('x'), { name: 'f', datatype: 'float' }],
    `
    SELECT x, CASE WHEN abs(x) BETWEEN 1e-30 AND 1e30 THEN x END FROM (
      SELECT i / 1000::float8 FROM generate_series(-3000, 3000, 5) AS i
      UNION ALL SELECT sin(i) * 10 ^ (i % 20 - 3) FROM generate_series(1, 2000) AS i
      UNION ALL SELECT unnest('{NaN, NULL, 1e308, 5e-324, -0, 1.9999999999999998, 2.9999999999999996,
        -1e-20, 1e15, 9007199254740992}'::float8[])) AS numbers(x)`,
  );
});
afterAll(() => sky.drop());

/** Returns pairs of an ADQL expression and the SQL that it should equal. */
async function pairs(table, adql, reference, inlined) {
  const { sql } = sky.translate(`SELECT ${adql} FROM ${table}`);
  expect(sql).toContain(`tapwell.${inlined}(`);
  const [{ Output }] = await sky.plan(`SELECT ${adql} FROM ${table}`);
  expect(Output.join()).not.toContain(`${inlined}(`);
  const text = sql.replace(/ FROM (?!.* FROM )/, `, ${reference} FROM `);
  return (await sky.client.query({ text, rowMode: 'array' })).rows;
}
const unequal = (rows) => rows.filter(([a, b]) => !Object.is(a, b));

test.each([0, 1, 5, 8, 9, 16, 17, 24, 25, 29])('HEALPix at order %i', async (order) => {
  const reference = `tapwell.ivo_healpix_index(${order}, ra, dec)`;
  const position = order % 2 ? 'ra, dec' : 'POINT(ra, dec)';
  const adql = `ivo_healpix_index(${order}, ${position})`;
  expect(unequal(await pairs('p', adql, reference, 'healpix_cell'))).toEqual([]);
});

test("a test of a HEALPix index still uses an operator's index on the function", async () => {
  await sky.client.query('CREATE INDEX cells ON sky.p (tapwell.ivo_healpix_index(5, ra, dec))');
  const plan = await sky.plan('SELECT id FROM p WHERE ivo_healpix_index(5, ra, dec) = 100');
  expect(plan.map((node) => node['Index Name'])).toContain('cells');
});

test.each([
  ['ICRS', 'GALACTIC'],
  ['GALACTIC', 'ECLIPTIC'],
  ['FK5', 'ICRS'],
  ['FK4', 'SUPER_GALACTIC'],
])('conversion from %s to %s', async (from, to) => {
  const adql = `ivo_geom_transform('${from}', '${to}', POINT(ra, dec))`;
  const old = `tapwell.convert(tapwell.shape('point', ARRAY[ra, dec]), '${from}', '${to}')`;
  const rows = await pairs('p', adql, old, 'converted_point');
  const isOff = ([a, b]) => {
    if (a === null || b === null) return a !== b;
    const turn = Math.abs(((a[0] - b[0] + 540) % 360) - 180) * Math.cos((b[1] * Math.PI) / 180);
    return !(Math.max(turn, Math.abs(a[1] - b[1])) < 1e-11 && a[0] >= 0 && a[0] <= 360);
  };
  expect(rows.filter(isOff)).toEqual([]);
  const latitudes = await pairs('p', `COORD2(${adql})`, `0`, 'converted_latitude');
  expect(latitudes.map(([lat]) => lat)).toEqual(rows.map(([point]) => point?.[1] ?? null));
});

test('an impossible latitude is still refused', async () => {
  await sky.table('bad', POSITION, [[1, 0, 95]]);
  const converted = "COORD1(ivo_geom_transform('ICRS', 'GALACTIC', POINT(ra, dec)))";
  for (const value of [converted, 'ivo_healpix_index(3, ra, dec)']) {
    await expect(sky.rows(`SELECT ${value} FROM bad`)).rejects.toThrow('latitude 95');
  }
});

test.each([
  ['ROUND', 'round'],
  ['TRUNCATE', 'trunc'],
])('%s works on a number as it is printed', async (name, sqlName) => {
  for (const column of ['x', 'f']) {
    for (const places of [1, 2, 7, 15]) {
      const exact = `${sqlName}(${column}::text::numeric, ${places})::float8`;
      const rows = await pairs('n', `${name}(${column}, ${places})`, exact, `${sqlName}_to`);
      expect(unequal(rows)).toEqual([]);
    }
  }
});

test.each(['MOD(x, 2) < 1', 'MOD(x, 3) >= 2', 'MOD(x, -1) = 0', 'MOD(x, 7) BETWEEN -2 AND 3'])(
  '%s passes the rows that it does in decimals',
  async (test) => {
    expect(sky.translate(`SELECT x FROM n WHERE ${test}`).sql).toContain('tapwell.remainder');
    const inDecimals = `SELECT x FROM n WHERE 1 = CASE WHEN ${test} THEN 1 END`;
    expect(sky.translate(inDecimals).sql).not.toContain('tapwell.remainder');
    expect(await sky.ids(`SELECT x FROM n WHERE ${test}`)).toEqual(await sky.ids(inDecimals));
  },
);

test.each(['10, 10', '0, 0', '192.85, -27.2', '45, 90', '359.9, 1e-320', '225, -87'])(
  'the distance from %s keeps its precision',
  async (centre) => {
    const reference = `tapwell.distance(ra, dec, ${centre})`;
    const rows = await pairs('p', `DISTANCE(ra, dec, ${centre})`, reference, 'distance_from');
    const isOff = ([a, b]) => (b === null || b < 3 ? a !== b : !(Math.abs(a - b) < 1e-12));
    expect(rows.filter(isOff)).toEqual([]);
  },
);
