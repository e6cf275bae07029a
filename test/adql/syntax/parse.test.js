/** Tests the trees that the parser builds, and that `toAdql` prints them back. */
import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { parse } from '../../../src/adql/syntax/parse.js';
import { toAdql } from '../../../src/adql/syntax/print.js';
import { errorOf, withoutSpans } from './support.js';

const valueOf = (text) => parse(`SELECT ${text} FROM t`).body.items[0].value;

/** Brackets every operation, so that a test can state the grouping without the printer's help. */
function grouping(node) {
  const parts = {
    binary: () => [grouping(node.left), node.operator, grouping(node.right)],
    logical: () => [node.operands.map(grouping).join(` ${node.operator} `)],
    signed: () => [node.operator + grouping(node.operand)],
    not: () => ['NOT', grouping(node.operand)],
    join: () => [grouping(node.left), node.type, grouping(node.right)],
  };
  const kind = ['comparison', 'setOperation'].includes(node.kind) ? 'binary' : node.kind;
  if (kind in parts) return `(${parts[kind]().join(' ')})`;
  if (kind === 'select') return grouping(node.from[0]);
  return kind === 'namedTable' ? node.name[0].text : toAdql(node);
}

test('a query becomes plain data', () => {
  const name = (text, delimited = false) => ({ kind: 'identifier', text, delimited });
  const tree = parse(`select distinct top 5 s."V""x" v from a.b s where n != 'it''s' offset 0;`);
  expect(withoutSpans(tree)).toEqual({
    kind: 'query',
    with: [],
    orderBy: [],
    offset: 0n,
    body: {
      kind: 'select',
      distinct: true,
      top: 5n,
      items: [
        {
          kind: 'derivedColumn',
          value: { kind: 'column', qualifier: [name('s')], name: name('V"x', true) },
          alias: name('v'),
        },
      ],
      from: [{ kind: 'namedTable', name: [name('a'), name('b')], alias: name('s') }],
      where: {
        kind: 'comparison',
        operator: '<>',
        left: { kind: 'column', qualifier: [], name: name('n') },
        right: { kind: 'string', value: "it's" },
      },
      groupBy: [],
    },
  });
});

test('spans cover the text of their nodes, with the brackets of their operands', () => {
  const adql = 'SELECT a FROM t WHERE (a + b) * -c > f(1) AND x OR NOT y -- why';
  const textOf = ({ span }) => adql.slice(span.start, span.end);
  const [both, negation] = parse(adql).body.where.operands;
  const { left, right } = both.operands[0];
  expect([both, negation, left, left.left, left.right, right].map(textOf)).toEqual([
    '(a + b) * -c > f(1) AND x',
    'NOT y',
    '(a + b) * -c',
    'a + b',
    '-c',
    'f(1)',
  ]);
});

describe('grouping', () => {
  test.each([
    ['a - b - c', '((a - b) - c)'],
    ['a + b * c / d - e', '((a + ((b * c) / d)) - e)'],
    ['a / (b * c)', '(a / (b * c))'],
    ['-a * - -b', '((-a) * (-(-b)))'],
    ['a | b ^ c & d + 1', '(a | (b ^ (c & (d + 1))))'],
    ['a & 4 = 4', '((a & 4) = 4)'],
    ['a || b + 1', '(a || (b + 1))'],
    ['a OR b AND NOT c = 1 OR d', '(a OR (b AND (NOT (c = 1))) OR d)'],
    ['a BETWEEN 1 AND 2 AND b', '(a BETWEEN 1 AND 2 AND b)'],
  ])('%s', (text, expected) => expect(grouping(valueOf(text))).toBe(expected));

  test.each([
    ['a JOIN b ON x LEFT JOIN c USING (y)', '((a INNER b) LEFT c)'],
    ['a JOIN b FULL OUTER JOIN c ON x ON y', '(a INNER (b FULL c))'],
    ['a NATURAL JOIN b CROSS JOIN c RIGHT JOIN d ON x', '(((a INNER b) CROSS c) RIGHT d)'],
    ['a JOIN ((b NATURAL JOIN c)) ON x', '(a INNER (b INNER c))'],
    ['a EXCEPT SELECT * FROM b UNION SELECT * FROM c', '((a EXCEPT b) UNION c)'],
    ['a UNION SELECT * FROM b INTERSECT SELECT * FROM c', '(a UNION (b INTERSECT c))'],
    ['a INTERSECT SELECT * FROM b UNION SELECT * FROM c', '((a INTERSECT b) UNION c)'],
  ])('%s', (text, expected) => {
    expect(grouping(parse(`SELECT * FROM ${text}`).body)).toBe(expected);
  });

  test.each([
    ['x IN ((SELECT a FROM t) UNION (SELECT b FROM u))', 'inQuery'],
    ['x IN (((SELECT a FROM t)))', 'inQuery'],
    ['x IN ((SELECT a FROM t), 2)', 'inList'],
    ['x IN ((SELECT a FROM t) + 1)', 'inList'],
    ['((SELECT a FROM t) ORDER BY 1)', 'subquery'],
    ['((SELECT a FROM t) + 1)', 'binary'],
    ['ABS((SELECT a FROM t))', 'call'],
  ])('%s is a node of kind %s', (text, kind) => expect(valueOf(text).kind).toBe(kind));
});

