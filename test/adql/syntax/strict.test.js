/** Tests that `strict` parsing accepts ADQL 2.1 and refuses everything else. */
import { describe, expect, test } from 'vitest';
import { errorOf } from './support.js';

const strictly = (adql, options) => errorOf(adql, { strict: true, ...options });
const select = (value) => `SELECT ${value} FROM t`;
const where = (condition) => `SELECT a FROM t WHERE ${condition}`;

test.each([
  ...['"size"', '-(-a)', '(a + b) || c', 'COUNT(ALL a)', 'PI()', 'ROUND(a, -2)'].map(select),
  ...['CIRCLE(p, 1)', "BOX('', CENTROID(s), 1, 2)", 'POLYGON(p, q, POINT(1, 2), f(r))'].map(select),
  ...['DISTANCE(a, b, c, d)', 'COORDSYS(s) || a', 'CAST(a AS CHAR(3))', 'anything()'].map(select),
  where('NOT (NOT a = 1)'),
  where('a IN (b NATURAL JOIN c)'),
  '(SELECT a FROM t ORDER BY a OFFSET 1) EXCEPT ALL SELECT a FROM u',
])('the standard has %s', (adql) => expect(strictly(adql)).toBeUndefined());

test.each([
  ...['level', 't.size', 'a AS value', '_a', 'TRUE', '0x1', "'a' 'b'", 'a = 1'].map(select),
  ...[
    'a % 2',
    'when',
    'a & 1',
    '~a',
    '- -a',
    'a + b || c',
    '1 + NULL',
    'POINT(1, 2) * 2',
    '/* */ a',
  ].map(select),
  ...['CASE WHEN a = 1 THEN 2 END', '(SELECT b FROM u)', 'CAST(a AS INT)'].map(select),
  ...['CAST(a AS REAL(3))', 'CAST(a AS CHAR(n))', 'f(DISTINCT a)', 'SUBSTRING(a, 1)'].map(select),
  ...['PI(1)', 'SIN(a, b)', "SIN('a')", 'LOWER(1)', 'ROUND(a, b)', 'RAND(-1)', 'MAX()'].map(select),
  ...['POINT(a, 1, 2)', 'POLYGON(p, q)', 'POLYGON(p, 1, 2, q, r, s, u)', 'REGION(a)'].map(select),
  ...['AREA(1)', 'COORD1(CIRCLE(1, 2, 3))', 'DISTANCE(1, 2)', 'IN_UNIT(a, b)'].map(select),
  ...['a', 'NOT NOT a = 1', 'a + 1 IS NULL', '(a) IS NULL', 'a = 1AND b = 2'].map(where),
  where('-a LIKE b'),
  'SELECT a FROM t;',
  'SELECT a FROM t CROSS JOIN u',
  'SELECT a FROM t UNION DISTINCT SELECT a FROM u',
  'WITH w (a) AS (SELECT a FROM t) SELECT a FROM w',
  'SELECT a FROM (WITH w AS (SELECT a FROM t) SELECT a FROM w) AS q',
])('only the lenient parser takes %s', (adql) => {
  expect(errorOf(adql)).toBeUndefined();
  expect(strictly(adql).message).toMatch(/^Standard ADQL does not allow/);
});

test('departures come together, in the order of the text', () => {
  const { mistakes } = strictly('SELECT ABS(size), TRUE FROM t WHERE a;');
  expect(mistakes.map(({ column }) => column)).toEqual([12, 19, 37, 38]);
});

test('further CAST targets can be allowed', () => {
  const adql = select('CAST(a AS Long  Text(1, 2))');
  expect(strictly(adql, { castTypes: ['long text'] })).toBeUndefined();
  expect(strictly(adql, { castTypes: ['text'] }).hint).toContain('POLYGON, TEXT');
});

describe('with declared functions', () => {
  const functions = [
    'f(x REAL) -> REAL',
    'f(p POINT, s TEXT) -> POINT',
    'name_of(x BIGINT) -> TEXT',
  ];

  test.each(['F(1)', 'f(a)', 'f(NULL)', "f(POINT(1, 2), 'a')", 'COORD1(f(a, name_of(1)))'])(
    '%s fits an overload',
    (value) => expect(strictly(select(value), { functions })).toBeUndefined(),
  );

  test.each([
    ['nameof(1)', 'unknown-function', 'Did you mean `name_of`?'],
    ['f()', 'unknown-function', 'Write f(x REAL) or f(p POINT, s TEXT).'],
    ["f('a')", 'unknown-function', 'takes these arguments'],
    ['f(name_of(1))', 'unknown-function', 'takes these arguments'],
    ['SQRT(name_of(1))', 'adql-syntax', 'Write SQRT(number).'],
  ])('%s is refused', (value, code, advice) => {
    expect(strictly(select(value), { functions })).toMatchObject({
      code,
      message: expect.stringContaining(advice),
    });
  });

  test('an empty list allows none, and the lenient parser ignores the list', () => {
    expect(strictly(select('f(1)'), { functions: [] }).code).toBe('unknown-function');
    expect(errorOf(select('f(1)'), { functions: [] })).toBeUndefined();
  });
});
