// Tests footprints with several parts, errors about stored shapes, and regions converted to text.
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { GEOMETRIES } from '../../../support/database.js';
import { createSky, double, expectClose, int, POSITION, shape, text } from './support.js';

const RAD = Math.PI / 180;
/** Each of these triangles is an eighth of the sky, and they are opposite each other. */
const [NORTH, SOUTH] = [
  [0, 0, 90, 0, 0, 90],
  [180, 0, 270, 0, 0, -90],
];
const [north, south] = [NORTH.join(' '), SOUTH.join(' ')];
const QUARTER = Math.PI / RAD ** 2;
const region = (name, more) => text(name, { xtype: 'adql:REGION', ...more });

const FOOTPRINTS = {
  framed: [region('s'), `POLYGON ICRS ${north} POLYGON ICRS ${south}`],
  unframed: [region('s'), `polygon ${north}\npolygon ${south}`],
  nested: [region('s'), `Polygon ${north} Union (Position 1 1 Polygon ${south})`],
  separated: [shape('s', 'polygon'), [...NORTH, NaN, NaN, ...SOUTH]],
  masked: [shape('s', 'polygon'), [...NORTH, null, null, ...SOUTH]],
  multi: [double('s', { arraysize: '*', xtype: 'multipolygon' }), [...NORTH, NaN, ...SOUTH]],
  matrix: [double('s', { arraysize: '6x*', xtype: 'polygon' }), [NORTH, SOUTH]],
  strings: [region('s', { arraysize: '40x*' }), [`POLYGON ${north}`, `POLYGON ${south}`]],
  published: [region('s', { dbType: 'text[]' }), [`POLYGON ${north}`, `POLYGON ${south}`]],
};

/** The galactic centre, by astropy. */
const CENTRE = "POINT('ICRS', 266.405, -28.936)";