test.each([
  'SELECT level, descriptor, size, distance, dec, position, value, count, area, date FROM public.user',
  'SELECT t.order, t.select, from.x, _id FROM s.group AS from',
  'SELECT a AS from, b AS order FROM t AS where',
  'SELECT top, end, left, offset, case, cast, exists, all, desc FROM t ORDER BY desc DESC OFFSET 1',
  'SELECT top - 1, top * 2 FROM t WHERE group = 1 AND (all) > 2 GROUP BY order',
  'SELECT all FROM t',
  'SELECT CASE a WHEN 1 THEN end ELSE NULL END, CASE WHEN a > 1 THEN TRUE END FROM t',
  'SELECT a > 1, COUNT(DISTINCT a), COUNT(*), t.*, * FROM t WHERE flag AND NOT FALSE',
  'SELECT CAST(a AS TIMESTAMP WITH TIME ZONE), CAST(a AS NUMERIC(10, 2)) FROM t',
  'WITH a (x, y) AS (WITH b AS (SELECT 1, 2 FROM t) SELECT * FROM b) SELECT * FROM a',
  '(SELECT TOP 3 a FROM t) ORDER BY a',
  'SELECT 1., .5, 1e-3, 9007199254740993 FROM t WHERE a + 1 IS NOT NULL',
])('reads and prints %s', (adql) => expect(toAdql(parse(adql))).toBe(adql));

test.each([
  ['SELECT 0xFF, 0xffffffffffffffff FROM t', 'SELECT 255, 18446744073709551615 FROM t'],
  ["SELECT 'a' -- and\n'b' FROM t", "SELECT 'ab' FROM t"],
  ['SELECT distinct(a),count(*) count FROM t', 'SELECT DISTINCT a, count(*) AS count FROM t'],
  [
    "SELECT a FROM t WHERE a='L2'AND b=1ORDER BY 1",
    "SELECT a FROM t WHERE a = 'L2' AND b = 1 ORDER BY 1",
  ],
  ['\ufeffSELECT\u00a0ALL /* * */ a--b\rFROM t', 'SELECT a FROM t'],
  [
    'SELECT (all - 1), (case) - 1 FROM t WHERE all > 2',
    'SELECT (all) - 1, (case) - 1 FROM t WHERE (all) > 2',
  ],
  ['SELECT - -1, 1 - -1 FROM t', 'SELECT -(-1), 1 - -1 FROM t'],
  [`SELECT TOP ${'9'.repeat(30)} a FROM t`, 'SELECT TOP 9223372036854775807 a FROM t'],
  ['SELECT * FROM (a NATURAL JOIN b) q', 'SELECT * FROM (SELECT * FROM a NATURAL JOIN b) AS q'],
  [
    'SELECT a FROM t WHERE EXISTS (b JOIN c USING (x))',
    'SELECT a FROM t WHERE EXISTS (SELECT * FROM b JOIN c USING (x))',
  ],
])('reads %j as %s', (adql, printed) => expect(toAdql(parse(adql))).toBe(printed));

test('every shared case parses and prints', () => {
  const cases = JSON.parse(readFileSync(new URL('../../cases/queries.json', import.meta.url)));
  for (const { adql } of cases) {
    const tree = parse(adql);
    expect(withoutSpans(parse(toAdql(tree))), adql).toEqual(withoutSpans(tree));
  }
});

describe('limits', () => {
  const where = (condition) => `SELECT a FROM t WHERE ${condition}`;
  const nest = (open, inner, close) => (n) => where(open.repeat(n) + inner + close.repeat(n));

  test('long lists stay flat', () => {
    const ids = Array.from({ length: 50_000 }, (_, i) => 4295806720000000000n + BigInt(i));
    expect(parse(where(`id IN (${ids})`), { strict: true }).body.where.list).toHaveLength(50_000);
    const terms = ids.slice(0, 10_000).map((id) => `(id = ${id})`);
    expect(parse(where(terms.join(' OR '))).body.where.operands).toHaveLength(10_000);
  });

  test.each([
    ['brackets', 300, nest('(', 'a = 1', ')')],
    ['calls', 150, nest('ABS(', 'a', ')')],
    ['CASE', 200, nest('CASE WHEN a THEN ', '1', ' END')],
    ['NOT', 450, nest('NOT ', 'a', '')],
    ['signs', 450, nest('- ', 'a', '')],
    ['sums', 450, nest('a + ', 'a', '')],
    ['subqueries', 100, nest('a IN (SELECT a FROM t WHERE ', 'a = 1', ')')],
    ['chains in chains', 20, nest('(', 'a', `${' + a'.repeat(20)})`)],
    ['UNION', 450, (n) => `${'SELECT a FROM t UNION '.repeat(n)}SELECT a FROM t`],
    ['joins', 450, (n) => `SELECT a FROM t${' NATURAL JOIN t'.repeat(n)}`],
    ['nested joins', 200, (n) => `SELECT a FROM t${' JOIN t'.repeat(n)}${' ON a'.repeat(n)}`],
    ['tables', 450, (n) => `SELECT a FROM t${', t'.repeat(n)}`],
  ])('%s: %d are read, and many more refused', (_, allowed, build) => {
    expect(toAdql(parse(build(allowed)))).toContain('FROM t');
    for (const count of [allowed * 4, allowed * 30]) {
      expect(errorOf(build(count)).code).toBe('query-too-complex');
    }
  });

  test('a maxDepth beyond the call stack still gives our error', () => {
    const adql = nest('(', 'a', ')')(50_000);
    expect(errorOf(adql, { maxDepth: Infinity }).code).toBe('query-too-complex');
    expect(errorOf('SELECT a FROM t')).toBeUndefined();
  });

  test('a long query is refused', () => {
    expect(errorOf(' '.repeat(2_000_001)).message).toContain('limit is 2000000 characters');
    expect(errorOf('SELECT a FROM t', { maxLength: 14 }).code).toBe('query-too-complex');
    expect(errorOf(where(`a IN (${'1,'.repeat(300_000)}1)`)).message).toContain('tokens');
  });
});
