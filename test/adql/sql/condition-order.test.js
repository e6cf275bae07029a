// Tests that a guard protects the condition beside it whenever it does so in PostgreSQL's own SQL.
// Each query is valid as both ADQL and SQL, and PostgreSQL's answer to it is the expected one.
import fc from 'fast-check';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { createSky, int, text } from './geometry/support.js';

const TYPES = { d: 'double', f: 'float', i: 'int', l: 'long', n: 'double' };
const VALUES = [20, -3, 0, 8, 2, null];

let sky;
beforeAll(async () => {
  sky = await createSky('portable');
  for (const [name, datatype] of Object.entries(TYPES)) {
    const dbType = name === 'n' ? 'numeric' : undefined;
    const columns = [
      int('id'),
      { name: 'x', datatype, dbType },
      { name: 'e', datatype, dbType },
      text('s'),
    ];
    const rows = VALUES.map((x, id) => [id, x, 1, x > 0 ? `${x}` : 'none']);
    await sky.table(name, columns, rows);
  }
  await sky.table('o', [int('k')], [[0], [1], [2], [3]]);
});
afterAll(() => sky.drop());

/** Each of these excludes the rows in which `x` is 0 or less. */
const GUARDS = [
  'x > 0',
  'x >= e',
  'x / e > 0.5',
  '0.5 < x / e',
  'x * e >= 1',
  'x - e > 0',
  'x + e + e > 2.5',
  'x * x * x > 0',
  '-x < 0',
  'x / e BETWEEN 1 AND 100',
  'x / e IN (2, 8)',
  'x / e = 8',
  'NOT (x <= 0)',
  'NOT (x / e <= 0)',
  'NOT (x < 1 OR x > 99)',
  '(x > 5 OR x = 2)',
  '(x / e > 5 OR x = 2)',
  'ABS(x - 11) < 10',
  'SIGN(x) > 0',
  'SIGN(x) = 1',
  'ROUND(x) > 0',
  'FLOOR(x) >= 1',
  'EXP(x) > 1',
  'POWER(2, x) > 1',
  'POWER(x, 3) > 0',
  'ATAN(x) > 0',
  'COALESCE(x, 0) > 0',
  'GREATEST(x, 0) > 0',
  'CAST(x AS INTEGER) > 0',
  'CASE WHEN x > 0 THEN 1 ELSE 0 END > 0',
  "s <> 'none'",
  "UPPER(s) NOT LIKE 'N%'",
];

const GUARDED = [
  'LOG10(x) < 1',
  'LOG10(x) > 0.5',
  'LOG10(x) <> 1',
  'LOG10(x) BETWEEN 0 AND 1',
  'LOG10(x) NOT BETWEEN 0 AND 1',
  'LOG10(x) IS NOT NULL',
  'LOG10(x) < e',
  'e + 5 * LOG10(x) < 6',
  'LOG10(x / e) < 1',
  'SQRT(x) < 3',
  'SQRT(x - e) >= 2',
  '40 / x < 6',
  '40 / x = 5',
  '40 / x IN (2, 5)',
  'e / x <= 1',
  'ACOS(e / x) > 1',
  'POWER(x, 0.5) < 3',
  '(id = 0 OR SQRT(x) < 2)',
  'CAST(s AS INTEGER) < 9',
  'CAST(s AS DOUBLE PRECISION) > 5',
];

const PLACES = [
  (t, a, b) => `SELECT id FROM ${t} WHERE ${a} AND ${b}`,
  (t, a, b) => `SELECT id FROM ${t} WHERE ${a} AND x / e < 50 AND ${b} AND x * e < 60`,
  (t, a, b) => `SELECT id, k FROM ${t} JOIN sky.o ON k = id AND ${a} WHERE ${b}`,
  (t, a, b) => `SELECT id, k FROM ${t} LEFT JOIN sky.o ON k = id AND ${a} AND ${b}`,
  (t, a, b) => `SELECT id, k FROM ${t} RIGHT JOIN sky.o ON k = id AND ${a} AND ${b}`,
  (t, a, b) => `SELECT id, k FROM ${t} FULL JOIN sky.o ON k = id AND ${a} AND ${b}`,
  (t, a, b) => `SELECT id FROM (SELECT * FROM ${t} WHERE ${a}) AS q WHERE ${b}`,
  (t, a, b) => `WITH q AS (SELECT * FROM ${t} WHERE ${a}) SELECT id FROM q WHERE ${b}`,
  (t, a, b) => `SELECT id FROM ${t} GROUP BY id, x, e, s HAVING ${a} AND ${b}`,
  (t, a, b) =>
    `SELECT k FROM sky.o WHERE EXISTS (SELECT 1 FROM ${t} WHERE k = id AND ${a} AND ${b})`,
  (t, a, b) => `SELECT id FROM ${t} WHERE id = 5 OR ${a} AND ${b}`,
];

