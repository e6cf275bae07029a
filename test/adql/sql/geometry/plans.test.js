// Tests that every way to write a spatial test uses each kind of index, with default planner
// settings.
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { createSkyIndex } from '../../../../src/db/sky-index.js';
import { GEOMETRIES } from '../../../support/database.js';
import { distance } from './oracle.js';
import { createSky, double, int, POSITION, shape } from './support.js';

/** An even lattice, in no order that an index could share. */
const lattice = (rows, more = '') =>
  `SELECT i, (i * 137.50776405) % 360, asind((2 * ((i * 7919::int8) % ${rows}) + 1.0) / ${rows} - 1) ${more}
   FROM generate_series(1, ${rows}) AS i`;

const P = 'POINT(s.ra, s.dec)';
const MATCH = 'DISTANCE(u.ra, u.dec, s.ra, s.dec) < 0.01';

const CONDITIONS = [
  `1 = CONTAINS(${P}, CIRCLE(10, 20, 1))`,
  "CONTAINS(POINT('ICRS', ra, dec), CIRCLE('GALACTIC', 10, 20, 30 / 60.)) = 1",
  '1 = CONTAINS(POINT(0, 20), CIRCLE(ra, dec, 1))',
  `INTERSECTS(CIRCLE(10, 89.9, 1), ${P}) <> 0`,
  `NOT 0 = INTERSECTS(${P}, CIRCLE(POINT(10, 20), SQRT(2)))`,
  '1 = INTERSECTS(CIRCLE(ra, dec, 0.1), BOX(10, 20, 1, 1))',
  `CONTAINS(${P}, CIRCLE(10, 20, 1)) IN (1)`,
  'RADIANS(DISTANCE(ra, dec, 10, 20)) < 0.01',
  'DISTANCE(ra, dec, 10, 20) < 1',
  `1 >= DISTANCE(POINT(10, 20), ${P})`,
  'DISTANCE(10, 20, ra, dec) BETWEEN 0.5 AND 1',
  '3600 * DISTANCE(10, 20, ra, dec) < 5',
  "IN_UNIT(DISTANCE(10, 20, ra, dec), 'arcmin') < 5",
  'DISTANCE(ra, dec, 10, 20) - 1 < 0',
  '0 <= 5 - 60 * DISTANCE(ra, dec, 10, 20)',
  '1 = CONTAINS(CIRCLE(ra, dec, err), BOX(10, 20, 1, 1))',
  'NOT (DISTANCE(10, 20, ra, dec) > 1 OR err > 1)',
  'DISTANCE(ra, dec, 10, 20) < 1 OR DISTANCE(ra, dec, 359.9, -20) < 1 AND err > 0',
  `1 = CONTAINS(${P}, BOX(0, 20, 2, 1))`,
  `1 = CONTAINS(${P}, POLYGON(359,0, 2,0, 2,3, 0.5,1, 359,3))`,
  `1 = CONTAINS(${P}, REGION('Union (Circle 1 2 1 Intersection (Not (Circle 50 0 1) Box 50 0 3 3))'))`,
  'DISTANCE(ra, dec, (SELECT MIN(ra) FROM sky.upload), 20) < 1',
];

