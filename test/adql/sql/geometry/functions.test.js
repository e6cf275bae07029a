// Tests the values and errors of every geometrical function. Each expression runs twice: on
// literals, which TypeScript evaluates, and on numbers and text that only the database knows.
import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { GEOMETRIES } from '../../../support/database.js';
import { createSky, double, expectClose, int, POSITION, shape, text } from './support.js';

const read = (path) => readFileSync(new URL(path, import.meta.url), 'utf8');
const CASES = JSON.parse(read('../../../cases/queries.json')).filter(({ adql }) =>
  /POINT|CIRCLE|DISTANCE/.test(adql),
);
const CASE_ROWS = read('../../../cases/t.csv')
  .trim()
  .split(/\r?\n/)
  .slice(1)
  .map((line) =>
    line
      .split(',')
      .slice(0, 3)
      .map((cell) => cell || null),
  );

const RAD = Math.PI / 180;
const SKY = (4 * Math.PI) / RAD ** 2;
const cap = (radius) => SKY * Math.sin((radius * RAD) / 2) ** 2;
const boxArea = (w, h) =>
  (SKY / Math.PI) * Math.asin(Math.sin((w * RAD) / 2) * Math.sin((h * RAD) / 2));

const CONCAVE = 'POLYGON(350,0, 20,0, 20,30, 5,5, 350,30)';
const POLAR = 'POLYGON(0,70, 100,60, 200,80, 300,50)';
const RING = "REGION('Intersection (Circle 0 0 3 Not (Circle 0 0 1))')";
const HALVES = "REGION('Union (Polygon 0 0 1 0 0 2 Polygon 0 0 0 2 359 0)')";

/** The Crab Nebula in each frame, by astropy (FK4 without E-terms). */
const CRAB = {
  ICRS: [83.63308, 22.0145],
  FK5: [83.63308762468984, 22.014494786634884],
  FK4: [82.88072365363834, 21.98180514967094],
  GALACTIC: [184.55745621589548, -5.784359313384402],
  ECLIPTIC: [84.09750281654327, -1.2944224387796404],
  SUPER_GALACTIC: [358.32011407003, -47.43452540431565],
};

