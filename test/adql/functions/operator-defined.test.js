// Tests the functions and CAST types that an operator declares in the settings.
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { createLanguage } from '../../../src/adql/language.js';
import { compile, createFixture, refusal } from '../sql/fixture.js';

const TEN = Array.from({ length: 10 }, (_, i) => `p${i} INTEGER`);

const language = createLanguage({
  functions: [
    ['my_half(x DOUBLE PRECISION) -> DOUBLE PRECISION', '$1 / 2'],
    ['my_scale(x REAL, y REAL) -> REAL', '$1 * $2 -- a comment, with $9'],
    [`my_ends(${TEN}) -> BIGINT`, '$10 * 100 + $1'],
    ['my_quote(s VARCHAR) -> VARCHAR', String.raw`'$1''$2' || E'\'$3' || $a$$4$a$ || $1`],
    ['my_repeat(s VARCHAR, n INTEGER) -> VARCHAR', 'repeat($1, $2)'],
    ['my_year(t TIMESTAMP) -> SMALLINT', 'extract(year FROM $1)'],
    ['my_kind(x INTEGER) -> VARCHAR', `'number'`],
    ['my_kind(x VARCHAR) -> VARCHAR', `'string'`],
    ['my_kind(x POINT) -> VARCHAR', `'geometry'`],
    ['my_kind(x ANYTHING) -> VARCHAR', `'other'`],
    ['my_kind() -> VARCHAR', `'nothing'`],
    ['my_even(n BIGINT) -> BOOLEAN', '$1 % 2 = 0'],
    ['my_pair(x REAL) -> DOUBLE PRECISION[]', 'ARRAY[$1, -$1]'],
    ['my_span(n INTEGER) -> INTERVAL', `$1 * interval '1 day'`],
    ['my_square(x DOUBLE) -> DOUBLE', ([x]) => `${x} * ${x}`],
  ].map(([signature, translation]) => ({ signature, translation })),
  castTypes: [
    { name: 'numeric' },
    { name: 'DATE', returns: 'TIMESTAMP' },
    { name: 'HEX', returns: 'VARCHAR', translation: `lpad(to_hex($1), $2, '0')` },
  ],
});

let fixture;
beforeAll(async () => (fixture = await createFixture()));
afterAll(() => fixture.drop());

test.each([
  ['my_half(k), MY_HALF(k + 2)', [0.5, 1.5]],
  ['my_scale(k + 1, k + 2) * 2', [12]],
  ['my_ends(1, 2, 3, 4, 5, 6, 7, 8, 9, 10)', [1001]],
  [`my_quote('$1')`, [`$1'$2'$3$4$1`]],
  [`my_repeat('é', k + 1)`, ['éé']],
  [`my_year(at), my_year('2020-12-31T23:00:00-02:00')`, [2021, 2021]],
  [
    'my_kind(1.5), my_kind(level), my_kind(pos), my_kind(ok), my_kind()',
    ['number', 'string', 'geometry', 'other', 'nothing'],
  ],
  ['my_kind(NULL), my_kind(CAST(1 AS NUMERIC))', ['number', 'number']],
  ['NOT my_even(k), ARRAY_ELEMENT(my_pair(k), 2), my_square(k + 2)', [true, -1, 9]],
  [`my_span(2), my_span(2) > '36 hours', UPPER(my_span(k))`, ['2 days', true, '1 DAY']],
  [
    'CAST(2.675 AS NUMERIC(5, 1)), CAST(2.5 AS NUMERIC) > 2, CAST(2.5 AS NUMERIC) * 2',
    ['2.7', true, 5],
  ],
  ['COALESCE(CAST(2.5 AS NUMERIC), 0)', ['2.5']],
  ['CAST(at AS DATE), CAST(255 AS HEX(4))', ['2021-04-16T00:00:00', '00ff']],
])('%s', async (items, row) => {
  const adql = `SELECT ${items} FROM lab.events, lab.arrays WHERE k = 1`;
  expect(await fixture.rows(adql, { language })).toEqual([row]);
});

test('a value of unknown type sorts as itself, and is delivered as text', async () => {
  const adql = 'SELECT CAST(k * 4 AS NUMERIC) AS n FROM lab.c GROUP BY n ORDER BY n';
  expect(await fixture.rows(adql, { language })).toEqual([['8'], ['12'], ['16']]);
  expect(compile(adql, { language }).fields).toEqual([
    { name: 'n', datatype: 'unicodeChar', arraysize: '*' },
  ]);
});