describe.each(GEOMETRIES)('%s', (geometry) => {
  let sky;
  beforeAll(async () => {
    sky = await createSky(geometry);
    const stars = [
      [1, 30, 30],
      [2, 210, -30],
      [3, 120, 30],
    ];
    await sky.table('stars', POSITION, stars, { index: 'zones' });
    const l = double('l');
    const galactic = region('g', { coosys: { system: 'galactic' } });
    await sky.table('one', [l, region('t'), galactic], [[0, 'Circle GALACTIC 0 0 1', '0 0 1']]);
  });
  afterAll(() => sky.drop());

  const valueOf = async (expression) => (await sky.rows(`SELECT ${expression} FROM one`))[0][0];

  test.each(Object.entries(FOOTPRINTS))('%s shapes are a union', async (name, [column, value]) => {
    await sky.table(`f_${name}`, [column], [[value]]);
    const tests = [
      'CONTAINS(POINT(30, 30), s)',
      'CONTAINS(CIRCLE(210, -30, 1), s)',
      'CONTAINS(POINT(120, 30), s)',
      'INTERSECTS(s, CIRCLE(179, -30, 2))',
      'CONTAINS(s, CIRCLE(30, 30, 100))',
      'AREA(s)',
      'AREA(REGION(CAST(REGION(s) AS VARCHAR)))',
    ];
    const rows = await sky.rows(`SELECT ${tests} FROM f_${name}`);
    expectClose(rows, [[1, 1, 0, 1, 0, QUARTER, QUARTER]], 1e-6);
    const inSecond = `SELECT 1 FROM f_${name} WHERE 1 = CONTAINS(POINT(210, -30), s)`;
    expect(await sky.ids(inSecond)).toEqual(['1']);
    const join = `SELECT id FROM stars JOIN f_${name} ON 1 = CONTAINS(POINT(ra, dec), s)`;
    expect(await sky.ids(join)).toEqual(['1', '2']);
  });

  test('an array of circles is a union, and padding is skipped', async () => {
    const circles = [
      [10, 0, 2],
      [13, 0, 2],
      [NaN, NaN, NaN],
    ];
    await sky.table('beams', [double('s', { arraysize: '3x*', xtype: 'circle' })], [[circles]]);
    const rows = await sky.rows('SELECT CENTROID(s), CONTAINS(POINT(14, 0), s) FROM beams');
    expectClose(rows, [[[11.5, 0], 1]]);
  });

  test.each([
    'Circle ICRS 0 0 1 Circle GALACTIC 0 0 1',
    'Circle GALACTIC 90 0 1 Circle 0 0 1',
    'Circle GALACTIC 90 0 1 Circle ICRS 266 -29 1',
  ])('each shape keeps its frame in %s', async (shapes) => {
    for (const source of [`'${shapes}'`, `'${shapes}' || SUBSTRING(t, 99)`]) {
      expect(await valueOf(`CONTAINS(${CENTRE}, REGION(${source}))`)).toBe(1);
    }
  });

  test.each([
    'Polygon ICRS 1 2 3 4',
    'Polygon 0 0 1 1 1 0 0 1',
    'Circle 1 2 3 Circle 10 95 1',
    'Circle 1 2 -3',
    'Box 1 2 0 4',
    'Range 1 2 3 95',
    'Polygon GSC1 0 0 1 0 1 1',
    'Circle 1 2 3.4.5',
    'Circle FK5 J1975 1 2 3',
    'Union (Circle 1 2 3',
    'not known',
  ])('an error shows the stored text %s', async (value) => {
    const test = `CONTAINS(${CENTRE}, REGION('${value}' || SUBSTRING(t, 99)))`;
    await expect(valueOf(test)).rejects.toThrow(`in the value \`${value}\``);
  });

  test('an error shows a stored array, or text of the wrong kind', async () => {
    await sky.table('bad', [int('id'), shape('p', 'polygon')], [[1, [0, 0, 1, 1, 1, 0, 0, 1]]]);
    await expect(sky.rows('SELECT AREA(p) FROM bad')).rejects.toThrow('`0 0 1 1 1 0 0 1`');
    await expect(valueOf('COORD1(t)')).rejects.toThrow('`Circle GALACTIC 0 0 1`');
  });

  test.each([
    "CAST(REGION('Circle GALACTIC 0 0 1') AS VARCHAR)",
    "CAST(REGION('Circle GALACTIC 0 0 1') AS VARCHAR(99))",
    "REGION('Circle GALACTIC 0 0 1') || ' '",
    "LOWER(REGION(CIRCLE('GALACTIC', l, 0, 1)))",
    "CAST(CIRCLE('GALACTIC', l, 0, 1) AS VARCHAR)",
    "CAST(CIRCLE('GALACTIC', 0, 0, 1) AS VARCHAR(99))",
    'CAST(REGION(t) AS VARCHAR)',
    'CAST(g AS VARCHAR)',
  ])('%s keeps its frame', async (asText) => {
    expect(await valueOf(`CONTAINS(${CENTRE}, REGION(${asText}))`)).toBe(1);
    const through = `SELECT CONTAINS(${CENTRE}, REGION(x)) FROM (SELECT ${asText} AS x FROM one) AS q`;
    expect(await sky.rows(through)).toEqual([[1]]);
  });

  test('the text of a region states its frame', async () => {
    expect(await valueOf("REGION('Circle GALACTIC 0 0 1')")).toBe('CIRCLE GALACTIC 0 0 1');
    expect(await valueOf("REGION('Circle ICRS 0 0 1')")).toBe('0 0 1');
    for (const icrs of ["REGION('Circle ICRS 0 0 1')", "REGION(CIRCLE('ICRS', l, 0, 1))"]) {
      expect(await valueOf(`CAST(${icrs} AS VARCHAR)`)).toBe('CIRCLE ICRS 0 0 1');
      expect(await valueOf(`${icrs} || ''`)).toBe('CIRCLE ICRS 0 0 1');
    }
    const old = "REGION(CAST(REGION('Circle FK5 J1975 0 0 1') AS VARCHAR))";
    expect(await valueOf(`CONTAINS(POINT('FK5 J1975', 0, 0), ${old})`)).toBe(1);
  });
});
