// Tests that random shapes near the poles and RA 0 select the same rows as independent vector
// arithmetic does, with every kind of index and with none.
import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { GEOMETRIES } from '../../../support/database.js';
import * as oracle from './oracle.js';
import { createSky, double, POSITION, shape, text } from './support.js';

const { distance, holds, toAdql } = oracle;
const SEED = Number(process.env.TEST_SEED ?? 2024);
const sample = (arbitrary, numRuns, seed = 0) =>
  fc.sample(arbitrary, { numRuns, seed: SEED + seed });

/** Some longitudes are stored a turn too low or too high. */
const STARS = [
  ...sample(oracle.positions, 250).map(([ra, dec], i) => [ra + [0, 0, 0, -360, 360][i % 5], dec]),
  ...[0, 360, -1e-20, 5e-324].map((ra) => [ra, 0]),
  [0, 1e-200],
  [17, 90],
  [230, -90],
].map((position, id) => ({ id, position }));
const MISSING = [
  [900, null, 0],
  [901, 0, null],
];

const { circles, boxes, polygons } = oracle.shapesOf(oracle.positions, oracle.anySize);
const shapes = fc.oneof(circles, boxes, polygons);

const idsWhere = (test) =>
  STARS.filter(({ position }) => test(position))
    .map(({ id }) => `${id}`)
    .sort();

const PROBES = sample(fc.tuple(circles, boxes, polygons, oracle.compoundsOf(shapes)), 12, 1);
const pairsWhere = (test) =>
  PROBES.flatMap((probe, k) =>
    idsWhere((position) => test(probe, position)).map((id) => `${k} ${id}`),
  ).sort();

describe.each(GEOMETRIES)('%s', (geometry) => {
  const indexes =
    geometry === 'pgsphere' ? ['none', 'zones', 'pgsphere', 'q3c'] : ['none', 'zones'];
  let sky;
  beforeAll(async () => {
    sky = await createSky(geometry);
    const rows = [...STARS.map(({ id, position }) => [id, ...position]), ...MISSING];
    for (const index of indexes.filter(sky.has)) {
      // pgSphere's index cannot be built on a number that underflows in radians.
      const storable = rows.map(([id, ra, dec]) => [
        id,
        ra === 5e-324 && index === 'pgsphere' ? 0 : ra,
        dec,
      ]);
      await sky.table(index, POSITION, storable, { index });
    }
    await sky.table(
      'probes',
      [...POSITION, ...['r', 'x', 'y', 'w', 'h'].map((name) => double(name))].concat(
        shape('outline', 'polygon'),
        text('area', { xtype: 'adql:REGION' }),
      ),
      [
        ...PROBES.map(([circle, box, polygon, compound], id) => [
          id,
          ...[circle, box].flatMap(oracle.numbersOf),
          oracle.numbersOf(polygon),
          oracle.toStcs(compound),
        ]),
        [99, ...Array(9).fill(null)],
      ],
    );
    // The tables are small, and it is the index that is on trial.
    await sky.client.query('SET enable_seqscan = off');
  });
  afterAll(() => sky.drop());

  describe.each(indexes)('index: %s', (index) => {
    const select = (condition) => sky.ids(`SELECT id FROM sky."${index}" WHERE ${condition}`);
    const check = (arbitrary, numRuns, run) =>
      fc.assert(fc.asyncProperty(arbitrary, run), { seed: SEED, numRuns, endOnFailure: true });
    const indexed = (name, run) => test(name, ({ skip }) => (sky.has(index) ? run() : skip()));

    indexed('shapes and compound regions', () =>
      check(fc.oneof(circles, boxes, polygons, oracle.compoundsOf(shapes)), 60, async (region) => {
        expect(await select(`1 = CONTAINS(POINT(ra, dec), ${toAdql(region)})`)).toEqual(
          idsWhere((position) => holds(region, position)),
        );
      }),
    );

    indexed('the other spellings of a cone', () =>
      check(circles, 12, async (circle) => {
        const { centre, radius } = circle;
        for (const condition of [
          `DISTANCE(ra, dec, ${centre}) < ${radius}`,
          `${radius * 60} >= 60 * DISTANCE(POINT(${centre}), POINT(ra, dec))`,
          `CONTAINS(POINT(${centre}), CIRCLE(ra, dec, ${radius})) = 1`,
          `INTERSECTS(CIRCLE(ra, dec, ${radius / 4}), CIRCLE(${centre}, ${radius * 0.75})) > 0`,
        ]) {
          expect(await select(condition), condition).toEqual(idsWhere((p) => holds(circle, p)));
        }
      }),
    );

    indexed('negation leaves out missing positions', () =>
      check(shapes, 6, async (region) => {
        const test = `CONTAINS(POINT(ra, dec), ${toAdql(region)})`;
        const outside = idsWhere((position) => !holds(region, position));
        expect(await select(`0 = ${test}`)).toEqual(outside);
        expect(await select(`NOT (1 = ${test} OR id < 0)`)).toEqual(outside);
      }),
    );

    const STAR = 'POINT(s.ra, s.dec)';
    for (const [name, condition, part] of [
      ['circle', `1 = CONTAINS(${STAR}, CIRCLE(p.ra, p.dec, p.r))`, 0],
      ['distance', 'DISTANCE(p.ra, p.dec, s.ra, s.dec) <= p.r', 0],
      ['box', `1 = INTERSECTS(BOX(p.x, p.y, p.w, p.h), ${STAR})`, 1],
      ['polygon', `1 = CONTAINS(${STAR}, p.outline)`, 2],
      ['region', `1 = CONTAINS(${STAR}, p.area)`, 3],
    ]) {
      indexed(`a join by each row's ${name}`, async () => {
        expect(
          await sky.ids(
            `SELECT p.id, s.id FROM sky.probes p JOIN sky."${index}" s ON ${condition}`,
          ),
        ).toEqual(pairsWhere((probe, position) => holds(probe[part], position)));
      });
    }

    indexed('an outer self-join', async () => {
      const expected = STARS.flatMap((a) => {
        const found = STARS.filter((b) => b !== a && distance(a.position, b.position) < 0.002);
        return found.length > 0 ? found.map((b) => `${a.id} ${b.id}`) : `${a.id} `;
      });
      expect(
        await sky.ids(`SELECT a.id, b.id FROM sky."${index}" a LEFT JOIN sky."${index}" b
          ON a.id <> b.id AND DISTANCE(a.ra, a.dec, b.ra, b.dec) < 0.002`),
      ).toEqual([...expected, '900 ', '901 '].sort());
    });
  });
});