const QUERIES = [
  ...CONDITIONS.map((condition) => `SELECT * FROM $ s WHERE ${condition}`),
  'SELECT * FROM (SELECT ra AS a, dec AS b FROM $) q WHERE DISTANCE(a, b, 10, 20) < 1',
  'SELECT * FROM (SELECT POINT(ra, dec) AS p FROM $) q WHERE 1 = CONTAINS(p, CIRCLE(10, 20, 1))',
  'SELECT * FROM (SELECT * FROM (SELECT 60 * DISTANCE(ra, dec, 10, 20) AS d FROM $) q) r WHERE d < 99',
  'WITH s AS (SELECT * FROM $) SELECT * FROM s WHERE DISTANCE(ra, dec, 10, 20) < 1',
  'SELECT * FROM (SELECT DISTINCT ra, dec FROM $) q WHERE DISTANCE(ra, dec, 10, 20) < 1',
  `SELECT * FROM (SELECT ra, dec, COUNT(*) FROM $ GROUP BY ra, dec) s WHERE 1 = CONTAINS(${P}, BOX(0, 20, 2, 1))`,
  'WITH s AS (SELECT * FROM sky.upload UNION ALL SELECT * FROM $) SELECT * FROM s WHERE DISTANCE(ra, dec, 10, 20) < 1',
  'SELECT * FROM (SELECT id, ra, dec FROM $ UNION SELECT err, ra, dec FROM sky.upload) s WHERE DISTANCE(ra, dec, 10, 20) < 1',
  `WITH w AS (SELECT * FROM $) SELECT * FROM w u JOIN w s ON ${MATCH} WHERE DISTANCE(u.ra, u.dec, 10, 20) < 1`,
  `SELECT * FROM sky.upload u JOIN $ s ON ${MATCH}`,
  `SELECT * FROM $ s JOIN sky.upload u ON 1 = CONTAINS(POINT(u.ra, u.dec), CIRCLE(s.ra, s.dec, 0.01))`,
  `SELECT * FROM $ s, sky.upload u WHERE 1 = CONTAINS(${P}, CIRCLE(u.ra, u.dec, u.err))`,
  `SELECT * FROM sky.upload u JOIN $ s ON 1 = INTERSECTS(BOX(u.ra, u.dec, u.err, 1), ${P})`,
  `SELECT * FROM sky.upload u JOIN $ s ON 1 = CONTAINS(${P}, POLYGON(u.ra, u.dec, u.ra + 1, u.dec, u.ra, 0.99 * u.dec))`,
  'SELECT * FROM sky.upload u JOIN $ s ON 60 * DISTANCE(u.ra, u.dec, s.ra, s.dec) / u.err < 3',
  `SELECT * FROM sky.upload u LEFT JOIN $ s ON ${MATCH}`,
  `SELECT * FROM sky.upload u JOIN $ s ON ${MATCH} JOIN $ t ON DISTANCE(s.ra, s.dec, t.ra, t.dec) < 0.01`,
  `SELECT * FROM $ s RIGHT JOIN sky.upload u ON ${MATCH}`,
  `SELECT * FROM sky.upload u WHERE NOT EXISTS (SELECT 1 FROM $ s WHERE ${MATCH})`,
  `SELECT * FROM sky.upload u WHERE EXISTS (SELECT 1 FROM $ s WHERE 1 = CONTAINS(${P}, BOX(u.ra, u.dec, 1, 1)))`,
  `SELECT * FROM sky.upload u JOIN (SELECT ${P} AS p FROM $ s) q ON DISTANCE(POINT(u.ra, u.dec), p) < 0.01`,
  `SELECT * FROM (SELECT CIRCLE(ra, dec, err) AS c FROM sky.upload) u JOIN $ s ON 1 = CONTAINS(${P}, c)`,
  `SELECT * FROM $ s JOIN sky.smaller u ON ${MATCH}`,
  `SELECT * FROM sky.smaller u JOIN $ s ON ${MATCH} WHERE s.err > 0`,
  `SELECT * FROM sky.smaller u JOIN $ s ON ${MATCH} WHERE DISTANCE(s.ra, s.dec, 10, 20) < 1`,
  `SELECT * FROM $ s JOIN $ u ON ${MATCH} WHERE DISTANCE(s.ra, s.dec, 10, 20) < 1`,
  `SELECT * FROM sky.upload u JOIN $ s ON DISTANCE(POINT('GALACTIC', u.ra, u.dec), POINT('ICRS', s.ra, s.dec)) < 0.1`,
];