/** Returns the number of queries that work in PostgreSQL, having checked that they work here. */
async function compareAll(queries) {
  const failures = [];
  let count = 0;
  for (const query of queries) {
    const plain = await sky.client.query({ text: query, rowMode: 'array' }).catch((error) => {
      if (!error.code.startsWith('22')) throw error;
    });
    if (!plain) continue;
    count++;
    const expected = plain.rows.map((row) => row.join(' ')).sort();
    const actual = await sky.ids(query).catch(({ message }) => message);
    if (String(actual) !== String(expected)) failures.push(`${query}: ${actual}`);
  }
  expect(failures).toEqual([]);
  return count;
}

test('every guard protects every condition after it', async () => {
  const queries = GUARDS.flatMap((a) => GUARDED.map((b) => PLACES[0]('sky.d', a, b)));
  expect(await compareAll(queries)).toBeGreaterThan(400);
});

test('guards work in either order, in every clause, and on every numeric type', async () => {
  const tables = Object.keys(TYPES).map((name) => `sky.${name}`);
  const choices = [PLACES, tables, GUARDS, GUARDED, [false, true]];
  const queries = fc
    .sample(fc.tuple(...choices.map((list) => fc.constantFrom(...list))), {
      seed: 12,
      numRuns: 1200,
      unbiased: true,
    })
    .map(([place, table, a, b, swap]) => (swap ? place(table, b, a) : place(table, a, b)));
  expect(await compareAll(queries)).toBeGreaterThan(600);
});

test('guards work through computed columns and on aggregates', async () => {
  const computed = 'SELECT id, x, x / e AS snr, LOG10(x) AS mag FROM sky.d';
  const queries = [
    `SELECT id FROM (${computed}) AS q WHERE snr > 5 AND mag > 0.5`,
    `SELECT id FROM (${computed}) AS q WHERE ROUND(x) > 0 AND mag > 0.5`,
    `SELECT id FROM (${computed}) AS q WHERE snr / 2 > 1 AND mag + 1 < 2`,
    'SELECT id FROM sky.d GROUP BY id HAVING SUM(x) / SUM(e) > 1 AND LOG10(SUM(x)) < 1',
    'SELECT id FROM sky.d WHERE x / e > (SELECT MIN(e) FROM sky.d) AND LOG10(x) < 1',
  ];
  expect(await compareAll(queries)).toBe(queries.length);
});

test('a guard, and a guarded condition, still use their indexes', async () => {
  const columns = [int('id'), ...['x', 'e'].map((name) => ({ name, datatype: 'double' }))];
  const rows = 'SELECT n, n - 100, 1 FROM generate_series(1, 20000) AS n';
  await sky.table('big', columns, rows, { index: '(id)' });
  await sky.client.query('CREATE INDEX by_root ON sky.big (sqrt(abs(x))); ANALYZE sky.big');
  const conditions = async (adql) =>
    (await sky.plan(adql)).map((node) => node['Index Cond']).join();
  const guarded = 'SELECT id FROM big WHERE x / e > 5 AND';
  expect(await conditions(`${guarded} LOG10(x) < 1 AND id < 120`)).toContain('id < 120');
  expect(await conditions(`${guarded} SQRT(ABS(x)) < 3`)).toContain('sqrt(abs(');
  const join = 'SELECT id FROM o JOIN big ON x / e > 5 AND k + 1 > 1 AND id = 600 / k';
  expect(await conditions(join)).toContain('id =');
});
