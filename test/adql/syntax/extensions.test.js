/** Tests the syntax that comes from other archives, and that it takes no name away from users. */
import { expect, test } from 'vitest';
import { AdqlError, parse, toAdql } from '../../../src/index.js';
import { errorOf, withoutSpans } from './support.js';

test("`instanceof` works on the AdqlError of the package's entry", () => {
  const error = errorOf('SELECT FROM');
  expect(error instanceof AdqlError && error instanceof Error).toBe(true);
  expect(new Error('other') instanceof AdqlError).toBe(false);
});

test.each([
  ['SELECT a FROM t LIMIT 5'],
  ['SELECT a FROM t ORDER BY a DESC LIMIT 5 OFFSET 2'],
  ['SELECT a FROM t OFFSET 2 limit 5', 'SELECT a FROM t LIMIT 5 OFFSET 2'],
  ['SELECT a FROM t LIMIT ALL', 'SELECT a FROM t'],
  ['SELECT a FROM t limit LIMIT 5', 'SELECT a FROM t AS limit LIMIT 5'],
  ['SELECT a FROM ((SELECT a FROM t) LIMIT 1) AS u'],
  ['SELECT 1 + 1 AS two'],
  ['SELECT 1 LIMIT 1'],
  ['SELECT a[1], -t.b[i + 1][2], f(a)[1], (a || b)[1] FROM t'],
  ['SELECT ARRAY[1, a + 2][1], t.array[1], (array)[1], array FROM t'],
  ["SELECT '1'::int FROM t", "SELECT CAST('1' AS INT) FROM t"],
  ['SELECT a FROM t TABLESAMPLE(0.2)', 'SELECT a FROM t TABLESAMPLE (0.2)'],
  ['SELECT a FROM s.t AS u TABLESAMPLE BERNOULLI (10) REPEATABLE (7) JOIN v ON a = b'],
  ['SELECT a FROM t JOIN u WHERE a = b'],
  ['SELECT a FROM t LEFT JOIN u'],
  ['SELECT a FROM t JOIN (u JOIN v ON a = b)'],
  ['SELECT 0xA ^ 4, (a + 1) ^ 2 FROM t'],
  ['SELECT CAST(a AS NUMERIC(5, 2)) FROM t'],
])('%s is parsed and printed, but is not standard', (adql, printed = adql) => {
  expect(toAdql(parse(adql))).toBe(printed);
  expect(withoutSpans(parse(printed))).toEqual(withoutSpans(parse(adql)));
  expect(errorOf(adql, { strict: true }).message).toContain('Standard ADQL does not allow');
});

test.each([
  ['SELECT limit, a limit, limit - 1 FROM t', 'SELECT limit, a AS limit, limit - 1 FROM t'],
  [
    'SELECT a FROM t limit ORDER BY limit OFFSET 1',
    'SELECT a FROM t AS limit ORDER BY limit OFFSET 1',
  ],
  ['SELECT TOP 5 limit FROM limit WHERE limit(1) = limit.limit'],
  ['SELECT limit all FROM limit all', 'SELECT limit AS all FROM limit AS all'],
  ['SELECT tablesample(1) FROM t tablesample', 'SELECT tablesample(1) FROM t AS tablesample'],
  ['SELECT a FROM t tablesample WHERE (a = 1)', 'SELECT a FROM t AS tablesample WHERE a = 1'],
  ['SELECT system, bernoulli, repeatable FROM tablesample'],
])('%s uses the new keywords as names', (adql, printed = adql) => {
  expect(toAdql(parse(adql))).toBe(printed);
});

test('a join without a condition leaves the next ON to the next join', () => {
  const from = (tables) => withoutSpans(parse(`SELECT x FROM ${tables}`));
  expect(from('a JOIN b JOIN c RIGHT JOIN d ON x = y')).toEqual(
    from('((a JOIN b) JOIN c) RIGHT JOIN d ON x = y'),
  );
  expect(from('a JOIN b JOIN c ON x = y ON y = z')).toEqual(
    from('a JOIN (b JOIN c ON x = y) ON y = z'),
  );
});
