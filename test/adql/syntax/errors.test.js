/** Tests the messages, positions and hints of syntax errors, and the parser's limits. */
import { expect, test } from 'vitest';
import { errorOf } from './support.js';

test('an error has a code, a line, a column and a hint', () => {
  expect(errorOf('SELECT ra,\r\n  dec,\nFROM t')).toMatchObject({
    code: 'adql-syntax',
    line: 3,
    column: 1,
    hint: 'Remove the comma before it.',
    message: 'Expected a value, but found `FROM` (line 3, column 1). Remove the comma before it.',
  });
});

// `▸` marks where the error must point.
test.each([
  ['▸', 'The query is empty'],
  ['▸DROP TABLE t', 'can only read'],
  ['▸insert into t values (1)', 'can only read'],
  ['▸SHOW TABLES', 'TAP_SCHEMA.tables'],
  ['▸SELCT a FROM t', 'Did you mean SELECT'],
  ['SELECT a FORM ▸t', 'Did you mean FROM'],
  ['SELECT a FROM t WEHRE ▸a = 1', 'Did you mean WHERE'],
  ['SELECT a FROM t; ▸DROP TABLE t', 'one query at a time'],
  ['SELECT a FROM t FETCH ▸FIRST 10 ROWS ONLY', 'SELECT TOP 10'],
  ['SELECT a FROM t LIMIT ▸-1', 'whole number'],
  ['SELECT a FROM t ORDER BY a ▸LIMIT (5)', 'whole number'],
  ['SELECT a FROM t LIMIT ▸1e3', 'digits alone'],
  ['SELECT a FROM t LIMIT 20▸, 10', 'LIMIT 10 OFFSET 20'],
  ['SELECT a FROM t LIMIT 1 ▸UNION SELECT a FROM u', 'in brackets'],
  ['SELECT a FROM t LIMIT 1 OFFSET 1 ▸LIMIT 2', 'once each'],
  ['SELECT a FROM t TABLESAMPLE ▸10', 'TABLESAMPLE (percent)'],
  ['SELECT a FROM t TABLESAMPLE (10 ▸PERCENT)', 'TABLESAMPLE (percent)'],
  ['SELECT a FROM t TABLESAMPLE (10) ▸AS u', 'table AS alias'],
  ['SELECT a FROM t TABLESAMPLE ▸RESERVOIR (10)', 'SYSTEM or BERNOULLI'],
  ['SELECT a FROM (SELECT a FROM t) AS u ▸TABLESAMPLE (10)', 'inside the brackets'],
  ['SELECT POWER(dec▸--30,2) FROM t', '`--` starts a comment'],
  ['SELECT a FROM t WHERE 1=CONTAINS(p, CIRCLE(10 ▸deg,20 deg,1))', 'takes no unit'],
  ['SELECT a FROM t WHERE r < 5 ▸arcsec', 'takes no unit'],
  ['SELECT TOP 10 ▸DISTINCT a FROM t', 'SELECT DISTINCT TOP'],
  ['SELECT TOP ▸-10 a FROM t', 'whole number'],
  ['SELECT TOP ▸* FROM t', 'whole number'],
  ['SELECT TOP ▸1e3 a FROM t', 'digits alone'],
  ['SELECT ▸FROM t', 'Name some columns'],
  ['SELECT a b ▸c FROM t', 'Is a comma'],
  ['SELECT a FROM t WHERE a IN (1, 2,▸)', 'Remove the comma'],
  ['SELECT a FROM t WHERE (a = 1▸', 'still open'],
  ['SELECT a FROM t WHERE a = 1▸)', 'No bracket is open'],
  ["SELECT a FROM t WHERE a = ▸'M31", 'never closed'],
  ['SELECT ▸"a FROM t', 'never closed'],
  ['SELECT a FROM t ▸/* why', 'never closed'],
  ['SELECT a FROM t WHERE a = ▸""', 'cannot be empty'],
  ['SELECT a FROM t WHERE a = ▸‘M31’', 'typographic quote'],
  ['SELECT a FROM t WHERE a = ▸−5', 'typographic dash'],
  ['SELECT a▸::int FROM t', 'CAST'],
  ['SELECT a FROM t WHERE a LIKE ▸%x%', 'single quotes'],
  ['SELECT a *▸* 2 FROM t', 'POWER'],
  ['SELECT ▸[Fe/H] FROM t', 'double quotes'],
  ['SELECT a[1▸:2] FROM t', 'cannot be sliced'],
  ['SELECT a[1▸, 2] FROM t', 'a[1][2]'],
  ['SELECT ▸\0 FROM t', 'U+0000'],
  ['SELECT ▸2mass FROM t', 'starts with a digit'],
  ['SELECT ▸0x10000000000000000 FROM t', '64 bits'],
  ["SELECT a AS ▸'b' FROM t", 'double quotes'],
  ['SELECT a FROM I▸/239/hip_main', 'double quotes'],
  ['SELECT a FROM w.x.y.▸z', 'too many parts'],
  ['SELECT SUM(▸*) FROM t', 'Only COUNT'],
  ['SELECT ▸s.f(a) FROM t', 'no schema'],
  ['SELECT RANK() OVER ▸(ORDER BY a) FROM t', 'window functions'],
  ['SELECT a FROM t WHERE a =▸= 1', 'single `=`'],
  ['SELECT a FROM t WHERE 1 < a ▸< 2', 'BETWEEN'],
  ['SELECT a FROM t WHERE a IS ▸TRUE', 'only with NULL'],
  ['SELECT a FROM t WHERE a = ANY (▸SELECT b FROM u)', 'no ANY or ALL'],
  ["SELECT a FROM t WHERE a > TIMESTAMP ▸'2020-01-01'", 'plain string'],
  ['SELECT a FROM t WHERE a = 1 AND ORDER ▸BY a', 'ORDER was read as a name'],
  ['SELECT a FROM t ORDER BY a ▸WHERE a = 1', 'in this order'],
  ['SELECT a FROM t ORDER BY a ▸NULLS LAST', 'IS NULL'],
  ['SELECT a FROM t NATURAL JOIN u ▸ON a = b', 'no ON or USING'],
  ['SELECT a FROM ▸(SELECT a FROM t)', 'needs a name'],
  ['WITH RECURSIVE ▸r AS (SELECT a FROM t) SELECT a FROM r', 'no recursive queries'],
])('%j: %s', (marked, advice) => {
  const error = errorOf(marked.replace('▸', ''));
  expect(error.message).toContain(advice);
  expect(error).toMatchObject({ code: 'adql-syntax', line: 1, column: marked.indexOf('▸') + 1 });
});

test('an accidental comment is pointed out from a later line, but a real one is not', () => {
  expect(errorOf('SELECT POWER(dec--30,2)\n + 1\nFROM t').hint).toContain('starts a comment');
  expect(errorOf('SELECT POWER(dec -- south\nFROM t').hint).not.toContain('comment');
});

test('a message quotes only the start of a long token', () => {
  const { message, hint } = errorOf(`SELECT a FROM '${'x\n'.repeat(1000)}'`);
  expect(message.replace(hint, '')).toMatch(/^.{0,150}$/);
});