describe.each(GEOMETRIES)('%s', (geometry) => {
  const indexes = geometry === 'pgsphere' ? ['zones', 'pgsphere', 'q3c'] : ['zones'];
  const columns = [...POSITION, double('err')];
  let sky;
  beforeAll(async () => {
    sky = await createSky(geometry);
    for (const index of indexes.filter(sky.has)) {
      await sky.table(index, columns, lattice(30000, ', 0.001 * (i % 500)'), { index });
    }
    await sky.table('smaller', columns, lattice(3000, ', 0.01'), { index: 'zones' });
    await sky.table('upload', columns, lattice(100, ', 0.5'), { schema: 'pg_temp' });
  });
  afterAll(() => sky.drop());

  async function scansOf(adql, table) {
    return (await sky.plan(adql)).filter((node) => node['Relation Name'] === table);
  }

  /** How each use of a table is read: by its sky index, or in full. */
  async function readsOf(adql, table) {
    const nodes = await scansOf(adql, table);
    const conditions = nodes.map((node) => node['Index Cond'] ?? node['Recheck Cond'] ?? '');
    return [
      ...new Set(conditions.map((text) => (/floor|<@|&&|q3c/.test(text) ? 'index' : 'full'))),
    ].sort();
  }

  describe.each(indexes)('index: %s', (index) => {
    const on = (query) => query.replaceAll('$', `sky.${index}`);

    test.for(QUERIES)('%s', async (query, { skip }) => {
      if (!sky.has(index)) skip();
      expect(await readsOf(on(query), index)).toEqual(['index']);
    });

    test.for([
      '2 * s.err',
      'u.err + s.err',
      '2 * SQRT(u.err * u.err + POWER(s.err, 2))',
      '2 * GREATEST(u.err, s.err)',
      '2 * COALESCE(s.err, 0.1)',
    ])('searches with the largest %s, which it seeks once', async (radius, { skip }) => {
      if (!sky.has(index)) skip();
      const query = on(
        `SELECT u.id, s.id FROM sky.upload u JOIN $ s ON DISTANCE(u.ra, u.dec, s.ra, s.dec) < ${radius}`,
      );
      expect(await readsOf(query, index)).toEqual(['full', 'index']);
      expect(await scansOf(query, index)).toHaveLength(2);
      const [indexed, plain] = ['', ' + 0'].map(
        (more) => `${query.replace('s.dec', `s.dec${more}`)} AND u.id < 9`,
      );
      const expected = await sky.ids(plain);
      expect(expected).not.toEqual([]);
      expect(await sky.ids(indexed)).toEqual(expected);
    });
  });

  test('a chain of matches starts from the upload, also a long one', async () => {
    await sky.table('long', columns, lattice(5000, ', 0.5'), { schema: 'pg_temp' });
    const query = `SELECT * FROM sky.long u JOIN sky.zones s ON ${MATCH}
      JOIN sky.zones t ON DISTANCE(s.ra, s.dec, t.ra, t.dec) < 0.01`;
    expect(await readsOf(query, 'zones')).toEqual(['index']);
  });

  test('a chain of matches looks up even a smaller table', async () => {
    const query = `SELECT * FROM sky.upload u JOIN sky.zones s ON ${MATCH}
      JOIN sky.smaller t ON DISTANCE(s.ra, s.dec, t.ra, t.dec) < 0.01`;
    expect(await readsOf(query, 'zones')).toEqual(['index']);
    expect(await readsOf(query, 'smaller')).toEqual(['index']);
  });

  test('an outer join looks up its optional side, even the smaller', async () => {
    const query = `SELECT * FROM sky.zones s LEFT JOIN sky.smaller u ON ${MATCH}`;
    expect(await readsOf(query, 'smaller')).toEqual(['index']);
  });

  describe('a match that no index helps', () => {
    const within = (radius) => `DISTANCE(u.ra, u.dec, s.ra, s.dec) < ${radius}`;
    const count = (from) => sky.rows(`SELECT COUNT(*) FROM ${from}`).then(([[n]]) => Number(n));
    let others;
    let distances;
    beforeAll(async () => {
      await sky.table('plain', columns, lattice(1000, ', 1 + i % 4'));
      const mine = await sky.rows('SELECT ra, dec, err FROM sky.plain');
      others = await sky.rows('SELECT ra, dec FROM sky.upload');
      distances = mine.map(([ra, dec, err]) =>
        others.map((position) => ({ err, apart: distance([ra, dec], position) })),
      );
    });

    test.each([
      `sky.plain u JOIN sky.plain s ON ${MATCH}`,
      `sky.zones s LEFT JOIN sky.plain u ON 1 = CONTAINS(${P}, CIRCLE(u.ra, u.dec, u.err / 60))`,
      `sky.zones s WHERE EXISTS (SELECT 1 FROM sky.plain u WHERE ${MATCH})`,
      `sky.zones s, (SELECT DISTINCT POINT(ra, dec) AS p FROM sky.plain) u
       WHERE DISTANCE(p, POINT(s.ra, s.dec + s.err)) < 0.01`,
    ])('is hashed by zone: %s', async (from) => {
      const nodes = await sky.plan(`SELECT s.id FROM ${from}`);
      expect(nodes.map((node) => node['Hash Cond'] ?? node['Merge Cond']).join()).toMatch('floor');
    });

    test('gives each pair once', async () => {
      const matches = (test) => distances.map((row) => row.filter(test).length);
      const sum = (numbers) => numbers.reduce((a, b) => a + b);
      const near = matches(({ apart }) => apart < 9);
      const [plain, upload] = ['sky.plain s', 'sky.upload u'];
      for (const [from, expected] of [
        [`${plain} JOIN ${upload} ON ${within(9)}`, sum(near)],
        [`${plain} LEFT JOIN ${upload} ON ${within(9)}`, sum(near.map((n) => n || 1))],
        [`${upload} RIGHT JOIN ${plain} ON ${within(9)}`, sum(near.map((n) => n || 1))],
        [`${plain} LEFT JOIN ${upload} ON u.id > 0 WHERE ${within(9)}`, sum(near)],
        [
          `${plain} WHERE NOT EXISTS (SELECT 1 FROM ${upload} WHERE ${within(9)})`,
          near.filter((n) => n === 0).length,
        ],
        [
          `${plain}, ${upload} WHERE ${within('2 * s.err')}`,
          sum(matches(({ apart, err }) => apart < 2 * err)),
        ],
        [
          `${plain}, ${upload} WHERE ${within(9)} OR s.err = 1`,
          sum(matches(({ apart, err }) => apart < 9 || err === 1)),
        ],
        [`${plain}, ${upload} WHERE ${within(200)}`, distances.length * others.length],
      ]) {
        expect(await count(from), from).toBe(expected);
      }
    });
  });

  test('opened aliases and outer joins keep their rows', async () => {
    const near = 'DISTANCE(u.ra, u.dec, s.ra, s.dec + 0) < 1.5';
    const box = (dec) => `1 = CONTAINS(POINT(s.ra, ${dec}), BOX(u.ra, u.dec, 3, 3))`;
    const few = '(SELECT * FROM sky.upload WHERE id < 9) u';
    const points = '(SELECT id, POINT(ra, dec) AS p FROM sky.smaller) s';
    for (const [rewritten, plain] of [
      [
        `${few} LEFT JOIN ${points} ON DISTANCE(p, POINT(u.ra, u.dec)) < 1.5`,
        `${few} LEFT JOIN sky.smaller s ON ${near}`,
      ],
      ...['LEFT', 'RIGHT', 'FULL'].map((type) =>
        ['s.dec', 's.dec + 0'].map(
          (dec) =>
            `${few} ${type} JOIN (SELECT * FROM sky.upload WHERE id BETWEEN 5 AND 14) s ON ${box(dec)}`,
        ),
      ),
    ]) {
      const expected = await sky.ids(`SELECT u.id, s.id FROM ${plain}`);
      expect(expected.length).toBeGreaterThan(7);
      expect(await sky.ids(`SELECT u.id, s.id FROM ${rewritten}`), rewritten).toEqual(expected);
    }
  });

  test('a subquery that gives a centre runs once', async () => {
    const mean = (column) => `(SELECT AVG(${column}) FROM sky.upload)`;
    const query = `SELECT id FROM sky.zones WHERE DISTANCE(ra, dec, ${mean('ra')}, ${mean('dec')}) < 1`;
    expect(await scansOf(query, 'upload')).toHaveLength(2);
  });

  test.each([
    '(SELECT ra, dec FROM sky.smaller UNION ALL SELECT ra, dec FROM sky.upload) s',
    '(SELECT ra, dec FROM sky.smaller EXCEPT SELECT ra, dec FROM sky.smaller WHERE id < 900) s',
    '(SELECT CAST(ra AS REAL) AS ra, dec FROM sky.smaller UNION SELECT dec, dec FROM sky.upload) s',
    '(SELECT DISTINCT TOP 1500 ra, dec FROM sky.smaller ORDER BY ra) s',
    '(SELECT DISTINCT ra, dec FROM sky.smaller ORDER BY ra OFFSET 50) s',
    '(SELECT MAX(ra) AS ra, dec FROM sky.smaller GROUP BY dec) s',
    'sky.upload u LEFT JOIN (SELECT DISTINCT id, ra, dec FROM sky.smaller) s ON s.id < 30 * u.id AND u.id < 9',
  ])('a test on merged rows keeps just those that pass it: %s', async (from) => {
    const select = `SELECT s.ra, s.dec FROM ${from}`;
    const all = await sky.rows(select);
    const isNear = (row) => row[0] !== null && distance(row, [10, 20]) < 25;
    const near = 'DISTANCE(s.ra, s.dec, 10, 20) < 25';
    for (const [condition, passes] of [
      [near, isNear],
      [`${near} OR s.dec < 0`, (row) => isNear(row) || row[1] < 0],
      [
        near.replace('s.ra, s.dec', 'COALESCE(s.ra, 10), COALESCE(s.dec, 20)'),
        (row) => row[0] === null || isNear(row),
      ],
    ]) {
      const expected = all.filter(passes).map((row) => row.join(' '));
      expect(expected).not.toEqual([]);
      expect(await sky.ids(`${select} WHERE ${condition}`), condition).toEqual(expected.sort());
    }
  });

  test.each([
    ['u.id - 2.5', (id) => id - 2.5],
    ['SQRT(u.id + s.err)', (id) => Math.sqrt(id + 0.01)],
  ])('a distance in units of %s', async (error, errorOf) => {
    const pairs = 'FROM sky.upload u, sky.smaller s WHERE u.id < 6';
    const all = await sky.rows(`SELECT u.id, s.id, u.ra, u.dec, s.ra, s.dec ${pairs}`);
    const expected = all
      .filter(([id, , ...at]) => distance(at.slice(0, 2), at.slice(2)) / 2 / errorOf(id) < 3)
      .map(([u, s]) => `${u} ${s}`);
    const test = `DISTANCE(u.ra, u.dec, s.ra, s.dec) / 2 / (${error}) < 3`;
    expect(expected).not.toEqual([]);
    expect(await sky.ids(`SELECT u.id, s.id ${pairs} AND ${test}`)).toEqual(expected.sort());
  });

  test('a random centre is drawn once', () => {
    const { sql } = sky.translate(
      'SELECT id FROM sky.zones WHERE DISTANCE(ra, dec, 360 * RAND(), 0) < 1',
    );
    expect(sql.match(/random/g)).toHaveLength(1);
  });

  test('a cone of any size is short SQL on built-in operators', () => {
    for (const radius of [0.001, 1, 30, 89, 179]) {
      for (const condition of [
        `1 = CONTAINS(${P}, CIRCLE(0, 5, ${radius}))`,
        `DISTANCE(ra, dec, 0, 5) < ${radius}`,
      ]) {
        const { sql } = sky.translate(`SELECT id FROM sky.zones s WHERE ${condition}`);
        expect(sql).not.toContain('tapwell');
        expect(sql.length).toBeLessThan(radius > 1 ? 3000 : 700);
      }
    }
  });

  test('a cone is filtered on the one shard that it touches', async () => {
    await sky.client.query(`
      CREATE EXTENSION postgres_fdw;
      CREATE SERVER shard FOREIGN DATA WRAPPER postgres_fdw;
      CREATE USER MAPPING FOR PUBLIC SERVER shard;
      CREATE TABLE sky.sharded (id int, ra real, dec real) PARTITION BY RANGE (dec);
      CREATE FOREIGN TABLE sky.south PARTITION OF sky.sharded FOR VALUES FROM (-90) TO (0) SERVER shard;
      CREATE FOREIGN TABLE sky.north PARTITION OF sky.sharded FOR VALUES FROM (0) TO (91) SERVER shard`);
    const reals = POSITION.map((column, i) => (i > 0 ? { ...column, datatype: 'float' } : column));
    await sky.publish({ schema: 'sky', name: 'sharded', columns: reals });
    for (const condition of [
      CONDITIONS[0],
      'DISTANCE(ra, dec, 10, 20) < 1',
      `1 = CONTAINS(${P}, BOX(0, 20, 2, 1))`,
    ]) {
      const [scan, ...others] = await sky.plan(`SELECT id FROM sky.sharded s WHERE ${condition}`);
      expect(others).toEqual([]);
      expect(scan).toMatchObject({
        'Relation Name': 'north',
        'Remote SQL': expect.stringContaining('sind'),
      });
      expect(scan.Filter).toBeUndefined();
    }
  });

  test.runIf(geometry === 'pgsphere')(
    'a stored spoint reaches its index on either translation',
    async () => {
      const rows = `SELECT i, spoint(radians(a), radians(b)) FROM (${lattice(10000)}) AS x(i, a, b)`;
      await sky.table('native', [int('id'), shape('p', 'point', { dbType: 'spoint' })], rows, {
        index: 'USING gist (p)',
      });
      for (const query of [
        'SELECT id FROM sky.native WHERE DISTANCE(p, POINT(10, 20)) < 1',
        'SELECT id FROM sky.native WHERE DISTANCE(COORD1(p), COORD2(p), 10, 20) < 1',
        'SELECT * FROM sky.upload u JOIN (SELECT p FROM sky.native) n ON 1 = CONTAINS(p, CIRCLE(u.ra, u.dec, u.err))',
      ]) {
        expect(await readsOf(query, 'native')).toEqual(['index']);
        expect(sky.translate(query, { geometry: 'portable' }).sql).toContain('<@');
      }
    },
  );

  describe('finding and building indexes', () => {
    const odd = [
      int('id'),
      double('RA', { dbName: 'R "A"', datatype: 'float' }),
      double('Dec', { dbName: 'select', dbType: 'numeric' }),
    ];
    const zones = (ra, dec, height = expect.any(Number)) => ({ kind: 'zones', ra, dec, height });

    test('odd names and types, on partitions and through a view', async () => {
      await sky.client.query(`
        CREATE TABLE sky.odd (id int, "R ""A""" real, "select" numeric) PARTITION BY HASH (id);
        CREATE TABLE sky.odd0 PARTITION OF sky.odd FOR VALUES WITH (MODULUS 2, REMAINDER 0);
        CREATE TABLE sky.odd1 PARTITION OF sky.odd FOR VALUES WITH (MODULUS 2, REMAINDER 1);
        INSERT INTO sky.odd ${lattice(10000)};
        INSERT INTO sky.odd VALUES (0, NULL, NULL), (0, 'NaN', 'NaN');
        CREATE VIEW sky.renamed AS SELECT dec AS y, ra + 1 AS shifted, ra AS x FROM sky.zones WHERE id > 0`);
      await createSkyIndex(sky.client, {
        schema: 'sky',
        table: 'odd',
        ra: 'R "A"',
        dec: 'select',
        rowCount: 10002,
      });
      await sky.client.query('ANALYZE sky.odd');
      const table = await sky.publish({ schema: 'sky', name: 'odd', columns: odd });
      expect(table.skyIndexes).toEqual([zones('RA', 'Dec')]);
      expect(
        await readsOf('SELECT id FROM sky.odd WHERE DISTANCE(ra, dec, 10, 20) < 1', 'odd1'),
      ).toEqual(['index']);

      const viewColumns = ['shifted', 'x', 'y'].map((name) => double(name));
      const view = await sky.publish({
        schema: 'sky',
        name: 'renamed',
        type: 'view',
        columns: viewColumns,
      });
      expect(view.skyIndexes).toEqual([zones('x', 'y')]);
      expect(
        await readsOf('SELECT x FROM sky.renamed WHERE DISTANCE(x, y, 10, 20) < 1', 'zones'),
      ).toEqual(['index']);
    });

    test('a deep field gets lower zones than the same rows over the whole sky', async () => {
      const options = { index: 'zones', schema: 'pg_temp' };
      const field = `SELECT i, 150 + a / 360, b / 90 FROM (${lattice(10000)}) AS x(i, a, b)`;
      expect((await sky.table('wide', POSITION, lattice(10000), options)).skyIndexes).toEqual([
        zones('ra', 'dec', 1),
      ]);
      const [{ height }] = (await sky.table('deep', POSITION, field, options)).skyIndexes;
      expect(height).toBeGreaterThan(0.005);
      expect(height).toBeLessThan(0.03);
    });

    test.runIf(geometry === 'pgsphere').each([
      ['double', '180'],
      ['float', '180.0'],
    ])('pgSphere on a %s times pi() / %s', async (datatype, half) => {
      const name = `pi_${datatype}`;
      const position = [int('id'), double('ra', { datatype }), double('dec', { datatype })];
      const index = `USING gist (spoint(ra * pi() / ${half}, dec * pi() / ${half}))`;
      await sky.table(name, position, lattice(10000), { index });
      const query = `SELECT id FROM sky.${name} WHERE DISTANCE(ra, dec, 10, 20) < 3`;
      expect(await readsOf(query, name)).toEqual(['index']);
      expect(await sky.ids(query)).toEqual(await sky.ids(query.replace('dec', 'dec + 0')));
    });

    test('a partial or unrelated index is passed over', async () => {
      const partial =
        "(floor(dec / '1'::float8), (ra - '360' * floor(floor(ra) / '360'))) WHERE id > 0";
      for (const [i, index] of [partial, '(dec, ra)'].entries()) {
        expect((await sky.table(`other${i}`, POSITION, [[1, 2, 3]], { index })).skyIndexes).toEqual(
          [],
        );
      }
    });
  });
});
