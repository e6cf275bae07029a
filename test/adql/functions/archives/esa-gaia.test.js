// Tests the functions of ESA's Gaia archive. Expected values come from simple arithmetic, and from
// STILTS by way of make-reference.py.
import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { compile, createFixture, refusal } from '../../sql/fixture.js';

const REFERENCE = JSON.parse(readFileSync(new URL('reference.json', import.meta.url), 'utf8'));
const ONE_ROW = 'FROM lab.events WHERE k = 1';
const AU_PER_YEAR = 149597870.7 / (365.25 * 86400);

let fixture;
beforeAll(async () => (fixture = await createFixture()));
afterAll(() => fixture.drop());

const row = async (items) => (await fixture.rows(`SELECT ${items} ${ONE_ROW}`))[0];
const column = async (item, table = 'numbers') =>
  (await fixture.rows(`SELECT ${item} FROM lab.${table} ORDER BY k`)).flat();
const numbersOf = (array) => JSON.parse(array.replaceAll('{', '[').replaceAll('}', ']'));

function expectNear(actual, expected, tolerance = 1e-8) {
  const near = (x) => expect.closeTo(x, -Math.log10(2 * tolerance * Math.max(Math.abs(x), 1e-3)));
  expect(actual).toEqual(expected.map(near));
}

test.each([
  ['CBRT(-8), DIV(9, 4), DIV(-9.5, 2), DIV(0.3, 0.1)', [-2, 2, -4, 3]],
  [
    'DIV(9223372036854775807, 1), LOG(10, 1000), LOG(2, 0.125), LOG(1)',
    ['9223372036854775807', 3, -3, 0],
  ],
  ['WIDTH_BUCKET(5.35, 0.024, 10.06, 5), WIDTH_BUCKET(-1, 0, 1, 4.0)', [3, 0]],
  [
    "TO_INTEGER(2.7), TO_SMALLINT('12'), TO_BIGINT(ok), TO_REAL(0.1), TO_DOUBLE(k) / 2",
    [3, 12, 1, 0.1, 0.5],
  ],
  ["TO_CHAR(12), TO_CHAR(3.14159, '990.99'), TO_CHAR(at, 'YYYY/MM')", ['12', '   3.14', '2021/04']],
  ["TO_BOOLEAN(0.5), TO_BOOLEAN(0.0), TO_BOOLEAN('no')", [true, false, false]],
  ["TO_BOOLEAN(0), TO_BOOLEAN(7), TO_BOOLEAN('true'), TO_BOOLEAN(NULL)", [false, true, true, null]],
  [
    "esdc_left('abcde', 2), esdc_right('abcde', -2), esdc_position('cd', 'abcde')",
    ['ab', 'cde', 3],
  ],
  [
    "esdc_translate('1-2', '-1', '+é'), esdc_substring('abcde', 2, 2), esdc_length('ab')",
    ['é+2', 'bc', 2],
  ],
  [
    "esdc_trim(' a '), esdc_trim('leading', ' a '), esdc_trim('TRAILING', ' a ')",
    ['a', 'a ', ' a'],
  ],
  [
    'ESDC_TO_INTEGER(1.2), esdc_greatest(1, 2), esdc_coalesce(NULL, 3), esdc_nullif(1, 1)',
    [1, 2, 3, null],
  ],
  [`RADIAL_VELOCITY(10, 5), RADIAL_VELOCITY(10, 0)`, [expect.closeTo(2 * AU_PER_YEAR, 12), null]],
])('%s', async (items, expected) => {
  expect(await row(items)).toEqual(expected);
});

test.each([
  ['WIDTH_BUCKET(d, 0, 10, 5)', [2, 0, null, 6, null]],
  ['DIV(LEAST(d, 100) + 0 * d, 2)', [1, -1, null, null, null]],
  ['IF_THEN_ELSE(d > 0, 1, 0)', [1, 0, 0, 1, 0]],
  ["IF_THEN_ELSE(k < 3, 'low')", ['low', 'low', null, null, null]],
  ["TO_INTEGER(IF_THEN_ELSE('l IS NOT NULL AND\n (i > 2)', 1.0, 0.0))", [1, 0, 0, 1, 0]],
  ["IF_THEN_ELSE('CAST(k AS VARCHAR) = ''2'' -- the second', 1, 0)", [0, 1, 0, 0, 0]],
  ['IF_THEN_ELSE(k <> 3, 6 / (k - 3), -1)', [-3, -6, -1, 6, 3]],
  ["CASE_CONDITION(0, k < 2, 10, 'k < 4', 20.5)", [10, 20.5, 20.5, 0, 0]],
  ["CASE_EXPRESSION(f, 'other', 10.1, 'a', 121.6, 'b')", ['a', 'b', 'other', 'other', 'other']],
])('%s', async (item, expected) => {
  expect(await column(item)).toEqual(expected);
});

