// Compares tests between shapes, and the areas of compound regions, with independent arithmetic.
import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { GEOMETRIES } from '../../../support/database.js';
import * as oracle from './oracle.js';
import { createSky, int, shape } from './support.js';

const { distance, distanceToEdges, edgesCross, holds, numbersOf, toAdql } = oracle;
const seed = Number(process.env.TEST_SEED ?? 2024);

/** Shapes of like size round one place, so that they often overlap or nest. */
const neighbourhoods = fc
  .tuple(oracle.positions, oracle.anySize)
  .map(([centre, size]) =>
    oracle.shapesOf(oracle.near(centre, size / 2), oracle.between(size / 20, size)),
  );
const simple = ({ circles, polygons }) => fc.oneof(circles, polygons);

const outsideOf = ({ centre: [lon, lat], radius }) => {
  return { kind: 'CIRCLE', centre: [lon + 180, -lat], radius: 180 - radius };
};

function intersects(a, b) {
  if (a.kind === 'CIRCLE' && b.kind === 'CIRCLE')
    return distance(a.centre, b.centre) <= a.radius + b.radius;
  if (b.kind === 'CIRCLE') return intersects(b, a);
  if (a.kind === 'CIRCLE') return holds(b, a.centre) || distanceToEdges(b, a.centre) <= a.radius;
  return edgesCross(a, b) || holds(a, b.vertices[0]) || holds(b, a.vertices[0]);
}

function contains(inner, outer) {
  if (outer.kind === 'CIRCLE') return !intersects(inner, outsideOf(outer));
  if (inner.kind === 'POLYGON') return !edgesCross(inner, outer) && holds(outer, inner.vertices[0]);
  return holds(outer, inner.centre) && distanceToEdges(outer, inner.centre) >= inner.radius;
}

describe.each(GEOMETRIES)('%s', (geometry) => {
  let sky;
  beforeAll(async () => {
    sky = await createSky(geometry);
    await sky.table('one', [int('id')], [[1]]);
  });
  afterAll(() => sky.drop());

  const valuesOf = async (list) => (await sky.rows(`SELECT ${list} FROM sky.one`))[0];
  const check = (arbitrary, numRuns, run) =>
    fc.assert(fc.asyncProperty(arbitrary, run), { seed, numRuns, endOnFailure: true });

  test('CONTAINS and INTERSECTS of circles and polygons', async () => {
    const outcomes = new Set();
    const pairs = neighbourhoods.chain((shapes) => fc.tuple(simple(shapes), simple(shapes)));
    await check(pairs, 200, async ([a, b]) => {
      const args = [a, b].map(toAdql);
      const actual = await valuesOf(`CONTAINS(${args}), INTERSECTS(${args})`);
      expect(actual).toEqual([+contains(a, b), +intersects(a, b)]);
      outcomes.add(`${a.kind} ${b.kind} ${actual}`);
    });
    expect(outcomes.size).toBeGreaterThanOrEqual(11);
  });

  test('compound regions obey the algebra of sets', () => {
    const pairs = neighbourhoods.chain((shapes) =>
      fc.tuple(oracle.compoundsOf(fc.oneof(shapes.circles, shapes.boxes)), simple(shapes)),
    );
    return check(pairs, 15, async ([a, b]) => {
      const [both, either] = ['INTERSECTION', 'UNION'].map((kind) =>
        toAdql({ kind, operands: [a, b] }),
      );
      const [areaA, areaB, areaBoth, areaEither, ...tests] = await valuesOf(
        `AREA(${toAdql(a)}), AREA(${toAdql(b)}), AREA(${both}), AREA(${either}),
         CONTAINS(${toAdql(b)}, ${either}), INTERSECTS(${toAdql(a)}, ${toAdql(b)})`,
      );
      expect((areaBoth + areaEither) / (areaA + areaB)).toBeCloseTo(1, 7);
      expect(tests).toEqual([1, +(areaBoth > 0)]);
    });
  });

  test('the area of a compound region is its share of an even lattice', () => {
    const size = 5000;
    const lattice = Array.from({ length: size }, (_, i) => [
      i * 137.50776405,
      (Math.asin((2 * i + 1) / size - 1) * 180) / Math.PI,
    ]);
    const large = oracle.shapesOf(oracle.positions, oracle.between(30, 150));
    return check(oracle.compoundsOf(simple(large)), 10, async (region) => {
      const [area] = await valuesOf(`AREA(${toAdql(region)})`);
      const share = lattice.filter((position) => holds(region, position)).length / size;
      expect(area / 41253).toBeCloseTo(share, 2);
    });
  });

  test.runIf(geometry === 'pgsphere')(
    "pgSphere's own types lose no rows to its operators",
    async () => {
      const sizes = fc.oneof(oracle.smallSize, oracle.between(0.3, 40));
      const { circles, polygons } = oracle.shapesOf(oracle.positions, sizes);
      const pair = ([lon, lat]) => `(${lon.toFixed(14)}d,${lat.toFixed(14)}d)`;
      const kinds = {
        scircle: [circles, ({ centre, radius }) => `<${pair(centre)},${radius}d>`],
        spoly: [polygons, ({ vertices }) => `{${vertices.map(pair)}}`],
      };
      for (const [dbType, [arbitrary, print]] of Object.entries(kinds)) {
        const stored = [];
        for (const region of fc.sample(arbitrary, { seed, numRuns: 60 })) {
          // pgSphere refuses some valid polygons.
          const parse = sky.client.query(`SELECT $1::${dbType}`, [print(region)]);
          if (await parse.catch(() => false)) stored.push(region);
        }
        expect(stored.length).toBeGreaterThan(40);
        const columns = [
          int('id'),
          shape('s', dbType === 'spoly' ? 'polygon' : 'circle', { dbType }),
        ];
        const rows = stored.map((region, id) => [id, print(region)]);
        await sky.table(dbType, columns, rows, { index: 'USING gist (s)' });
        await sky.client.query('SET enable_seqscan = off');
        await check(
          oracle.shapesOf(oracle.positions, oracle.anySize).circles,
          40,
          async (circle) => {
            expect(
              await sky.ids(
                `SELECT id FROM sky.${dbType} WHERE 1 = INTERSECTS(s, CIRCLE(${numbersOf(circle)}))`,
              ),
            ).toEqual(
              stored.flatMap((region, id) => (intersects(region, circle) ? `${id}` : [])).sort(),
            );
          },
        );
      }
    },
  );
});
