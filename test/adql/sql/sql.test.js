// Tests how the generated SQL behaves on the server, apart from the rows that it returns.
import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { translate } from '../../../src/adql/translate.js';
import { catalog, compile, createFixture } from './fixture.js';

const THOUSAND_ROWS = 'cases.t AS a, cases.t AS b, cases.t AS c, lab.a AS d';

let fixture;
beforeAll(async () => (fixture = await createFixture()));
afterAll(() => fixture.drop());

async function planOf(adql) {
  const { client } = fixture;
  await client.query('BEGIN; SET LOCAL enable_seqscan = off; SET LOCAL enable_bitmapscan = off');
  try {
    const { rows } = await client.query(`EXPLAIN ${compile(adql).sql}`);
    return rows.map((row) => row['QUERY PLAN']).join('\n');
  } finally {
    await client.query('ROLLBACK');
  }
}

describe('indexes', () => {
  const indexed = {
    numbers: ['s', 'l', 'f', 'd'],
    events: ['at'],
    stored: ['n', 'u', 'day', 'tz', 'code', 'v'],
  };
  beforeAll(async () => {
    for (const [table, columns] of Object.entries(indexed)) {
      for (const column of columns)
        await fixture.db.query(`CREATE INDEX ON lab.${table} (${column})`);
    }
  });
  const uuid = `'0000000a-0000-0000-0000-000000000001'`;
  const many = Array.from({ length: 100 }, (_, i) => i / 2);

  test.each([
    ['numbers', 's = 70000'],
    ['numbers', `s IN (${many})`],
    ['numbers', 'l > 2.5'],
    ['numbers', 'l = 1e6'],
    ['numbers', `l = '12'`],
    ['numbers', 'l BETWEEN 0.5 AND 10 / 4.0'],
    ['numbers', 'f = 10.1'],
    ['numbers', 'f IN (10.1, 3)'],
    ['numbers', 'd > 20'],
    ['numbers', '20 <= d'],
    ['numbers', 'd < (SELECT MAX(mag) FROM cases.t)'],
    ['events', `at >= '2021-01-01T00:00:00+01:00'`],
    ['stored', 'n > 10.05'],
    ['stored', 'n IN (1, 2.5)'],
    ['stored', `u = ${uuid}`],
    ['stored', 'u IS NULL'],
    ['stored', `day BETWEEN '2020-01-01' AND '2020-01-01T12:00:00'`],
    ['stored', `tz < '2020-01-02'`],
    ['stored', `code = 'ab'`],
    ['stored', `v = 'x'`],
  ])('lab.%s WHERE %s', async (table, condition) => {
    const through = `WITH w AS (SELECT * FROM lab.${table}) SELECT * FROM (SELECT * FROM w) AS q`;
    for (const query of [`SELECT * FROM lab.${table}`, through]) {
      expect(await planOf(`${query} WHERE ${condition}`)).toMatch('Index Cond');
    }
  });

  test.each(['numbers ORDER BY l DESC', 'stored ORDER BY u', 'stored ORDER BY tz'])(
    'lab.%s needs no sort',
    async (tail) => expect(await planOf(`SELECT TOP 1 * FROM lab.${tail}`)).not.toMatch('Sort'),
  );

  test.each(['MAX(n)', 'MIN(day)', 'MAX(tz)'])('%s reads one end of an index', async (extreme) => {
    expect(await planOf(`SELECT ${extreme} FROM lab.stored`)).not.toMatch('Aggregate');
  });
});

describe('RAND', () => {
  const sample = async (call) =>
    (await fixture.rows(`SELECT ${call} FROM ${THOUSAND_ROWS}`)).flat();

  test('a seed repeats its own sequence, which is spread evenly', async () => {
    const values = await sample('RAND(7)');
    expect(await sample('RAND(7)')).toEqual(values);
    expect(new Set([...values, ...(await sample('RAND(8)'))]).size).toBe(2048);
    for (let quarter = 0; quarter < 4; quarter++) {
      const count = values.filter((value) => Math.floor(value * 4) === quarter).length;
      expect(Math.abs(count - 256)).toBeLessThan(56); // Four standard deviations.
    }
  });

  test('a seed leaves the next query random', async () => {
    const afterSeed = () => sample('RAND(7)').then(() => sample('RAND()'));
    expect(await afterSeed()).not.toEqual(await afterSeed());
  });

  test('BETWEEN draws one number for both bounds', async () => {
    const passed = await sample('RAND(1) BETWEEN 0.4 AND 0.6');
    expect(passed).toEqual((await sample('RAND(1)')).map((value) => value >= 0.4 && value <= 0.6));
  });
});