test('it sorts as itself under DISTINCT too', async () => {
  const adql = 'SELECT DISTINCT TOP 2 CAST(k * 4 AS NUMERIC) FROM lab.c ORDER BY 1';
  expect(await fixture.rows(adql, { language })).toEqual([['8'], ['12']]);
});

test.each([
  ['my_half(level)', 'Argument 1 of my_half must be a number, not a string'],
  ['my_half(1, 2)', 'It is declared as `my_half(x DOUBLE PRECISION) -> DOUBLE PRECISION`'],
  ['my_halve(1)', 'Did you mean `my_half`?'],
  ['CAST(k AS HEX)', 'HEX lacks parameter 1'],
  ['CAST(k AS NUMERIC(k))', 'must be a literal'],
])('%s is refused', (item, message) => {
  expect(refusal(`SELECT ${item} FROM lab.events`, { language }).message).toContain(message);
});

test('a pattern that repeats its argument cannot be nested without end', () => {
  const adql = `SELECT ${'my_square('.repeat(100)}k${')'.repeat(100)} FROM lab.a`;
  expect(refusal(adql, { language }).code).toBe('query-too-complex');
});

describe('at start', () => {
  const one = (signature, translation = '1') => ({ functions: [{ signature, translation }] });
  const twice = {
    functions: ['f(x INTEGER) -> REAL', 'F(y REAL) -> REAL'].flatMap((form) => one(form).functions),
  };

  test.each([
    [one('distance(x REAL) -> REAL'), 'reserved word'],
    [one('sign(x REAL) -> REAL'), 'already takes such arguments'],
    [twice, 'already takes such arguments'],
    [one('f(x REAL) REAL'), '`->` is missing'],
    [one('f(x REAL) -> REAL', '$1 + $2'), 'names `$2`'],
    [one('f(x REAL) -> REAL', '$0'), 'names `$0`'],
    [one('f(x REAL) -> REAL', `'open`), "stray `'`"],
    [one('f(x REAL) -> REAL', 'abs($1'), 'stray `(`'],
    [one('f(x REAL) -> REAL', '$1;'), 'stray `;`'],
    [one('f(x REAL) -> REAL', ' '), 'is empty'],
    [{ castTypes: [{ name: 'integer' }] }, 'already is one'],
    [{ castTypes: [{ name: 'a(b)' }] }, 'plain words'],
  ])('%j is refused', (settings, message) => {
    expect(() => createLanguage(settings)).toThrow(
      expect.objectContaining({ code: 'bad-setting', message: expect.stringContaining(message) }),
    );
  });

  test('the capabilities list every optional feature and each declared function', () => {
    const declared = { signature: 'f( x  real )->real', description: 'Eff.', translation: '$1' };
    const { features, functionNames } = createLanguage({ functions: [declared] });
    const formsOf = (kind) =>
      features
        .filter(({ type }) => type === `ivo://ivoa.net/std/TAPRegExt#features-${kind}`)
        .map(({ form }) => form);
    const kinds = ['string', 'common-table', 'sets', 'type', 'unit', 'offset'];
    expect(kinds.map((kind) => formsOf(`adql-${kind}`).join())).toEqual([
      'LOWER,UPPER,ILIKE',
      'WITH',
      'UNION,EXCEPT,INTERSECT',
      'CAST',
      'IN_UNIT',
      'OFFSET',
    ]);
    expect(formsOf('udf')).toContain('f(x REAL) -> REAL');
    expect(features).toContainEqual(expect.objectContaining({ description: 'Eff.' }));
    expect(functionNames).toEqual(expect.arrayContaining(['f', 'ROUND', 'COUNT']));
  });
});

test("an operator's CAST type replaces another archive's of the same name", async () => {
  const adql = 'SELECT CAST(2.50 AS NUMERIC(3, 2)), CAST(2.50 AS DECIMAL(3, 2))';
  expect(await fixture.rows(adql, { language })).toEqual([['2.50', 2.5]]);
  const { description } = language.features.find(({ form }) => form === 'CAST');
  expect(description.match(/NUMERIC|HEX|BOOLEAN/g)).toEqual(['NUMERIC', 'HEX', 'BOOLEAN']);
});
