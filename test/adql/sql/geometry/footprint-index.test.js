// Tests that searches of stored shapes use the footprint index, and that it changes no result.
import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { createFootprintIndexes, findSkyIndexes } from '../../../../src/db/sky-index.js';
import * as oracle from './oracle.js';
import { createSky, double, int, POSITION, shape, text } from './support.js';

const { anySize, compoundsOf, numbersOf, positions, shapesOf, smallSize, toAdql, toStcs } = oracle;
const sample = (arbitrary, numRuns, seed = 5) => fc.sample(arbitrary, { seed, numRuns });
const { circles, polygons, boxes } = shapesOf(positions, fc.oneof(anySize, smallSize));
const simple = fc.oneof(circles, polygons);
const region = (name, more) => text(name, { xtype: 'adql:REGION', ...more });
const GALACTIC = { coosys: { system: 'galactic' } };

const POINTS = sample(positions, 25, 6).map((position, id) => [id, ...position]);
const single = (shapes) => ({ shapes, values: shapes.map(numbersOf) });
const listed = (parts, valueOf) => {
  const shapes = sample(fc.tuple(parts, parts), 30).map((operands) => ({
    kind: 'UNION',
    operands,
  }));
  return { shapes, values: shapes.map(({ operands }) => valueOf(operands)) };
};
const regions = sample(fc.oneof(simple, simple, boxes, compoundsOf(simple)), 60);

const STORED = {
  circles: [shape('s', 'circle'), single(sample(circles, 100))],
  polygons: [shape('s', 'polygon'), single(sample(polygons, 100))],
  regions: [region('s'), { shapes: regions, values: regions.map(toStcs) }],
  parts: [
    shape('s', 'polygon'),
    listed(polygons, ([a, b]) => [...numbersOf(a), NaN, ...numbersOf(b)]),
  ],
  beams: [
    double('s', { arraysize: '3x*', xtype: 'circle' }),
    listed(circles, (parts) => parts.map(numbersOf)),
  ],
  strings: [region('s', { arraysize: '999x*' }), listed(simple, (parts) => parts.map(toStcs))],
};

let sky;
beforeAll(async () => {
  sky = await createSky('portable');
  await sky.client.query('SET enable_seqscan = off');
  await sky.table('points', POSITION, POINTS);
  for (const [name, [column, { values }]] of Object.entries(STORED)) {
    await twins(name, column, values);
  }
});
afterAll(() => sky.drop());

/** Makes a table with an index, and publishes it also as `plain_<name>`, as if it had none. */
async function twins(name, column, values) {
  const rows = [...values, null].map((value, id) => [id, value]);
  const plain = await sky.table(`plain_${name}`, [int('id'), column], rows);
  await createFootprintIndexes(sky.client, plain);
  // A join searches the index only of a table that is said to be large.
  const table = await sky.publish({ ...plain, name, dbName: plain.name, rowCount: 1000 });
  await sky.publish({ ...plain, name: `few_${name}`, dbName: plain.name });
  expect(table.skyIndexes).toEqual([{ kind: 'footprint', column: 's' }]);
}

async function indexed(adql) {
  const conditions = (await sky.plan(adql)).map((node) => node['Index Cond']);
  expect(conditions.join(), adql).toContain('footprint(');
  return sky.ids(adql);
}

/** Returns the rows of a query in which `#` stands for the table. */
async function sameEitherWay(name, adql) {
  const rows = await indexed(adql.replace('#', name));
  expect(rows, adql).toEqual(await sky.ids(adql.replace('#', `plain_${name}`)));
  return rows;
}

describe.each(Object.entries(STORED))('%s', (name, [, { shapes }]) => {
  const holders = (position) => shapes.flatMap((s, id) => (oracle.holds(s, position) ? id : []));

  test('that hold a literal point', async () => {
    for (const [, ...position] of POINTS.slice(0, 8)) {
      const adql = `SELECT id FROM ${name} WHERE 1 = CONTAINS(POINT(${position}), s)`;
      expect(await indexed(adql)).toEqual(holders(position).map(String).sort());
    }
  });

  test.each(['JOIN', 'LEFT JOIN'])('in a %s with points', async (join) => {
    const pairs = POINTS.flatMap(([id, ...position]) => holders(position).map((s) => `${id} ${s}`));
    const found = await indexed(
      `SELECT p.id, f.id FROM points AS p ${join} ${name} AS f ON 1 = CONTAINS(POINT(ra, dec), s)`,
    );
    expect(found.filter((pair) => !pair.endsWith(' '))).toEqual(pairs.sort());
  });

  test('against literal shapes, in either direction', async () => {
    for (const literal of sample(simple, 3, name.length).map(toAdql)) {
      const tests = [
        `INTERSECTS(s, ${literal})`,
        `CONTAINS(s, ${literal})`,
        `CONTAINS(${literal}, s)`,
      ];
      for (const test of tests) await sameEitherWay(name, `SELECT id FROM # WHERE ${test} = 1`);
    }
  });
});