// Areas and centroids of general polygons are by Gauss-Legendre quadrature; distances by astropy.
const VALUES = [
  ['POINT(-10, 20)', [350, 20]],
  ["POINT('icrs geocenter', 370, -90)", [10, -90]],
  ['POINT(NULL, 2, 3)', [2, 3]],
  ["CIRCLE('', POINT(1, 2), 180)", [1, 2, 180]],
  ['CIRCLE(NULL, POINT(1, 2), 0)', [1, 2, 0]],
  ['POLYGON(POINT(-1, 0), POINT(1, 0), POINT(0, 1))', [359, 0, 1, 0, 0, 1]],
  ['POLYGON(NULL, POINT(-1, 0), POINT(1, 0), POINT(0, 1))', [359, 0, 1, 0, 0, 1]],
  [
    'BOX(POINT(0, 0), 90, 90)',
    [315, -35.26438968275, 315, 35.26438968275, 45, 35.26438968275, 45, -35.26438968275],
  ],
  ["REGION('1 2 3')", '1 2 3'],
  ["REGION('circle -1 2 3')", '359 2 3'],
  ["REGION('Position 1 2')", '1 2'],
  ["CAST('12.3 45.6' AS POINT)", [12.3, 45.6]],
  ["CAST('Circle ICRS 12.3 45.6 1.0' AS CIRCLE)", [12.3, 45.6, 1]],
  ["CAST('1.0 0.1 2.0 0.2 3.0 0.5' AS POLYGON)", [1, 0.1, 2, 0.2, 3, 0.5]],
  ['CAST(CIRCLE(1, 2, 3) AS REGION)', '1 2 3'],
  ['COORD1(POINT(-25, -19.5))', 335],
  ["COORD2(REGION('Position ICRS 25 -19.5'))", -19.5],
  ["COORDSYS(CIRCLE('galactic', 1, 2, 3))", 'GALACTIC'],
  ["COORDSYS(CENTROID(BOX('J2000', 1, 2, 3, 4)))", 'FK5'],
  ["COORDSYS(REGION('Not (Circle FK4 1 2 3)'))", 'FK4'],
  ['COORDSYS(POINT(1, 2))', ''],
  ["COORDSYS(POINT(COORDSYS(POINT('FK5', 1, 2)), 1, 2))", 'FK5'],
  ['POINT(blank, 1, 2)', [1, 2]],
  ["CIRCLE(NULLIF(blank, ''), 1, 2, 3)", [1, 2, 3]],
  ["POLYGON(LOWER('FK5 J2000') || blank, 0,0, 1,0, 1,1)", [0, 0, 1, 0, 1, 1]],
  ["COORDSYS(BOX('galactic' || blank, 1, 2, 3, 4))", 'GALACTIC'],
  ["COORDSYS(POINT(COORDSYS(REGION('Position FK4 1 2')), 1, 2))", 'FK4'],
  [`DISTANCE(POINT('GALACTIC' || blank, ${CRAB.GALACTIC}), POINT('ICRS', ${CRAB.ICRS}))`, 0],
  [`CONTAINS(POINT('ICRS', ${CRAB.ICRS}), BOX('GALACTIC' || blank, 184, -6, 2, 2))`, 1],
  ['COALESCE(POINT(1, NULL), CIRCLE(1, 2, 3))', '1 2 3'],
  ['AREA(CASE WHEN zero > 0 THEN CIRCLE(1, 2, 3) ELSE BOX(1, 2, 3, 4) END)', boxArea(3, 4)],

  ['DISTANCE(83.63308, 22.0145, 10.68, 41.27)', 63.15867461566866],
  ['DISTANCE(POINT(83.63308, 22.0145), POINT(263.63308, -22.01449))', 179.99999],
  ['DISTANCE(CENTROID(CIRCLE(0, 90, 1)), POINT(123, 89))', 1],
  ['DISTANCE(0, 1e-200, 1e-200, 0)', 0],
  ['1e10 * DISTANCE(10, 0, 10, 1e-10)', 1],

  ['AREA(POINT(1, 2))', 0],
  ['AREA(CIRCLE(1, 2, 180))', SKY],
  ['AREA(CIRCLE(1, 2, 100))', cap(100)],
  ['AREA(POLYGON(0,0, 90,0, 0,90))', SKY / 8],
  ['AREA(POLYGON(0,0, 0,90, 90,0, 90,0, 0,0))', SKY / 8],
  ['AREA(POLYGON(0,0, 90,0, 180,0, 90,30))', SKY / 12],
  ['AREA(POLYGON(10,-10.5, 20,20.5, 30,30.5))', 85.5245455263647],
  [`AREA(${CONCAVE})`, 532.1778364258093],
  [`AREA(${POLAR})`, 1020.158303849968],
  ['AREA(BOX(10, 89, 170, 20))', boxArea(170, 20)],
  ['ROUND(AREA(BOX(210, 40, 0.1 / 3600, 0.1 / 3600)) * 3600 * 3600, 8)', 0.01],
  [`AREA(${RING})`, cap(3) - cap(1)],
  [`AREA(${HALVES}) - AREA(POLYGON(359,0, 1,0, 0,2))`, 0],
  ["AREA(REGION('Not (Box 0 0 2 4)'))", SKY - boxArea(2, 4)],
  ["AREA(REGION('Union (Circle 0 0 1 Circle 2 0 1 Circle 0 0 1)'))", 2 * cap(1)],
  ["AREA(REGION('Union (Circle 0 90 90 Circle 0 -90 90)'))", SKY],
  ["AREA(REGION('Intersection (Circle 0 0 90 Circle 60 0 90)'))", SKY / 3],
  ["AREA(REGION('Intersection (Circle 0 0 1 Circle 5 0 1)'))", 0],
  ["AREA(REGION('range 350 260 0 30'))", (SKY / 4) * 0.75],

  ['CENTROID(POINT(1, 2))', [1, 2]],
  ['CENTROID(BOX(0, 10, 2, 2))', [0, 10]],
  ['CENTROID(POLYGON(359,-1, 1,-1, 1,1, 359,1))', [0, 0]],
  ['CENTROID(BOX(300, -80, 20, 5))', [300, -80]],
  ['CENTROID(BOX(210, 40, 0.00001, 0.00002))', [210, 40]],
  ['CENTROID(POLYGON(0,0, 0,90, 90,0))', [45, 35.26438968275]],
  ['CENTROID(POLYGON(10,-10.5, 20,20.5, 30,30.5))', [19.46537685814811, 13.48964825511421]],
  [`CENTROID(${CONCAVE})`, [5, 10.491842896776147]],
  [`CENTROID(${POLAR})`, [340.0236885801707, 83.30096097228363]],
  ["CENTROID(REGION('Union (Circle 10 0 2 Circle 13 0 2)'))", [11.5, 0]],
  ["CENTROID(REGION('Not (Circle 10 20 2)'))", [190, -20]],

  // The boundary belongs to a shape.
  ['CONTAINS(POINT(45, 61), CIRCLE(45, 60, 1))', 1],
  ['CONTAINS(POINT(45, 61.000000001), CIRCLE(45, 60, 1))', 0],
  [`CONTAINS(POINT(20, 11), ${CONCAVE})`, 1],
  [`CONTAINS(POINT(5, 5), ${CONCAVE})`, 1],
  [`CONTAINS(POINT(5, 5.000000001), ${CONCAVE})`, 0],
  [`CONTAINS(POINT(185, -2), ${CONCAVE})`, 0],
  ['CONTAINS(POINT(0, 90), POINT(123, 90))', 1],
  ['INTERSECTS(POINT(0, 0), POINT(360, 0))', 1],
  ['CONTAINS(CIRCLE(4, 4, 2), POINT(4, 4))', 0],
  ['INTERSECTS(CIRCLE(4, 4, 2), POINT(4, 4))', 1],
  ['CONTAINS(CIRCLE(1, 0, 1), CIRCLE(0, 0, 2))', 1],
  ['CONTAINS(CIRCLE(180, 0, 5), CIRCLE(0, 0, 180))', 1],
  ['INTERSECTS(CIRCLE(0, 0, 1), CIRCLE(3, 0, 2))', 1],
  ['CONTAINS(CIRCLE(0, 0, 1), BOX(0, 0, 2, 2))', 1],
  ['CONTAINS(CIRCLE(0, 0, 1.000001), BOX(0, 0, 2, 2))', 0],
  ['INTERSECTS(CIRCLE(2, 0, 1), BOX(0, 0, 2, 2))', 1],
  ['INTERSECTS(CIRCLE(2.000001, 0, 1), BOX(0, 0, 2, 2))', 0],
  ['CONTAINS(BOX(180, 0, 30, 30), CIRCLE(0, 0, 179))', 0],
  [`CONTAINS(${CONCAVE}, ${CONCAVE})`, 1],
  [`CONTAINS(POLYGON(352,20, 18,20, 5,1), ${CONCAVE})`, 0],
  ['INTERSECTS(BOX(0, 0, 10, 1), BOX(0, 0, 1, 10))', 1],
  ['INTERSECTS(POLYGON(0,0, 1,0, 0,1), POLYGON(1,0, 2,0, 2,1))', 1],
  [`CONTAINS(CIRCLE(0, 0.5, 0.3), ${HALVES})`, 1],
  [`CONTAINS(CIRCLE(0, 0, 2), ${RING})`, 0],
  [`CONTAINS(CIRCLE(2, 0, 0.9), ${RING})`, 1],
  [`INTERSECTS(${RING}, BOX(0, 0, 1, 1))`, 0],
  [`CONTAINS(${RING}, BOX(0, 0, 6, 6))`, 1],
  ["CONTAINS(CIRCLE(0, 0, 180), REGION('Not (Position 1 2)'))", 0],
  ["CONTAINS(REGION('Not (Position 1 2)'), CIRCLE(0, 0, 179))", 0],
  ["INTERSECTS(REGION('Union (Position 9 9 Position 1 2)'), BOX(1, 2, 1, 1))", 1],

  ...Object.entries(CRAB).flatMap(([frame, position]) => [
    [`DISTANCE(POINT('${frame}', ${position}), POINT('GALACTIC', ${CRAB.GALACTIC}))`, 0],
    [`DISTANCE(POINT('ICRS', ${CRAB.ICRS}), REGION('Position ${frame} ${position.join(' ')}'))`, 0],
  ]),
  [
    `CONTAINS(POINT('ICRS', ${CRAB.ICRS}), REGION('Union GALACTIC (Circle 0 0 1 Box 184 -6 2 2)'))`,
    1,
  ],
  [
    `CONTAINS(POINT('ICRS', ${CRAB.ICRS}), REGION('Union (Circle FK5 J2000 0 0 1 Circle GALACTIC 184 -6 1)'))`,
    1,
  ],
  [`INTERSECTS(REGION('Circle GALACTIC 184 -6 1'), REGION('Circle B1950 83 22 1'))`, 1],
  [`CONTAINS(POINT(${CRAB.ICRS}), CIRCLE('GALACTIC', 184, -6, 1))`, 0],
  [`CIRCLE('GALACTIC', POINT('ICRS', ${CRAB.ICRS}), 1)`, [...CRAB.GALACTIC, 1]],

  ...[
    'POINT(1, NULL)',
    'CIRCLE(1, 2, NULL)',
    'CIRCLE(NULL, 3)',
    'BOX(1, NULL, 3, 4)',
    'POLYGON(0,0, 1,0, 1,1, NULL,1)',
    'POLYGON(POINT(0, 0), POINT(1, 0), POINT(1, 1), NULL)',
    'REGION(NULL)',
    'CAST(NULL AS CIRCLE)',
    'DISTANCE(1, 2, 3, NULL)',
    'DISTANCE(NULL, POINT(1, 2))',
    'AREA(NULL)',
    'CENTROID(NULL)',
    'COORD1(POINT(1, NULL))',
    "COORDSYS(POINT('ICRS', 1, NULL))",
    'CONTAINS(POINT(1, 2), NULL)',
    `INTERSECTS(CIRCLE(1, NULL, 3), ${CONCAVE})`,
    "CONTAINS(POINT(1, CAST('NaN' AS DOUBLE PRECISION)), CIRCLE(1, 2, 180))",
  ].map((expression) => [expression, null]),
];

