// Tests MOCs in queries. The cells of positions and shapes come from astropy-healpix, by way of
// fixtures/moc-cells.py.
import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { createLanguage } from '../../../../src/adql/language.js';
import { GEOMETRIES } from '../../../support/database.js';
import { createSky, double, int, POSITION, shape, text } from './support.js';

const { positions, reached } = JSON.parse(
  readFileSync(new URL('fixtures/moc-cells.json', import.meta.url), 'utf8'),
);
const moc = (name, more) => text(name, { xtype: 'moc', ...more });
const sorted = (ids) => ids.map(String).sort();

/** Expands a MOC's text to its cells of order 5. */
function cellsOf(ascii) {
  let order;
  return ascii.split(' ').flatMap((word) => {
    const [, stated, first, last = first] = /^(?:(\d+)\/)?(?:(\d+)(?:-(\d+))?)?$/.exec(word);
    order = stated ?? order;
    const size = 4 ** (5 - order);
    const length = first === undefined ? 0 : (last - first + 1) * size;
    return Array.from({ length }, (_, i) => first * size + i);
  });
}

const CELLS = [...new Set(positions.map(([, , cell]) => cell))];
/** These take every other cell, so that each has positions just inside and just outside it. */
const SCATTERED = [0, 1].map((parity) => `5/${CELLS.filter((_, i) => i % 2 === parity).join(' ')}`);
const MOCS = [...SCATTERED, '5/1023 2047 3071 4095', '3/304 282-283 5/8192', '2/70'];