test.each(['INTERSECTS(a.s, f.s)', 'CONTAINS(a.s, f.s)', 'CONTAINS(f.s, a.s)'])(
  'two tables of shapes are joined by %s',
  async (test) => {
    const adql = `SELECT a.id, f.id FROM plain_polygons AS a JOIN # AS f ON 1 = ${test} WHERE a.id < 12`;
    expect((await sameEitherWay('circles', adql)).length).toBeGreaterThan(0);
  },
);

describe('frames', () => {
  // By astropy, the first four are the galactic centre.
  const VALUES = [
    'Circle ICRS 266.405 -28.936 0.1',
    'Circle GALACTIC 0 0 0.1',
    'Union FK4 (Circle 265.611 -28.917 0.1 Circle 265 -28 0.1)',
    'Union (Circle ECLIPTIC 266.840 -5.536 0.1 Circle ICRS 50 50 1)',
    'Union (Circle ICRS 50 50 1 Circle 0 0 0.1)',
    'Circle 0 0 0.1',
    '266.405 -28.936 0.1',
    'Circle J2000 0 0 0.1',
  ];
  const CENTRES = [
    ["'ICRS', ", 266.405, -28.936],
    ["'GALACTIC', ", 0, 0],
    ["'FK4', ", 265.611, -28.917],
    ['', 0, 0],
  ];

  test.each([
    ['unstated', {}],
    ['galactic', GALACTIC],
    ['equatorial', { ucd: 'pos.eq' }],
  ])('of text in a column whose frame is %s', async (name, metadata) => {
    await twins(name, region('s', metadata), VALUES);
    for (const [frame, lon, lat] of CENTRES) {
      const literal = `SELECT id FROM # WHERE 1 = CONTAINS(POINT(${frame}${lon}, ${lat}), s)`;
      const rows = await sameEitherWay(name, literal);
      if (frame && name !== 'equatorial') expect(rows.slice(0, 4)).toEqual(['0', '1', '2', '3']);
      const moving = `POINT(${frame}${lon} + 0 * ra, ${lat})`;
      const join = `SELECT f.id FROM points AS p JOIN # AS f ON 1 = CONTAINS(${moving}, s) WHERE p.id = 0`;
      expect(await indexed(join.replace('#', name))).toEqual(rows);
    }
  });

  test('of arrays', async () => {
    await twins('plane', shape('s', 'circle', GALACTIC), [[0, 0, 0.1]]);
    const adql = "SELECT id FROM # WHERE 1 = INTERSECTS(s, CIRCLE('ICRS', 266.4, -28.9, 0.1))";
    expect(await sameEitherWay('plane', adql)).toEqual(['0']);
  });
});

test('every footprint contains an empty region, and an empty one is in every region', async () => {
  const empty = 'Intersection (Circle 10 10 1 Circle 20 20 1)';
  await twins('odd', region('s'), [empty, 'Circle 200 -40 1', '', 'Range 0 360 -90 90']);
  const where = (test) => sameEitherWay('odd', `SELECT id FROM # WHERE 1 = ${test}`);
  expect(await where('CONTAINS(s, CIRCLE(100, 0, 1))')).toEqual(['0']);
  expect(await where(`CONTAINS(REGION('${empty}'), s)`)).toEqual(['0', '1', '3']);
  const join =
    'SELECT f.id FROM plain_odd AS a JOIN # AS f ON 1 = CONTAINS(a.s, f.s) WHERE a.id = 0';
  expect(await sameEitherWay('odd', join)).toEqual(['0', '1', '3']);
});

test('edges that bulge, poles, tiny numbers and missing positions', async () => {
  const values = [
    [10, 60, 150, 60, 80, 50],
    [0, 80, 120, 80, 240, 80],
    [0, 0, 90, 0, 0, -90],
    [1e-320, 1e-320, 1e-5, 0, 0, 1e-5],
    [-1, -1, 361, -1, 720, 1],
    [NaN, NaN, NaN, NaN, NaN, NaN],
  ];
  await twins('corners', shape('s', 'polygon'), values);
  const at = (point) =>
    sameEitherWay('corners', `SELECT id FROM # WHERE 1 = CONTAINS(${point}, s)`);
  expect(await at('POINT(80, 78)')).toEqual(['0']);
  expect(await at('POINT(33, 90)')).toEqual(['1']);
  expect(await at('POINT(222, -90)')).toEqual(['2']);
  expect(await at('POINT(360, 0)')).toEqual(['2', '3', '4']);
  const missing =
    'SELECT f.id FROM points JOIN # AS f ON 1 = CONTAINS(POINT(NULLIF(ra, ra), dec), s)';
  expect(await sameEitherWay('corners', missing)).toEqual([]);
});