test('ROUND and MOD of doubles agree with exact integer arithmetic', async () => {
  const wholes = fc
    .sample(fc.double({ min: 2 ** 40, max: 1e308, noNaN: true }), { seed: 1, numRuns: 200 })
    .map(Math.floor);
  const halves = fc.sample(fc.integer(), { seed: 2, numRuns: 200 });
  const items = [
    ...wholes.map((x) => `MOD(${x.toExponential()}, 97)`),
    ...halves.map((n) => `ROUND(${n}.5)`),
  ];
  const [row] = await fixture.rows(`SELECT ${items} FROM lab.motions`);
  expect(row).toEqual([
    ...wholes.map((x) => Number(BigInt(x) % 97n)),
    ...halves.map((n) => (n < 0 ? n - 1 : n + 1)),
  ]);
});

test.each([
  ['SELECT k FROM lab.c ORDER BY k DESC', 2, [4, 3]],
  ['SELECT TOP 1 k FROM lab.c ORDER BY k DESC', 2, [4]],
  ['SELECT TOP 3 k FROM lab.c ORDER BY k OFFSET 1', 1, [3]],
  ['SELECT k FROM lab.a UNION SELECT k FROM lab.c ORDER BY 1 DESC', 2, [4, 3]],
  ['SELECT k FROM lab.c', 0, []],
])('%s, limited to %i', async (adql, limit, keys) => {
  expect((await fixture.rows(adql, { limit })).flat()).toEqual(keys);
});

test('a list of 50,000 ids or names', async () => {
  const ids = Array.from({ length: 50_000 }, (_, i) => 9007199254740993n + BigInt(i));
  const names = ids.map((id) => `'${id}'`);
  const adql = `SELECT id FROM cases.t WHERE id IN (${ids}) AND name NOT IN (${names})`;
  expect(await fixture.rows(adql)).toEqual([['9007199254740993']]);
});

test('a table that was replaced still delivers the promised types', async () => {
  await fixture.db.query('ALTER TABLE lab.motions ALTER duration TYPE int8, ALTER way TYPE float4');
  expect(await fixture.rows('SELECT duration, way FROM lab.motions')).toEqual([[3600, 90]]);
});

test('an upload is read from its temporary table, by its database names', async () => {
  await fixture.client.query('BEGIN READ WRITE; CREATE TEMP TABLE u1 AS SELECT 2 AS c1; COMMIT');
  const columns = [{ name: 'K', dbName: 'c1', datatype: 'int' }];
  const uploads = [
    { schema: 'TAP_UPLOAD', name: 'mine', dbSchema: 'pg_temp', dbName: 'u1', columns },
  ];
  const adql = 'SELECT in_a FROM tap_upload.mine JOIN lab.a USING (k), mine AS again';
  expect(await fixture.rows(adql, { uploads })).toEqual([['a2']]);
  expect(compile(adql, { uploads }).checked.tables.map(({ name }) => name)).toEqual(['mine', 'a']);
});

describe('translate', () => {
  test('gives SQL that runs, and its fields', async () => {
    const functions = [{ signature: 'twice(x BIGINT) -> BIGINT', translation: '2 * $1' }];
    const { sql, fields } = translate('SELECT twice(MAX(k)) AS n FROM a', { catalog, functions });
    expect(fields).toEqual([{ name: 'n', datatype: 'long' }]);
    expect((await fixture.client.query(sql)).rows).toEqual([{ n: '4' }]);
  });

  test('refuses options that cannot work', () => {
    expect(() => translate('SELECT k FROM a', {})).toThrow('needs a `catalog`');
    expect(() => translate('SELECT k FROM a', { catalog, geometry: 'q3c' })).toThrow('`q3c`');
  });
});