test('a function and its other spellings are one expression to GROUP BY', async () => {
  const adql = `SELECT IF_THEN_ELSE('k > 2', 1, 0) AS g, esdc_greatest(k / 9, 0), COUNT(*)
    FROM lab.numbers GROUP BY CASE WHEN k > 2 THEN 1 ELSE 0 END, GREATEST(k / 9, 0) ORDER BY g`;
  expect(await fixture.rows(adql)).toEqual([
    [0, 0, 2],
    [1, 0, 3],
  ]);
  expect(await fixture.rows('SELECT esdc_stddev(DISTINCT k / 2) FROM lab.numbers')).toEqual([[1]]);
});

test.each([
  ['IF_THEN_ELSE(k, 1, 0)', 'A test in IF_THEN_ELSE must be a boolean, not an integer'],
  ['IF_THEN_ELSE(ok, 1, at)', 'IF_THEN_ELSE mixes'],
  ["IF_THEN_ELSE('levle IS NULL', 1, 0)", '(line 1, column 21). Did you mean `level`?'],
  ["IF_THEN_ELSE('k >', 1, 0)", 'in this quoted condition (line 1, column 21)'],
  ["IF_THEN_ELSE('ok ORDER BY k', 1, 0)", 'more than a condition'],
  ["IF_THEN_ELSE('ok UNION SELECT * FROM t', 1, 0)", 'more than a condition'],
  [`IF_THEN_ELSE('${'k + '.repeat(200)}1 > 0', 1, 0)`, 'in this quoted condition'],
  ['CASE_CONDITION(ok, 1, ok, 2)', 'The default value goes before the tests'],
  ['TO_INTEGER(at)', 'Cannot cast a timestamp to INTEGER'],
  ["TO_CHAR(level, '9')", 'no formats for a string'],
  ["esdc_trim('x', level)", "must be 'LEADING'"],
  ['EPOCH_PROP(1, 2)', 'EPOCH_PROP takes 3 or 8 arguments'],
])('%s is refused', (item, message) => {
  expect(refusal(`SELECT ${item} FROM lab.events`).message).toContain(message);
});

test('quoted conditions cannot get round the limits on the size of a query', () => {
  const many = `CASE_CONDITION(0${", 'k > 9', 1".repeat(2000)})`;
  const long = `IF_THEN_ELSE('k IN (${'1, '.repeat(40000)}2)', 1, 0)`;
  const codes = [many, long].map((item) => refusal(`SELECT ${item} FROM lab.a`).code);
  expect(codes).toEqual(['query-too-complex', 'query-too-complex']);
});

test('GAIA_HEALPIX_INDEX reads the cell of any order from a source_id', async () => {
  const cell = 12n * 4n ** 12n - 5n;
  const id = (cell + 1n) * 2n ** 35n - 1n;
  const orders = [12, 5, 0].map((order) => `GAIA_HEALPIX_INDEX(${order}, ${id})`);
  expect(await row(`${orders}, GAIA_HEALPIX_INDEX(NULL, 1)`)).toEqual([
    Number(cell),
    12287,
    11,
    null,
  ]);
  await expect(row('GAIA_HEALPIX_INDEX(13, k)')).rejects.toThrow('orders 0 to 12, not 13');
});