test.each([
  ['crossed', shape('s', 'polygon'), [10, 10, 11, 11, 11, 10, 10, 11], true],
  ['negative', shape('s', 'circle'), [10, 10, -1], true],
  ['short', region('s'), 'Polygon ICRS 10 10 11 11', true],
  ['beyond', shape('s', 'circle'), [10, 95, 1], false],
  ['words', region('s'), 'not known', false],
  ['overflow', region('s'), 'Circle 1e999 0 1', false],
])('the invalid shape "%s" is reported, never skipped', async (name, column, value, isPlaced) => {
  await twins(`bad_${name}`, column, [value]);
  const near = (centre) =>
    indexed(`SELECT id FROM bad_${name} WHERE 1 = INTERSECTS(s, CIRCLE(${centre}, 1))`);
  const invalid = { code: expect.stringMatching(/^22/) };
  await expect(near('10, 10')).rejects.toMatchObject(invalid);
  if (isPlaced) expect(await near('200, -50')).toEqual([]);
  else await expect(near('200, -50')).rejects.toMatchObject(invalid);
});

test('the index is found behind any branch of a view, and in other stored types', async () => {
  await sky.client.query(`CREATE VIEW sky.both AS
    SELECT id, 'Circle 0 0 1' AS s FROM sky.points UNION ALL SELECT id, s FROM sky.plain_regions`);
  await sky.publish({
    schema: 'sky',
    name: 'both',
    type: 'view',
    columns: [int('id'), region('s')],
  });
  await indexed('SELECT id FROM sky."both" WHERE 1 = CONTAINS(POINT(1, 2), s)');
  await twins('reals', shape('s', 'circle', { datatype: 'float' }), [[1, 2, 3]]);
  await twins('varying', region('s', { dbType: 'varchar' }), ['Circle 1 2 3']);
  for (const name of ['reals', 'varying']) {
    expect(await indexed(`SELECT id FROM ${name} WHERE 1 = CONTAINS(POINT(1, 2), s)`)).toEqual([
      '0',
    ]);
  }
  const asPolygons = { schema: 'sky', name: 'plain_beams', columns: [shape('s', 'polygon')] };
  expect(await findSkyIndexes(sky.client, asPolygons)).toEqual([]);
});

test('a join with a few footprints parses each once, and computes no keys', async () => {
  const adql = 'SELECT p.id, f.id FROM points AS p JOIN # AS f ON 1 = CONTAINS(POINT(ra, dec), s)';
  const few = adql.replace('#', 'few_regions');
  expect(sky.translate(few).sql).not.toContain('footprint(');
  expect(await sky.ids(few)).toEqual(await indexed(adql.replace('#', 'regions')));
});

test('unions of polygons, however they are spelt, are found where they hold a point', async () => {
  const unions = sample(fc.array(polygons, { minLength: 2, maxLength: 3 }), 40);
  const spellings = [
    (parts) => `UNION ICRS (${parts.map((numbers) => `POLYGON ${numbers}`).join(' ')})`,
    (parts) => `Union ( ${parts.map((numbers) => `Polygon ${numbers}`).join(' ')} )`,
  ];
  const texts = unions.map((parts, i) =>
    spellings[i % 2](parts.map((p) => numbersOf(p).join(' '))),
  );
  await twins('unions', region('s'), texts);
  const pairs = POINTS.flatMap(([id, ...position]) =>
    unions.flatMap((operands, at) =>
      oracle.holds({ kind: 'UNION', operands }, position) ? `${id} ${at}` : [],
    ),
  );
  expect(pairs.length).toBeGreaterThan(10);
  const adql =
    'SELECT p.id, f.id FROM points AS p JOIN unions AS f ON 1 = CONTAINS(POINT(ra, dec), s)';
  expect(await indexed(adql)).toEqual(pairs.sort());

  const mosaic = 'UNION GALACTIC (POLYGON 1 0 2 0 2 1 POLYGON 5 0 6 0 6 1)';
  const { rows } = await sky.client.query('SELECT tapwell.footprint($1::text) AS key', [mosaic]);
  expect(rows[0].key).toMatch(/^\(6,4001\.00\d+\),\(1,4000\)$/);
});