describe('with a few rows', () => {
  let sky;
  const value = async (expression) => (await sky.rows(`SELECT ${expression}`))[0][0];
  /** Computes an expression of a text `t` that only the database sees. */
  const ofStored = async (expression, stored) =>
    (await sky.rows(`SELECT ${expression} FROM (SELECT '${stored}' AS t) AS q`))[0][0];

  beforeAll(async () => {
    sky = await createSky('portable');
    await sky.table(
      'fields',
      [int('id'), moc('moc'), shape('disc', 'circle'), text('s_region', { xtype: 'adql:REGION' })],
      [
        [1, '5/4607', [45, 0, 1], 'Circle GALACTIC 0 0 1'],
        [2, '0/4', [0, 0, 1], 'Position ICRS 0.1 0.2'],
        [3, '3/', [0, 90, 1], 'Polygon 359 -1 1 -1 0 1'],
        [4, null, null, null],
        [5, ' ', null, ''],
      ],
    );
    const galactic = { coosys: { system: 'galactic' } };
    await sky.table('plane', [moc('moc', galactic)], [['0/4']]);
  });
  afterAll(() => sky.drop());

  test.each([
    ['1/1 2 4 2/12-14 21 23 25 8/', '1/1-2 4 2/12-14 21 23 25 8/'],
    ['s1/0,1,2,3\n 1/ 47', '0/0 1/47'],
    ['2/3-64 1/2 0/1', '0/1-3 1/1-3 2/3 64'],
    ['3/', '3/'],
    ['2/0-191', '0/0-11 2/'],
    ['29/3458764513820540927 0/0', '0/0 29/3458764513820540927'],
  ])('%j has the canonical form %j', async (given, canonical) => {
    expect(await value(`MOC('${given}')`)).toBe(canonical);
    expect(await ofStored('MOC(t)', given)).toBe(canonical);
  });

  test.each([
    ['1 2', 'has `1` where an order and a slash should be'],
    ['t61/1', 'has `t61/1` where an order'],
    ['1/1 x', 'has `x` where a cell or an order should be'],
    ['1/12/3', 'has `1/12/3` where'],
    ['1/3-', 'has `1/3-` where'],
    ['1/3-2', 'range 3-2 runs backwards'],
    ['1/48', 'no HEALPix cell 48 at order 1'],
    ['29/9999999999999999999', 'no HEALPix cell 9999999999999999999 at order 29'],
    ['30/1', 'order 30 is outside 0 to 29'],
  ])('%j is refused', async (given, reason) => {
    expect(() => sky.translate(`SELECT MOC('${given}')`)).toThrow(reason);
    await expect(ofStored('MOC(t)', given)).rejects.toThrow(reason);
  });

  test.each(Object.entries(reached))('%s has the cells that it reaches', async (geometry, some) => {
    const cells = cellsOf(await value(`MOC(5, ${geometry})`));
    expect(cells).toEqual(expect.arrayContaining(some));
    // The sample of positions misses a cell of which the shape has only a sliver.
    expect(cells.length).toBeLessThanOrEqual(some.length * 1.1 + 1);
    const made = `MOC(5, ${geometry})`;
    const [tests] = await sky.rows(`SELECT CONTAINS(${geometry}, ${made}),
      CONTAINS(${made}, ${geometry}), CONTAINS(MOC(6, ${geometry}), ${made}),
      ${some.map((cell) => `INTERSECTS(MOC('5/${cell}'), ${geometry})`).join(' * ')} = 1,
      CONTAINS(${geometry}, MOC('5/${cells.filter((cell) => cell !== some[3]).join(' ')}'))`);
    expect(tests).toEqual([1, 0, 1, true, 0]);
  });

  test.each([
    ["MOC(3, MOC('5/17 4000-4001'))", '3/1 250'],
    ['MOC(2, CIRCLE(1, 2, 180))', '0/0-11 2/'],
    ['MOC(0, CIRCLE(0, 0, 1e-9))', '0/4'],
    ['MOC(5, POINT(10, 90))', '5/1023'],
    ['MOC(5, NULL)', null],
    ["AREA(MOC('0/0-2'))", expect.closeTo(41252.96125 / 4, 4)],
    ["CONTAINS(MOC('1/0'), MOC('0/0'))", 1],
    ["CONTAINS(MOC('0/0'), MOC('1/0-2'))", 0],
    ["INTERSECTS(MOC('0/0'), MOC('29/288230376151711743'))", 1],
    ["INTERSECTS(MOC('0/0'), MOC('29/288230376151711744'))", 0],
    ["CONTAINS(MOC('0/'), CIRCLE(1, 2, 3))", 1],
    ["INTERSECTS(MOC('0/'), CIRCLE(1, 2, 180))", 0],
    ["CONTAINS(MOC('0/0-11'), CIRCLE(1, 2, 180))", 1],
    ["CONTAINS(CIRCLE(1, 2, 180), MOC('0/0-11'))", 1],
    ["CONTAINS(MOC('0/0'), POINT(45, 45))", 0],
    // Cell 0/4 has its corners at longitude ±45 on the equator, and cells 0/0 to 0/3 touch the equator.
    ["CONTAINS(MOC('0/4'), CIRCLE(0, 0, 45.001))", 1],
    ["CONTAINS(MOC('0/4'), CIRCLE(0, 0, 44.999))", 0],
    ["INTERSECTS(MOC('0/4'), CIRCLE(50, 0, 5.0001))", 1],
    ["INTERSECTS(MOC('0/4'), CIRCLE(50, 0, 4.9999))", 0],
    ["CONTAINS(MOC('0/0-3'), CIRCLE(0, 90, 90))", 1],
    // This polygon shares an edge with the cell, along longitude 0.
    ["CONTAINS(POLYGON(0, 60, 0, 70, 10, 65), MOC('0/0'))", 1],
    ["CONTAINS(POLYGON(0, 60, -0.001, 70, 10, 65), MOC('0/0'))", 0],
    ["CONTAINS(POINT('GALACTIC', 0, 0), MOC(8, CIRCLE('ICRS', 266.405, -28.936, 0.01)))", 1],
    ["CONTAINS(POINT(266.405, -28.936), MOC(8, CIRCLE('GALACTIC', 0, 0, 0.01)))", 1],
  ])('%s is %j', async (expression, expected) => expect(await value(expression)).toEqual(expected));

  test('tests stored MOCs against stored shapes', async () => {
    expect(
      await sky.rows(`SELECT CONTAINS(disc, moc), INTERSECTS(moc, s_region),
        INTERSECTS(s_region, MOC(6, POINT(266.405, -28.936))), CONTAINS(MOC(4, disc), moc)
        FROM sky.fields ORDER BY id`),
    ).toEqual([
      [0, 0, 1, 0],
      [1, 1, 0, 1],
      [0, 0, 0, 0],
      [null, null, null, null],
      [null, null, null, null],
    ]);
  });

  test('finds that a small circle on the edge of a cell meets it, and one at its centre lies in it', async () => {
    // The positions after the first 15 come in eights, around the edge of one cell each.
    await sky.table(
      'rim',
      POSITION,
      positions.slice(15, 23).map(([ra, dec], id) => [id, ra, dec]),
    );
    const tests = (circle) => `INTERSECTS(${circle}, MOC('5/0')), CONTAINS(${circle}, MOC('5/0'))`;
    expect(
      await sky.rows(`SELECT DISTINCT ${tests('CIRCLE(ra, dec, 1e-4)')} FROM sky.rim`),
    ).toEqual([[1, 0]]);
    expect(
      await sky.rows(`SELECT ${tests('CIRCLE(45, 1.2, 0.1)')}, ${tests('CIRCLE(45, 3, 0.1)')}`),
    ).toEqual([[1, 1, 0, 0]]);
  });

  test('converts a geometry to the frame that a column of MOCs states', async () => {
    const centre = "POINT('ICRS', 266.405, -28.936)";
    expect(await sky.rows(`SELECT CONTAINS(${centre}, moc) FROM sky.plane`)).toEqual([[1]]);
    expect(() => sky.translate("SELECT INTERSECTS(moc, MOC('0/4')) FROM sky.plane")).toThrow(
      'A MOC in the frame GALACTIC cannot be compared with one in ICRS',
    );
  });

  test('refuses an order that is too fine, and names one that is not', async () => {
    expect(() => sky.translate('SELECT MOC(30, POINT(1, 2))')).toThrow('order 30 is outside');
    await expect(sky.rows('SELECT MOC(id + 29, disc) FROM sky.fields')).rejects.toThrow('outside');
    await expect(value('MOC(29, CIRCLE(0, 0, 90))')).rejects.toMatchObject({
      message: 'The MOC of this geometry is too large at order 29',
      hint: 'Use order 12 or lower.',
    });
  });

  test('leaves `moc` usable as a name, and a MOC as text', async () => {
    const adql =
      "SELECT moc.moc || '!' AS moc FROM sky.fields moc WHERE moc LIKE '5/%' ORDER BY moc";
    expect(await sky.rows(adql)).toEqual([['5/4607!']]);
    const { fields } = sky.translate("SELECT moc, MOC('0/1'), MOC(3, disc) FROM sky.fields");
    expect(fields.map(({ xtype }) => xtype)).toEqual(['moc', 'moc', 'moc']);
  });

  test("gives way to an operator's own function of that name", () => {
    const functions = [{ signature: 'MOC(t TEXT) -> TEXT', translation: 'upper($1)' }];
    expect(createLanguage({ functions }).functions.get('MOC')).toHaveLength(1);
  });
});