describe.each(REFERENCE)('a star after $years years', ({ years, before, after }) => {
  const star = before.slice(0, 6);
  const epochs = `2016, ${2016 + years}`;
  const parameters = `ASTROMETRIC_PARAMETERS(${star})`;
  const errors = `ASTROMETRIC_PARAMETER_ERROR(${before.slice(6, 11)}, ${before.slice(12)},
    ${star[2]}, ${star[5]}, ${before[11]})`;

  test('has the parameters that STILTS finds', async () => {
    const [moved, ...same] = await row(`EPOCH_PROP(${star}, ${epochs}),
      EPOCH_PROP(${parameters}, ${epochs}), esdc_epoch_prop(${star}, ${epochs})`);
    expect(same).toEqual([moved, moved]);
    const values = numbersOf(moved);
    expectNear(values.slice(0, 2), after.slice(0, 2), 1e-10);
    expectNear(values.slice(2), [...after.slice(2, 5), (after[5] * after[2]) / AU_PER_YEAR]);
    const [point, ivoa] = await row(
      `EPOCH_PROP_POS(${star}, ${epochs}), ivo_epoch_prop_pos(${star}, ${epochs})`,
    );
    expect(numbersOf(point)).toEqual(values.slice(0, 2));
    expectNear(numbersOf(point), numbersOf(ivoa), 1e-12);
  });

  test('has the errors that STILTS finds', async () => {
    const [fromArrays, fromNumbers, matrix] = await row(`
      EPOCH_PROP_ERROR(${parameters}, ${errors}, ${epochs}), EPOCH_PROP_ERROR(${before}, ${epochs}),
      EPOCH_PROP_COVARIANCE(${before}, ${epochs})`);
    expect(fromNumbers).toBe(fromArrays);
    const e = numbersOf(fromArrays);
    expectNear(e.slice(0, 5), after.slice(6, 11));
    expectNear(
      [6, 7, 8, 9, 11, 12, 13, 15, 16, 18].map((i) => e[i]),
      after.slice(12),
      1e-6,
    );
    const [parallax, velocity] = [after[2], after[5]];
    const variance =
      ((AU_PER_YEAR * e[5]) ** 2 - (velocity * e[2]) ** 2) / (parallax ** 2 + e[2] ** 2);
    expectNear([Math.sqrt(variance)], [after[11]], 1e-3);
    expectNear(
      numbersOf(matrix)[5],
      [10, 14, 17, 19, 20].map((at, i) => e[at] * e[i] * e[5]).concat(e[5] ** 2),
    );
  });

  test('returns to its parameters and errors when it is moved back', async () => {
    const back = `${2016 + years}, 2016`;
    const moved = `EPOCH_PROP(${parameters}, ${epochs})`;
    const results = await row(`${parameters}, EPOCH_PROP(${moved}, ${back}), ${errors},
      EPOCH_PROP_ERROR(${moved}, EPOCH_PROP_ERROR(${parameters}, ${errors}, ${epochs}), ${back})`);
    const [start, end, startErrors, endErrors] = results.map(numbersOf);
    expectNear(end, start);
    expectNear(endErrors, startErrors, 1e-4);
  });
});

test('a missing motion counts as 0, and a missing position or error makes NULL', async () => {
  const errors = '1, 1, 1, NULL, 1, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0';
  expect(
    await row(`EPOCH_PROP(10, 0, NULL, CAST('NaN' AS REAL), NULL, NULL, 2016, 2000),
      EPOCH_PROP(NULL, 0, 1, 1, 1, 1, 2016, 2000), EPOCH_PROP_POS(10, 0, 1, 1, 1, 1, NULL, 2000),
      EPOCH_PROP_ERROR(10, 0, 1, 1, 1, 1, ${errors}, 2016, 2000)`),
  ).toEqual(['{10,0,0,0,0,0}', null, null, null]);
});

test.each(['1e-200', '1e-100', '2e-30'])('values of %s do not underflow', async (tiny) => {
  const times = (count) => Array(count).fill(tiny).join(', ');
  const [moved, point, ivoPoint, errors, brief] = await row(`EPOCH_PROP(${times(6)}, 2016, 2000),
    EPOCH_PROP_POS(${times(6)}, 2016, 2000), ivo_epoch_prop_pos(${times(6)}, 2000, 2016),
    EPOCH_PROP_ERROR(${times(22)}, 2000, 2016), EPOCH_PROP_ERROR(${times(22)}, 0, ${tiny})`);
  const distanceFromZero = (x) => Math.min(Math.abs(x), Math.abs(360 - x));
  const numbers = [moved, point, ivoPoint, errors, brief].flatMap((x) => numbersOf(x).slice(0, 6));
  expect(Math.max(...numbers.map(distanceFromZero))).toBeLessThan(1e-20);
});

test('an array of the wrong length is an error, and one of another shape is read in order', async () => {
  await expect(fixture.rows('SELECT EPOCH_PROP(flux, 1, 2) FROM lab.arrays')).rejects.toThrow(
    'An array of 6 astrometric values is needed, but this one has 3',
  );
  const [[moved]] = await fixture.rows('SELECT EPOCH_PROP(grid, 1, 1) FROM lab.arrays');
  expectNear(numbersOf(moved), [1, 2, 3, 4, 5, 6]);
});

test('results keep their units and shapes', () => {
  const { fields } = compile(`SELECT TO_REAL(ra), EPOCH_PROP_POS(ra, dec, 0, 0, 0, 0, 1, 2),
    EPOCH_PROP(ra, dec, 0, 0, 0, 0, 1, 2), IF_THEN_ELSE(id > 1, mag, 99) FROM cases.t`);
  expect(fields).toMatchObject([
    { name: 'to_real', datatype: 'float', unit: 'deg' },
    { name: 'epoch_prop_pos', xtype: 'point' },
    { datatype: 'double', arraysize: '6' },
    { datatype: 'double', unit: 'mag' },
  ]);
});
