// Tests that a guard keeps invalid positions and shapes away from the spatial test beside it.
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { GEOMETRIES } from '../../../support/database.js';
import { createSky, double, POSITION, text } from './support.js';

const TARGETS = [
  [1, 10, 10, 0.01, 'Circle 10 10 0.01'],
  [2, 10, -999, -1, 'none'],
  [3, 200, -50, 0.01, 'Circle 200 -50 0.01'],
];
const STARS =
  'SELECT n, n % 360, n % 170 - 80.5 FROM generate_series(2, 9999) AS n UNION SELECT 1, 10, 10';
const MATCHED = ['1 1', '2 ', '3 '];

const CONDITIONS = [
  'a.dec >= -90 AND DISTANCE(a.ra, a.dec, b.ra, b.dec) < 0.01',
  'DISTANCE(a.ra, a.dec, b.ra, b.dec) < 0.01 AND a.dec BETWEEN -90 AND 90',
  'a.id <> 2 AND 1 = CONTAINS(POINT(b.ra, b.dec), CIRCLE(a.ra, a.dec, a.r))',
  'a.r / a.ra > 0 AND 1 = INTERSECTS(POINT(b.ra, b.dec), BOX(a.ra, a.dec, a.r, a.r))',
  "a.s <> 'none' AND 1 = CONTAINS(POINT(b.ra, b.dec), a.s)",
  "b.id = 0 OR a.s <> 'none' AND 1 = CONTAINS(POINT(b.ra, b.dec), a.s)",
  "NOT (a.s = 'none' OR 0 = CONTAINS(POINT(b.ra, b.dec), a.s))",
];

describe.each(GEOMETRIES)('%s', (geometry) => {
  const indexes = geometry === 'portable' ? ['zones', 'none'] : ['pgsphere', 'q3c'];
  let sky;
  beforeAll(async () => {
    sky = await createSky(geometry);
    await sky.table('a', [...POSITION, double('r'), text('s', { xtype: 'region' })], TARGETS);
    for (const index of indexes.filter(sky.has))
      await sky.table(`b_${index}`, POSITION, STARS, { index });
  });
  afterAll(() => sky.drop());

  describe.each(indexes)('with the index %s', (index) => {
    const b = `(SELECT * FROM b_${index}${index === 'none' ? ' WHERE id < 99' : ''}) AS b`;
    const few = `(SELECT * FROM b_${index} WHERE id = 1) AS b`;

    test.for(CONDITIONS)('%s', async (on, { skip }) => {
      skip(!sky.has(index));
      expect(await sky.ids(`SELECT a.id, b.id FROM a LEFT JOIN ${b} ON ${on}`)).toEqual(MATCHED);
      expect(await sky.ids(`SELECT a.id, b.id FROM ${b} RIGHT JOIN a ON ${on}`)).toEqual(MATCHED);
      expect(await sky.ids(`SELECT a.id, b.id FROM a FULL JOIN ${few} ON ${on}`)).toEqual(MATCHED);
      expect(await sky.ids(`SELECT a.id, b.id FROM a JOIN ${b} ON ${on}`)).toEqual(['1 1']);
      expect(await sky.ids(`SELECT a.id, b.id FROM ${few} LEFT JOIN a ON ${on}`)).toEqual(['1 1']);
      const unmatched = `SELECT id FROM a WHERE NOT EXISTS (SELECT 1 FROM ${b} WHERE ${on})`;
      expect(await sky.ids(unmatched)).toEqual(['2', '3']);
    });

    test('the index is used, and an unguarded latitude is still an error', async ({ skip }) => {
      skip(!sky.has(index));
      const join = (on) => `SELECT a.id FROM a LEFT JOIN b_${index} AS b ON ${on}`;
      const plan = await sky.plan(join(CONDITIONS[0]));
      expect(plan.some((node) => node[index === 'none' ? 'Hash Cond' : 'Index Cond'])).toBe(true);
      const unguarded = join('a.id > 0 AND DISTANCE(a.ra, a.dec, b.ra, b.dec) < 0.01');
      await expect(sky.rows(unguarded)).rejects.toThrow('The latitude -999');
    });
  });

  test.each([
    "s <> 'none' AND 1 = CONTAINS(POINT(10, 10), s)",
    '1 = CONTAINS(POINT(10, 10), CIRCLE(ra, dec, r)) AND id <> 2',
    'dec >= -90 AND DISTANCE(ra, dec, 10, 10) < r',
    'r / ra > 0 AND 1 = CONTAINS(POINT(10, 10), s)',
    'ok = 1 AND 1 = CONTAINS(POINT(10, 10), s)',
  ])('outside a set operation, %s', async (where) => {
    const all = 'SELECT a.*, CASE WHEN r > 0 THEN 1 END AS ok FROM a';
    for (const rest of [`EXCEPT ${all} WHERE id = 3`, `EXCEPT ${all} WHERE id = 3 UNION ${all}`]) {
      expect(await sky.ids(`SELECT id FROM (${all} ${rest}) AS t WHERE ${where}`)).toEqual(['1']);
    }
  });

  test('a guard before OR works too', async () => {
    const on = "a.s = 'none' OR 1 = CONTAINS(POINT(b.ra, b.dec), a.s)";
    const join = `SELECT a.id FROM a JOIN b_${indexes[0]} AS b ON ${on} WHERE b.id = 1`;
    expect(await sky.ids(join)).toEqual(['1', '2']);
  });
});
