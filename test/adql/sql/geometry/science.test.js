// Tests nearest rows, ranges, converted positions and FULL JOINs: that they reach each kind of sky
// index, and that their rows equal those of a search by brute force.
import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { GEOMETRIES } from '../../../support/database.js';
import { between, distance, positions } from './oracle.js';
import { createSky, expectClose, int, POSITION } from './support.js';

const sample = (arbitrary, numRuns, seed) => fc.sample(arbitrary, { seed, numRuns });
const RAD = Math.PI / 180;
const even = fc.tuple(
  between(0, 360),
  between(-1, 1).map((z) => Math.asin(z) / RAD),
);
const TIES = Array(4).fill([10.5, 10]);
const MISSING = [
  [null, 5],
  [5, null],
  [NaN, 10],
];
const STARS = [...MISSING, ...TIES, ...sample(positions, 500, 1), ...sample(even, 3500, 2)].map(
  (p, id) => [id, ...p],
);
const TARGETS = [[10, 10], [10, 10], [0, 90], [359.999, 0], [null, 0], ...sample(even, 10, 3)].map(
  (p, id) => [id, ...p],
);

const isPlaced = ([, ra, dec]) => Number.isFinite(ra) && Number.isFinite(dec);
const apart = (a, b) => (isPlaced(a) && isPlaced(b) ? distance(a.slice(1), b.slice(1)) : 999);
const nearest = (to, stars = STARS) =>
  stars
    .map((star) => [apart(star, to), star])
    .sort(([a], [b]) => a - b)
    .map(([, star]) => star);
const idsOf = (stars) => stars.map(([id]) => String(id)).sort();

/** Converts by the classical formulas, with astropy's pole and node in ICRS. */
function galactic([, ra, dec]) {
  const [a, d, pole] = [(ra - 192.85947789477606) * RAD, dec * RAD, 27.128252414968028 * RAD];
  const { sin, cos } = Math;
  const turn = Math.atan2(cos(d) * sin(a), sin(d) * cos(pole) - cos(d) * sin(pole) * cos(a));
  const b = 90 - distance([ra, dec], [192.85947789477606, 27.128252414968028]);
  return [(122.9319249 - turn / RAD + 360) % 360, b];
}
const G = "ivo_geom_transform('ICRS', 'GALACTIC', POINT(s.ra, s.dec))";