const INVALID = [
  ['POINT(0, 90.5)', 'The latitude 90.5 is outside -90 to 90 degrees'],
  ['DISTANCE(0, 0, 0, -95)', 'The latitude -95 is outside'],
  ['CONTAINS(POINT(0, 91), CIRCLE(0, 0, 1))', 'The latitude 91 is outside'],
  ['CIRCLE(0, 0, 181)', 'The radius 181 is outside 0 to 180 degrees'],
  ['CONTAINS(POINT(0, 0), CIRCLE(0, 0, -1))', 'The radius -1 is outside'],
  ['BOX(0, 0, 180, 1)', 'must be above 0 and below 180 degrees, not 180'],
  ['POLYGON(0,0, 1,1, 1,0, 0,1)', 'crosses or touches itself'],
  ['POLYGON(0,0, 1,1, 2,2, 2,0, 1,1, 0,2)', 'crosses or touches itself'],
  ['POLYGON(0,0, 2,0, 0,2, 358,0, 0,-2, 1,1)', 'crosses or touches itself'],
  ['POLYGON(0,0, 1,0, 2,0)', 'crosses or touches itself'],
  ['POLYGON(0,0, 1,1, 1,1)', 'fewer than three distinct vertices'],
  ['POLYGON(0,0, 180,0, 90,45)', 'opposite points'],
  ['POLYGON(0,0, 120,0, 240,0)', 'no smaller side'],
  ["REGION('Ellipse 1 2 3 4 5')", 'has `ELLIPSE` where'],
  ["REGION('Circle ICRS 1 2 3 x')", 'has `X` where its end should be'],
  ["REGION('Union (Circle 1 2 3 Circle 1 2 3')", 'The region ends where'],
  ["REGION('1 2 3 4')", '4 numbers'],
  ["CAST('1 2 3' AS POINT)", 'A point is needed here, but the region is a circle'],
];

