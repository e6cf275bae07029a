/** Tests the parser and the printer on generated and damaged queries. */
import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parse } from '../../../src/adql/syntax/parse.js';
import { toAdql } from '../../../src/adql/syntax/print.js';
import { damaged, errorOf, withoutSpans } from './support.js';

const oneOf = fc.constantFrom;
const flag = fc.boolean();
const optional = (part) => fc.option(part, { nil: undefined, freq: 2 });
const some = (part, minLength = 1) => fc.array(part, { minLength, maxLength: minLength + 1 });
const node = (kind, parts) => fc.record({ kind: fc.constant(kind), ...parts });

const text = fc.string({ unit: oneOf(...'a\'" -\n\\;(é'), minLength: 1, maxLength: 4 });
const name = fc.oneof(
  node('identifier', {
    text: oneOf(
      'a',
      'Dec',
      '_r',
      'level',
      'count',
      'end',
      'left',
      'order',
      'desc',
      'offset',
      'in',
      'limit',
      'tablesample',
      'system',
    ),
    delimited: fc.constant(false),
  }),
  node('identifier', { text, delimited: fc.constant(true) }),
);
const count = optional(fc.bigInt({ min: 0n, max: 2n ** 62n }));
const literal = fc.oneof(
  node('number', { text: oneOf('0', '12', '1.', '.5', '1e-3', '9007199254740993') }),
  node('string', { value: text }),
  node('boolean', { value: flag }),
  node('null', {}),
);

/** Every kind of node, in the shapes that the parser gives. */
const { query } = fc.letrec((tie) => {
  const [value, table, query] = [tie('value'), tie('table'), tie('query')];
  const limited = (...choices) => fc.oneof({ maxDepth: 4, depthIdentifier: 'tree' }, ...choices);
  const joined = { left: table, right: table };
  const type = oneOf('INNER', 'LEFT', 'RIGHT', 'FULL');
  const no = fc.constant(false);
  const select = node('select', {
    distinct: flag,
    top: count,
    items: some(
      fc.oneof(
        node('allColumns', { qualifier: some(name, 0) }),
        node('derivedColumn', { value, alias: optional(name) }),
      ),
    ),
    from: some(table, 0),
    where: optional(value),
    groupBy: some(value, 0),
    having: optional(value),
  });
  const method = optional(oneOf('SYSTEM', 'BERNOULLI'));
  const sample = node('tableSample', { method, percent: literal, seed: optional(literal) });
  const setOperand = limited(select, query);
  return {
    query: node('query', {
      with: limited(
        fc.constant([]),
        some(node('withQuery', { name, columns: optional(some(name)), query })),
      ),
      body: limited(
        select,
        query,
        node('setOperation', {
          operator: oneOf('UNION', 'EXCEPT', 'INTERSECT'),
          all: flag,
          left: setOperand,
          right: setOperand,
        }),
      ),
      orderBy: some(node('orderTerm', { value, descending: flag }), 0),
      limit: count,
      offset: count,
    }),
    table: limited(
      node('namedTable', { name: some(name), alias: optional(name), sample: optional(sample) }),
      node('derivedTable', { query, alias: name }),
      node('join', { ...joined, type, natural: flag }),
      node('join', { ...joined, type, natural: no, on: value }),
      node('join', { ...joined, type, natural: no, using: some(name) }),
      node('join', { ...joined, type: fc.constant('CROSS'), natural: no }),
    ),
    value: limited(
      fc.oneof(node('column', { qualifier: some(name, 0), name }), literal),
      node('subscript', { array: value, index: value }),
      node('signed', { operator: oneOf('+', '-', '~'), operand: value }),
      {
        weight: 4,
        arbitrary: node('binary', {
          operator: oneOf(...'+-*/%&|^', '||'),
          left: value,
          right: value,
        }),
      },
      node('call', { name: oneOf('f', 'MAX'), args: some(value), distinct: flag, star: no }),
      node('cast', {
        value,
        type: oneOf('CHAR', 'DOUBLE PRECISION'),
        parameters: some(literal, 0),
      }),
      node('case', {
        operand: optional(value),
        branches: some(fc.record({ when: value, then: value })),
        otherwise: optional(value),
      }),
      node('logical', { operator: oneOf('AND', 'OR'), operands: some(value, 2) }),
      node('not', { operand: value }),
      node('comparison', { operator: oneOf('=', '<>', '<', '>='), left: value, right: value }),
      node('between', { negated: flag, value, low: value, high: value }),
      node('inList', { negated: flag, value, list: some(value, 2) }),
      node('like', { negated: flag, operator: oneOf('LIKE', 'ILIKE'), value, pattern: value }),
      node('isNull', { negated: flag, value }),
      node('inQuery', { negated: flag, value, query }),
      node('subquery', { query }),
      node('exists', { query }),
    ),
  };
});

test('a printed tree parses to the same tree', () => {
  const property = fc.property(query, (tree) => {
    expect(withoutSpans(parse(toAdql(tree)))).toEqual(withoutSpans(tree));
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

test('damaged text gives our own error at a place in it, or a tree that prints stably', () => {
  const cases = JSON.parse(readFileSync(new URL('../../cases/queries.json', import.meta.url)));
  const generated = fc.sample(query, { seed: 2, numRuns: 60 }).map(toAdql);
  const samples = [...cases.map(({ adql }) => adql), ...generated.filter((q) => q.length < 1500)];
  const words = 'SELECT FROM AS NOT JOIN ON TOP ALL CASE CAST WITH UNION NULL IN'.split(' ');
  const pieces = [
    ...'()\'".,;*-/ \n\0é\ud800',
    '--',
    '/*',
    '0x',
    '1e',
    ...words.map((w) => ` ${w} `),
  ];
  const property = fc.property(damaged(samples, pieces), flag, (adql, strict) => {
    const error = errorOf(adql, { strict });
    if (error !== undefined) {
      const { start, end } = error.span;
      expect(start >= 0 && start <= end && end <= adql.length).toBe(true);
      expect(error.message).not.toMatch(/undefined|Expected ,/);
      expect(error.hint).toMatch(/[.?]$/);
      return;
    }
    const tree = parse(adql);
    expect(withoutSpans(parse(toAdql(tree), { strict }))).toEqual(withoutSpans(tree));
  });
  fc.assert(property, { seed: 3, numRuns: 4000 });
});