const KINDS = [
  ['portable', 'zones'],
  ['pgsphere', 'pgsphere'],
  ['pgsphere', 'q3c'],
];
describe.each(KINDS.filter(([geometry]) => GEOMETRIES.includes(geometry)))(
  '%s, %s',
  (geometry, index) => {
    let sky;
    beforeAll(async () => {
      sky = await createSky(geometry);
      await sky.client.query('SET random_page_cost = 1.1');
      await sky.table('stars', POSITION, STARS, { index: sky.has(index) ? index : 'zones' });
      await sky.table('targets', POSITION, TARGETS);
      const odd = 'SELECT generate_series(1, 3999, 2)';
      await sky.table('odd', [int('id')], odd);
      await sky.table('keyed', [int('id', { indexed: true })], odd, { index: '(id)' });
    });
    afterAll(() => sky.drop());

    /** Returns the rows of a query, which may read the whole of a table only so many times. */
    async function searched(adql, scans = 0, table = 'stars') {
      const { sql } = sky.translate(adql);
      const { rows } = await sky.client.query(`EXPLAIN (ANALYZE, TIMING OFF, FORMAT JSON) ${sql}`);
      const flatten = (node) => [node, ...(node.Plans ?? []).flatMap(flatten)];
      const loops = flatten(rows[0]['QUERY PLAN'][0].Plan)
        .filter((node) => node['Node Type'] === 'Seq Scan' && node['Relation Name'] === table)
        .reduce((sum, node) => sum + node['Actual Loops'], 0);
      expect(loops, adql).toBeLessThanOrEqual(scans);
      return sky.rows(adql);
    }
    const searchedIds = async (...args) =>
      (await searched(...args)).map((row) => row.join(' ')).sort();

    test.each([
      [10, 10],
      [0, 90],
      [359.9, -0.1],
      [200, -60],
    ])('the nearest rows to %s, %s', async (ra, dec) => {
      const order = nearest([0, ra, dec]).map(([id]) => id);
      const adql = `SELECT TOP 3 id FROM stars ORDER BY DISTANCE(ra, dec, ${ra}, ${dec}), id`;
      expect((await searched(adql)).flat()).toEqual(order.slice(0, 3));
      expect((await searched(`${adql} OFFSET 9`)).flat()).toEqual(order.slice(9, 12));
    });

    test.each([
      'SELECT TOP 6 id, 3600 * DISTANCE(POINT(10, 10), POINT(ra, dec)) AS d FROM stars ORDER BY d, id',
      'SELECT TOP 6 id FROM (SELECT id, DISTANCE(ra, dec, 10, 10) AS d FROM stars) AS q ORDER BY d, id',
      'WITH w AS (SELECT * FROM stars) SELECT TOP 6 id FROM w ORDER BY DISTANCE(ra, dec, 10, 10), id',
      'SELECT TOP 6 id FROM stars WHERE DISTANCE(ra, dec, 0, 0) < 100 ORDER BY DISTANCE(ra, dec, 10, 10), 1',
      'SELECT TOP 6 s.id FROM stars AS s LEFT JOIN targets AS t ON s.id = t.id ORDER BY DISTANCE(s.ra, s.dec, 10, 10), 1',
    ])('%s', async (adql) => {
      const expected = nearest([0, 10, 10]).slice(0, 6);
      expect((await searched(adql)).map(([id]) => id)).toEqual(expected.map(([id]) => id));
    });

    test.each([
      ['MOD(id, 7) = 1', ([id]) => id % 7 === 1],
      ['dec < -60', ([, , dec]) => dec !== null && dec < -60],
      ['id < 8', ([id]) => id < 8],
      ['id < 0', () => false],
    ])('the nearest rows where %s, with missing positions last', async (where, passes) => {
      const adql = `SELECT TOP 7 id FROM stars WHERE ${where} ORDER BY DISTANCE(ra, dec, 10, 10), id`;
      const expected = nearest([0, 10, 10], STARS.filter(passes)).slice(0, 7);
      expect((await sky.rows(adql)).flat()).toEqual(expected.map(([id]) => id));
    });

    test.each([
      'FROM stars AS s WHERE s.id IN (SELECT id FROM $)',
      'FROM stars AS s WHERE EXISTS (SELECT * FROM $ AS k WHERE k.id = s.id)',
      'FROM stars AS s JOIN $ AS k ON k.id = s.id',
      'FROM (SELECT * FROM stars JOIN $ USING (id)) AS s',
    ])('the nearest rows %s read the other table once, or search its index', async (from) => {
      const adql = `SELECT TOP 5 s.id ${from} ORDER BY DISTANCE(ra, dec, 10, 10), 1`;
      const ids = nearest([0, 10, 10]).flatMap(([id]) => (id % 2 === 1 ? [[id]] : []));
      expect(await searched(adql.replace('$', 'odd'), 1, 'odd')).toEqual(ids.slice(0, 5));
      expect(await searched(adql.replace('$', 'keyed'))).toEqual(ids.slice(0, 5));
    });

    test('the farthest rows, and random ones, are still found by reading all', async () => {
      const top = 'SELECT TOP 2 id FROM stars';
      const order = 'ORDER BY DISTANCE(ra, dec, 10, 10)';
      for (const adql of [`${top} ${order} DESC`, `${top} WHERE RAND() < 0.5 ${order}`]) {
        expect(sky.translate(adql).sql).not.toContain('LATERAL');
      }
    });

    const D = 'DISTANCE(s.ra, s.dec, t.ra, t.dec)';
    const OTHER = 'DISTANCE(o.ra, o.dec, t.ra, t.dec)';
    const placed = TARGETS.filter(isPlaced);
    const least = (target, stars) =>
      isPlaced(target) ? apart(target, nearest(target, stars)[0]) : null;

    test.each([
      `SELECT t.id, (SELECT TOP 1 s.id FROM stars AS s ORDER BY ${D}, s.id) FROM targets AS t WHERE t.ra >= 0`,
      `SELECT t.id, s.id FROM targets AS t JOIN stars AS s ON s.id = (SELECT TOP 1 o.id FROM stars AS o ORDER BY ${OTHER}, 1) WHERE t.ra >= 0`,
      `SELECT t.id, s.id FROM targets AS t, stars AS s WHERE s.id IN (SELECT TOP 1 o.id FROM stars AS o ORDER BY ${OTHER}, 1) AND t.ra >= 0`,
      `SELECT t.id, MIN(s.id) FROM targets AS t JOIN stars AS s ON ${D} = (SELECT MIN(${OTHER}) FROM stars AS o) WHERE t.ra >= 0 GROUP BY t.id`,
      `SELECT t.id, MIN(s.id) FROM targets AS t JOIN stars AS s ON ${D} < 6 WHERE NOT EXISTS (SELECT * FROM stars AS o WHERE ${OTHER} < ${D}) GROUP BY t.id`,
    ])('the best match by %s', async (adql) => {
      const expected = placed.map((target) => `${target[0]} ${nearest(target)[0][0]}`);
      // The table has no index on its id.
      expect(await searchedIds(adql, adql.includes('TOP 1 o.id') ? 1 : 0)).toEqual(expected.sort());
    });

    test.each([
      `SELECT t.id, (SELECT MIN(${D}) FROM stars AS s) FROM targets AS t ORDER BY 1`,
      `SELECT t.id, MIN(${D}) AS d FROM targets AS t, stars AS s GROUP BY t.id ORDER BY 1, d`,
      `SELECT t.id, MIN(3600 * ${D}) / 3600 FROM stars AS s JOIN targets AS t ON s.id >= 0 GROUP BY t.id ORDER BY 1`,
    ])('the least distance by %s', async (adql) => {
      // One target has no position, and one more scan checks that the table has enough rows.
      expectClose(
        await searched(adql, 2),
        TARGETS.map((target) => [target[0], least(target)]),
      );
    });

    test.each([
      ['id < 8', ([id]) => id < 8],
      ['dec < -60', ([, , dec]) => dec !== null && dec < -60],
      ['id < 3', ([id]) => id < 3],
      ['id < 0', () => false],
    ])('the one nearest row where %s, however far it is', async (where, passes) => {
      const adql = `SELECT TOP 1 id FROM stars WHERE ${where} ORDER BY DISTANCE(ra, dec, 10, 10), id`;
      const expected = nearest([0, 10, 10], STARS.filter(passes)).slice(0, 1);
      expect((await sky.rows(adql)).flat()).toEqual(expected.map(([id]) => id));
    });

    test.each([`TOP 1 s.id FROM stars AS s ORDER BY ${D}`, `MIN(${D}) FROM stars AS s`])(
      'the outer query keeps its index beside SELECT %s',
      async (subquery) => {
        const outer = 'FROM stars AS t WHERE DISTANCE(ra, dec, 10, 10) < 2';
        const found = await searched(`SELECT TOP 1000 (SELECT ${subquery}) ${outer}`);
        expect(found).toHaveLength(STARS.filter((star) => apart(star, [0, 10, 10]) < 2).length);
      },
    );

    test.each(['s.id < 0', 's.id < -t.id'])('no row with %s gives no group', async (where) => {
      const adql = `SELECT t.id, MIN(${D}) FROM targets AS t, stars AS s WHERE ${where} GROUP BY t.id`;
      expect(await sky.rows(adql)).toEqual([]);
    });

    test.each([
      'stars AS s WHERE s.id IN (600, 700)',
      '(SELECT * FROM stars WHERE id IN (600, 700)) AS s',
    ])('the least distance from %s does not look for those rows again and again', async (few) => {
      const adql = `SELECT t.id, MIN(${D}) FROM targets AS t, ${few} GROUP BY t.id ORDER BY 1 DESC`;
      const expected = TARGETS.map((t) => [t[0], least(t, [STARS[600], STARS[700]])]);
      expectClose(await searched(adql, 2), expected.reverse());
    });

    test('a least distance over two tables stays in its subquery', async () => {
      const inner = `SELECT MIN(${D}) FROM targets AS a, stars AS s WHERE a.id = 3`;
      expectClose(
        await sky.rows(`SELECT t.id, (${inner}) FROM targets AS t ORDER BY 1`),
        TARGETS.map((target) => [target[0], least(target)]),
      );
    });

    test('a least distance may be used in a subquery of HAVING', async () => {
      const adql = `SELECT t.id FROM targets AS t, stars AS s GROUP BY t.id
        HAVING EXISTS (SELECT * FROM targets AS x WHERE x.id = 1 AND x.id > MIN(${D}))`;
      expect(await sky.ids(adql)).toEqual(idsOf(placed.filter((target) => least(target) < 1)));
    });

    const inRange = ([lon, lat], [west, east, south, north]) =>
      (lon - west + 360) % 360 <= east - west + (east < west ? 360 : 0) &&
      lat >= south &&
      lat <= north;
    const starsWhere = (passes) => idsOf(STARS.filter(isPlaced).filter(passes));

    test.each([
      [10, 25, 5, 20],
      [350, 5, -5, 5],
      [44.9, 45.1, 10, 50],
      [0, 360, 85, 90],
      [100, 10, -90, -86],
    ])('RANGE %s %s %s %s', async (...range) => {
      const test = (frame) =>
        `SELECT id FROM stars WHERE 1 = CONTAINS(POINT('ICRS', ra, dec), REGION('RANGE ${frame} ${range.join(' ')}'))`;
      expect(await searchedIds(test(''))).toEqual(
        starsWhere((star) => inRange(star.slice(1), range)),
      );
      expect(await searchedIds(test('GALACTIC'))).toEqual(
        starsWhere((star) => inRange(galactic(star), range)),
      );
    });

    test.each([
      [`1 = CONTAINS(${G}, CIRCLE('GALACTIC', 0, 0, 9))`, (p) => distance(p, [0, 0]) <= 9],
      [`DISTANCE(COORD1(${G}), COORD2(${G}), 120, 30) < 8`, (p) => distance(p, [120, 30]) < 8],
      [
        `1 = CONTAINS(POINT(COORD1(${G}), COORD2(${G})), CIRCLE(9, 9, 9))`,
        (p) => distance(p, [9, 9]) <= 9,
      ],
      [
        `COORD1(${G}) BETWEEN 10 AND 30 AND ABS(COORD2(${G})) < 5`,
        (p) => inRange(p, [10, 30, -5, 5]),
      ],
      [`ABS(COORD2(${G})) > 82`, ([, b]) => Math.abs(b) > 82],
      [`-80 > COORD2(${G})`, ([, b]) => b < -80],
    ])('a converted position with %s', async (where, passes) => {
      const expected = starsWhere((star) => passes(galactic(star)));
      expect(expected.length).toBeGreaterThan(0);
      expect(await searchedIds(`SELECT id FROM stars AS s WHERE ${where}`)).toEqual(expected);
    });

    test('a converted position under an alias, and in a join', async () => {
      const inner = `(SELECT id, ${G} AS g, COORD2(${G}) AS b FROM stars AS s) AS q`;
      expect(await searchedIds(`SELECT id FROM ${inner} WHERE b > 80`)).toEqual(
        starsWhere((star) => galactic(star)[1] > 80),
      );
      const pairs = placed.flatMap(([id, ...p]) =>
        starsWhere((star) => distance(galactic(star), p) < 3).map((s) => `${id} ${s}`),
      );
      const join = `SELECT t.id, q.id FROM targets AS t JOIN ${inner} ON DISTANCE(g, POINT(t.ra, t.dec)) < 3`;
      expect(await searchedIds(join)).toEqual(pairs.sort());
    });

    test.each([
      [`${D} < 1`, (t, s) => apart(t, s) < 1],
      [
        `1 = CONTAINS(POINT(s.ra, s.dec), CIRCLE(t.ra, t.dec, 1)) AND s.id > t.id + 3`,
        (t, s) => apart(t, s) < 1 && s[0] > t[0] + 3,
      ],
    ])('FULL JOIN ON %s', async (on, matches) => {
      const pairs = TARGETS.flatMap((t) =>
        STARS.filter((s) => matches(t, s)).map((s) => [t[0], s[0]]),
      );
      const alone = (rows, side) => rows.filter(([id]) => !pairs.some((pair) => pair[side] === id));
      const expected = [
        ...pairs,
        ...alone(TARGETS, 0).map(([id]) => [id, null]),
        ...alone(STARS, 1).map(([id]) => [null, id]),
      ];
      for (const from of [
        'targets AS t FULL JOIN stars AS s',
        'stars AS s FULL JOIN targets AS t',
      ]) {
        const adql = `SELECT t.id, s.id FROM ${from} ON ${on}`;
        expect(await searchedIds(adql, 1)).toEqual(expected.map((pair) => pair.join(' ')).sort());
        const filters = (await sky.plan(adql)).filter((node) => node['Join Type'] === 'Full');
        expect(JSON.stringify(filters.map((node) => node['Join Filter']))).not.toContain('sind');
      }
    });
  },
);