/** Makes each number and region text opaque to the translator. */
function hidden(expression) {
  return expression.replace(/'[^']*'|(?<![\w.])\d[\d.]*(e-?\d+)?(?=[,) ])/g, (token, _, at) => {
    if (token.startsWith("'")) return /\d \d|\d -\d/.test(token) ? `(${token} || blank)` : token;
    return /ROUND\(.*, $/.test(expression.slice(0, at)) && token === '8'
      ? token
      : `(${token} + zero)`;
  });
}

describe.each(GEOMETRIES)('%s', (geometry) => {
  let sky;
  const valueOf = async (expression, options) =>
    (await sky.rows(`SELECT ${expression} FROM sky.one`, options))[0][0];
  const refusalOf = (adql, options) => {
    try {
      sky.translate(adql, options);
    } catch (error) {
      return error;
    }
  };

  beforeAll(async () => {
    sky = await createSky(geometry);
    await sky.table('one', [double('zero'), text('blank')], [[0, '']]);
    const columns = [{ name: 'id', datatype: 'long' }, ...POSITION.slice(1)];
    await sky.table('t', columns, CASE_ROWS, { index: 'zones' });
    const framed = (name, lon, lat) => [
      double(`${name}_lon`, lon),
      double(`${name}_lat`, lat ?? lon),
    ];
    await sky.table(
      'crab',
      [
        ...framed('eq', { ucd: 'pos.eq.ra;meta.main' }, { ucd: 'pos.eq.dec;meta.main' }),
        ...framed('fk5', { coosys: { system: 'eq_FK5', equinox: 'J2000' } }),
        ...framed('gal', { ucd: 'pos.galactic.lon' }, { ucd: 'pos.galactic.lat' }),
        ...framed('old', { coosys: { system: 'eq_FK5', equinox: 'J1975' } }),
      ],
      [[...CRAB.ICRS, ...CRAB.FK5, ...CRAB.GALACTIC, 1, 2]],
    );
  });
  afterAll(() => sky.drop());

  test.each(CASES)('$kind', async ({ adql, rows, error }) => {
    const query = adql.replace('cases.t', 'sky.t');
    if (error) return expect(refusalOf(query)).toMatchObject({ code: 'invalid-geometry', line: 1 });
    const actual = await sky.rows(query);
    expectClose(
      actual.map((row) => row.map((cell) => cell && Number(cell))),
      rows,
    );
  });

  test.each(VALUES)('%s', async (expression, expected) => {
    expectClose(await valueOf(expression), expected);
    expectClose(await valueOf(hidden(expression)), expected);
  });

  test.each(INVALID)('refuses %s', async (expression, message) => {
    expect(refusalOf(`SELECT ${expression} FROM sky.one`)).toMatchObject({
      code: 'invalid-geometry',
      message: expect.stringContaining(message),
      line: 1,
    });
    await expect(valueOf(hidden(expression))).rejects.toMatchObject({
      code: '22023',
      message: expect.stringContaining(message),
    });
  });

  test.each([
    ['POINT(1)', 'POINT takes a longitude and a latitude'],
    ["CIRCLE('fk5', 2, 3)", 'CIRCLE takes a centre'],
    ['POLYGON(POINT(0, 0), 1, 0, 1, 1)', 'all as points or all as pairs of numbers'],
    ['DISTANCE(1, 2, 3)', 'DISTANCE takes 2 points or 4 numbers'],
    ['COORD1(CIRCLE(1, 2, 3))', 'must be a point, not a circle'],
    ['CONTAINS(POINT(1, 2), blank)', 'must be a geometry'],
    ['CAST(1 AS POINT)', 'cannot make a point of an integer'],
    ["POINT('GALACTIK', 1, 2)", 'Did you mean `GALACTIC`?'],
    ['CIRCLE(blank, POINT(1, 2), 3)', 'must be a string literal'],
    ["COALESCE(POINT('ICRS', 1, 2), CIRCLE('GALACTIC', 1, 2, 3))", 'two coordinate frames'],
    ['CIRCLE(zero, 100, 1)', '(line 1, column 21)'],
    ["COALESCE(POINT('ICRS', 1, 2), POINT('GALACTIC', 1, 2))", 'two coordinate frames'],
  ])('explains %s', (expression, message) => {
    expect(refusalOf(`SELECT ${expression} FROM sky.one`).message).toContain(message);
  });

  test('a coordinate system from a row is checked', async () => {
    await expect(valueOf("POINT('FK9' || blank, 1, 2)")).rejects.toThrow('`FK9`');
    await expect(valueOf("POLYGON('5 0' || blank, 5,5, 0,5, 0,0)")).rejects.toThrow(
      '`5 0` is no coordinate system',
    );
  });

  test('a region with no area has no centroid', async () => {
    const balanced = "CENTROID(REGION('Union (Circle 0 0 1 Circle 180 0 1)'))";
    await expect(valueOf(balanced)).rejects.toThrow('no centroid');
  });

  test('results carry DALI xtypes, units and the frame', () => {
    const { fields } =
      sky.translate(`SELECT POINT('GALACTIC', 1, 2), CIRCLE(1, 2, 3), BOX(1, 2, 3, 4),
      ${RING}, AREA(CIRCLE(1, 2, 3)) FROM sky.one`);
    expect(fields).toMatchObject([
      { datatype: 'double', arraysize: '2', xtype: 'point', coosys: { system: 'GALACTIC' } },
      { datatype: 'double', arraysize: '3', xtype: 'circle', unit: 'deg' },
      { datatype: 'double', arraysize: '*', xtype: 'polygon' },
      { datatype: 'char', xtype: 'adql:region' },
      { unit: 'deg**2' },
    ]);
  });

  test('a compound region prints as STC-S', async () => {
    expect(await valueOf("REGION('union fk5 (position 1 2 not(circle 3 4 5))')")).toBe(
      'UNION FK5 (POSITION 1 2 NOT (CIRCLE 3 4 5))',
    );
  });

  test('metadata state a frame, unless the query does', async () => {
    const icrs = `POINT('ICRS', ${CRAB.ICRS})`;
    expectClose(
      await sky.rows(`SELECT DISTANCE(eq_lon, eq_lat, gal_lon, gal_lat),
        DISTANCE(POINT(fk5_lon, fk5_lat), ${icrs}), DISTANCE(POINT(gal_lon, gal_lat), ${icrs}),
        DISTANCE(POINT(eq_lon, eq_lat), POINT('FK5', ${CRAB.ICRS})),
        DISTANCE(POINT('ICRS', gal_lon, gal_lat), POINT('ICRS', ${CRAB.GALACTIC})),
        DISTANCE(old_lon, old_lat, 1, 2)
        FROM sky.crab WHERE 1 = CONTAINS(POINT(gal_lon, gal_lat), CIRCLE(${icrs}, 1e-8))`),
      [[0, 0, 0, 0, 0, 0]],
    );
    expect(
      refusalOf(`SELECT DISTANCE(POINT(old_lon, old_lat), ${icrs}) FROM sky.crab`).message,
    ).toContain('cannot be converted from the frame ICRS to FK5 J1975');
  });

  test('an operator can restrict the coordinate systems', async () => {
    const options = { coordinateSystems: ['(ICRS|FK5) * SPHERICAL2'] };
    expect(await valueOf("POINT('fk5 geocenter', 1, 2)", options)).toEqual([1, 2]);
    for (const expression of ["POINT('GALACTIC', 1, 2)", "REGION('Not (Circle FK4 1 2 3)')"]) {
      expect(refusalOf(`SELECT ${expression} FROM sky.one`, options).message).toContain(
        'not allowed',
      );
    }
  });

  test('every spelling agrees on the rim', async () => {
    const ids = (condition) => sky.ids(`SELECT id FROM sky.t WHERE ${condition}`);
    for (const [condition, expected] of [
      ['1 = CONTAINS(POINT(ra, dec), CIRCLE(0, 0, 0.1))', ['1', '2']],
      ['DISTANCE(ra, dec, 0, 0) <= 0.1', ['1', '2']],
      ['DISTANCE(ra, dec, 0, 0) BETWEEN 0.1 AND 0.1 + 0 * id', ['1', '2']],
      ['DISTANCE(ra, dec, 0, 0) = 0.1', ['1', '2']],
      ['DISTANCE(ra, dec, 0, 0) <> 0.1 AND id < 4', ['3']],
      ['DISTANCE(ra, dec, 0, 0) < 0.1', []],
      ['DISTANCE(ra, dec, 0, 0) >= 0.1 AND id < 3', ['1', '2']],
      ['DISTANCE(ra, dec, 45, 60) < 1e-13', ['6']],
      ['DISTANCE(ra, dec, 45, 60) <= -1', []],
      ['1 = CONTAINS(POINT(ra, dec), POLYGON(0,0, 1,0, 1,1))', ['2']],
    ]) {
      expect(await ids(condition), condition).toEqual(expected);
    }
  });

  test('nested calls do not multiply the SQL', () => {
    let radius = 'zero';
    for (let i = 0; i < 10; i++)
      radius = `DISTANCE(CENTROID(CIRCLE(0, 0, ${radius})), POINT(1, 2))`;
    expect(sky.translate(`SELECT ${radius} FROM sky.one`).sql.length).toBeLessThan(3000);
  });

  const STORED = {
    arrays: {
      columns: ['point', 'circle', 'polygon'].map((xtype, i) => shape('pco'[i], xtype)),
      cells: [
        [10, 20],
        [10, 20, 2],
        [9, 19, 11, 19, 10, 22],
      ],
    },
    floats: {
      columns: ['point', 'circle', 'polygon'].map((xtype, i) =>
        shape('pco'[i], xtype, { datatype: 'float' }),
      ),
      cells: [
        [10, 20],
        [10, 20, 2],
        [9, 19, 11, 19, 10, 22],
      ],
    },
    texts: {
      columns: ['adql:POINT', 'shape', 'adql:REGION'].map((xtype, i) => text('pco'[i], { xtype })),
      cells: ['Position ICRS 10 20', 'circle 10 20 2', 'Polygon ICRS 9 19 11 19 10 22'],
    },
    ...(geometry === 'pgsphere' && {
      native: {
        columns: [
          shape('p', 'point', { dbType: 'spoint' }),
          shape('c', 'circle', { dbType: 'scircle' }),
          shape('o', 'polygon', { dbType: 'spoly' }),
        ],
        cells: ['(10d,20d)', '<(10d,20d),2d>', '{(9d,19d),(11d,19d),(10d,22d)}'],
      },
    }),
  };

  test.each(Object.keys(STORED))('stored geometry: %s', async (name) => {
    const { columns, cells } = STORED[name];
    await sky.table(
      name,
      [int('id'), ...columns],
      [
        [1, ...cells],
        [2, null, null, null],
      ],
    );
    const expected = [
      [10, 20],
      [10, 20, 2],
      [9, 19, 11, 19, 10, 22],
      20,
      1,
      cap(2),
      [10, 20],
      1,
      1,
      0,
      1,
    ];
    for (const options of [{ geometry }, { geometry: 'portable' }]) {
      const select = `SELECT CAST(p AS POINT), CAST(c AS CIRCLE), CAST(o AS POLYGON), COORD2(p),
        DISTANCE(p, POINT(10, 21)), AREA(c), CENTROID(c), CONTAINS(p, o), CONTAINS(o, c), CONTAINS(c, o),
        INTERSECTS(c, o) FROM sky.${name} ORDER BY id`;
      expectClose(await sky.rows(select, options), [expected, expected.map(() => null)]);
      for (const [condition, ids] of [
        ['1 = CONTAINS(p, CIRCLE(190, 20, 141))', ['1']],
        ['1 = CONTAINS(POINT(10, 21.9), o)', ['1']],
        ['1 = INTERSECTS(c, BOX(10, 23, 2, 2.1))', ['1']],
        ['1 = INTERSECTS(o, CIRCLE(10, 23, 0.9))', []],
        ['0 = INTERSECTS(o, CIRCLE(10, -23, 0.9))', ['1']],
        ["1 = INTERSECTS(o, REGION('Not (Circle 10 20 1)'))", ['1']],
      ]) {
        expect(
          await sky.ids(`SELECT id FROM sky.${name} WHERE ${condition}`, options),
          condition,
        ).toEqual(ids);
      }
    }
  });
});