const P = 'POINT(s.ra, s.dec)';
const IN_ROW = `1 = CONTAINS(${P}, m.moc)`;

const TABLES = GEOMETRIES.flatMap((geometry) =>
  geometry === 'portable'
    ? [[geometry, 'zones']]
    : ['pgsphere', 'q3c'].map((index) => [geometry, index]),
);

describe.each(TABLES)('%s, with the index %s', (geometry, index) => {
  let sky;
  const wanted = (ascii) => {
    const cells = new Set(cellsOf(ascii));
    return positions.flatMap(([, , cell], id) => (cells.has(cell) ? id : []));
  };
  const usesIndex = async (adql) =>
    (await sky.plan(adql)).some((node) => /^(stars|gal)_/.test(node['Index Name']));

  beforeAll(async () => {
    sky = await createSky(geometry);
    // The rows with negative ids only make the index worth using.
    const rows = (
      at,
    ) => `VALUES ${positions.map((row, id) => `(${id}, ${row[at]}, ${row[at + 1]})`)}
      UNION ALL SELECT -i, (i * 137.50776405) % 360, asind((2 * ((i * 7919::int8) % 20000) + 1.0) / 20000 - 1)
      FROM generate_series(1, 20000) AS i`;
    const options = { index: sky.has(index) ? index : 'zones' };
    await sky.table('stars', POSITION, rows(0), options);
    const galactic = [
      double('ra', { ucd: 'pos.galactic.lon' }),
      double('dec', { ucd: 'pos.galactic.lat' }),
    ];
    await sky.table('gal', [int('id'), ...galactic], rows(3), options);
    await sky.table('plain', POSITION, 'SELECT * FROM sky.stars WHERE id >= 0');
    const stored = geometry === 'pgsphere' ? text('moc', { dbType: 'smoc' }) : moc('moc');
    await sky.table(
      'mocs',
      [int('id'), stored],
      [...MOCS, '0/', null].map((ascii, id) => [id, ascii]),
    );
  });
  afterAll(() => sky.drop());

  test.each(MOCS.map((_, id) => id))('finds the rows in MOC %i', async (id) => {
    const ascii = MOCS[id];
    const inLiteral = `1 = CONTAINS(${P}, MOC('${ascii}'))`;
    const all = await sky.ids(
      `SELECT id FROM sky.stars s WHERE CONTAINS(${P}, MOC('${ascii}')) + 0 = 1`,
    );
    expect(all.filter((found) => found >= 0)).toEqual(sorted(wanted(ascii)));
    expect(await sky.ids(`SELECT id FROM sky.plain s WHERE ${inLiteral}`)).toEqual(
      sorted(wanted(ascii)),
    );
    for (const rest of [
      `sky.stars s WHERE ${inLiteral}`,
      `(SELECT DISTINCT * FROM sky.stars) s WHERE ${inLiteral}`,
      `sky.stars s WHERE ${inLiteral} OR s.ra IS NULL`,
      `sky.stars s WHERE INTERSECTS((SELECT moc FROM sky.mocs WHERE id = ${id}), ${P}) > 0`,
      `sky.stars s JOIN sky.mocs m ON ${IN_ROW} WHERE m.id = ${id}`,
      `sky.mocs m LEFT JOIN sky.stars s ON ${IN_ROW} WHERE m.id = ${id}`,
    ]) {
      expect(await sky.ids(`SELECT s.id FROM ${rest}`), rest).toEqual(all);
    }
  });

  test('converts the MOC for an index on galactic coordinates', async () => {
    // Rounding moves a position that is exactly on an edge, such as a pole, to either side.
    const isClear = (id) => id > 9 && Math.abs(positions[id][1]) < 90;
    for (const ascii of [MOCS[0], MOCS[3]]) {
      const adql = `SELECT id FROM sky.gal s WHERE 1 = CONTAINS(${P}, MOC('${ascii}'))`;
      expect((await sky.ids(adql)).filter(isClear)).toEqual(sorted(wanted(ascii).filter(isClear)));
      expect(await usesIndex(adql)).toBe(true);
    }
  });

  test('counts each pair once, and keeps the rows of an outer join', async () => {
    const counts = [...MOCS.map((ascii) => wanted(ascii).length), 0, 0].map(String);
    for (const table of ['sky.stars', 'sky.plain']) {
      for (const adql of [
        `SELECT COUNT(s.id) FROM sky.mocs m LEFT JOIN ${table} s ON ${IN_ROW} AND s.id >= 0 GROUP BY m.id ORDER BY m.id`,
        `SELECT COUNT(s.id) FROM ${table} s RIGHT JOIN sky.mocs m ON ${IN_ROW} AND s.id >= 0 GROUP BY m.id ORDER BY m.id`,
        `SELECT (SELECT COUNT(*) FROM ${table} s WHERE ${IN_ROW} AND s.id >= 0) FROM sky.mocs m ORDER BY m.id`,
        `SELECT COALESCE(SUM(CONTAINS(${P}, m.moc)), 0) FROM ${table} s, sky.mocs m WHERE s.id >= 0 GROUP BY m.id ORDER BY m.id`,
      ]) {
        expect((await sky.rows(adql)).flat().map(String), adql).toEqual(counts);
      }
    }
    const inFirst = `EXISTS (SELECT 1 FROM sky.mocs m WHERE ${IN_ROW} AND m.id = 0)`;
    expect(await sky.ids(`SELECT id FROM sky.plain s WHERE ${inFirst}`)).toEqual(
      sorted(wanted(MOCS[0])),
    );
    const outside = `SELECT s.id FROM sky.plain s, sky.mocs m WHERE m.id = 0 AND NOT ${IN_ROW}`;
    expect(await sky.ids(outside)).toEqual(sorted(wanted(MOCS[1])));
  });

  test.each([
    `sky.stars s WHERE 1 = CONTAINS(${P}, MOC('${MOCS[0]}'))`,
    `sky.stars s WHERE 1 = CONTAINS(${P}, MOC('${MOCS[2]}')) OR DISTANCE(${P}, POINT(1, 2)) < 1`,
    `sky.stars s WHERE 1 = CONTAINS(${P}, MOC(6, POLYGON(359,0, 2,0, 2,3, 0.5,1, 359,3)))`,
    `sky.stars s WHERE 1 = INTERSECTS(CIRCLE(${P}, 0.5), MOC('${MOCS[2]}'))`,
    `sky.stars s WHERE 1 = CONTAINS(${P}, (SELECT moc FROM sky.mocs WHERE id = 0))`,
    `sky.stars s, sky.mocs m WHERE ${IN_ROW}`,
    `(SELECT * FROM sky.stars UNION ALL SELECT * FROM sky.plain) s WHERE 1 = CONTAINS(${P}, MOC('${MOCS[2]}'))`,
    `sky.mocs m LEFT JOIN sky.stars s ON ${IN_ROW}`,
    `sky.mocs m WHERE EXISTS (SELECT 1 FROM sky.stars s WHERE ${IN_ROW})`,
    `sky.plain u JOIN sky.stars s ON 1 = CONTAINS(${P}, MOC(7, CIRCLE(u.ra, u.dec, 0.1)))`,
    `(SELECT ${P} AS p FROM sky.stars s) q, sky.mocs m WHERE 1 = CONTAINS(p, m.moc)`,
  ])('uses the index for query %#', async (rest) => {
    expect(await usesIndex(`SELECT COUNT(*) FROM ${rest}`)).toBe(true);
  });

  test('finds the same rows by the index for a shape made into a MOC, or tested against one', async () => {
    for (const predicate of [
      `CONTAINS(${P}, MOC(3, CIRCLE(359, 1, 2)))`,
      `INTERSECTS(CIRCLE(${P}, 1), MOC('${MOCS[2]}'))`,
    ]) {
      const adql = `SELECT id FROM sky.stars s WHERE id > -4000 AND 1 = ${predicate}`;
      const found = await sky.ids(adql);
      expect(found.length).toBeGreaterThan(3);
      expect(found).toEqual(await sky.ids(`${adql} + 0`));
    }
  });
});
