// Tests the functions of sciSQL and DaCHS, and how all the archives' functions fit into the language.
import { afterAll, beforeAll, expect, test } from 'vitest';
import { ARCHIVE_FUNCTIONS } from '../../../../src/adql/functions/archives/index.js';
import { createLanguage } from '../../../../src/adql/language.js';
import { parse } from '../../../../src/index.js';
import { compile, createFixture, refusal } from '../../sql/fixture.js';

let fixture;
beforeAll(async () => (fixture = await createFixture()));
afterAll(() => fixture.drop());

const row = async (items, options) =>
  (await fixture.rows(`SELECT ${items} FROM lab.events WHERE k = 1`, options))[0];

// These are astropy's conversions of (20 * ABmag) to nJy and to erg/s/cm2/Hz.
const NJY = 36307.80547701003;
const CGS = 3.6307805477010035e-28;
// A relative error of 1% is this many magnitudes.
const PERCENT = 0.025 / Math.LN10;

test.each([
  [`nanojanskyToAbMag(${NJY})`, 20],
  [`nanojanskyToAbMagSigma(${NJY}, ${NJY / 100})`, PERCENT],
  ['abMagToNanojansky(20)', NJY],
  [`abMagToNanojanskySigma(20, ${PERCENT})`, NJY / 100],
  [`fluxToAbMag(${CGS})`, 20],
  [`fluxToAbMagSigma(${CGS}, ${CGS / 100})`, PERCENT],
  ['abMagToFlux(20)', CGS],
  [`abMagToFluxSigma(20, ${PERCENT})`, CGS / 100],
  ['dnToAbMag(100, 1e10)', 20],
  ['dnToAbMagSigma(100, 3, 1e10, 4e8)', 5 * PERCENT],
  ['abMagToDn(20, 1e10)', 100],
  [`abMagToDnSigma(20, ${3 * PERCENT}, 1e10, 4e8)`, 5],
  ['dnToFlux(-100, 1e10)', -CGS],
  ['dnToFluxSigma(100, 3, 1e10, 4e8)', 0.05 * CGS],
  [`fluxToDn(${CGS}, 1e10)`, 100],
  [`fluxToDnSigma(${CGS}, ${0.03 * CGS}, 1e10, 4e8)`, 5],
])('scisql_%s', async (call, expected) => {
  const [actual] = await row(`scisql_${call}`);
  expect(actual / expected).toBeCloseTo(1, 12);
});

test('sciSQL returns NULL for an argument that is out of range', async () => {
  const calls = [
    ...['nanojanskyToAbMag(0)', 'fluxToAbMag(-k)', 'nanojanskyToAbMagSigma(1, -1)'],
    ...['abMagToNanojansky(-9999)', 'dnToAbMag(-1, -1)', 'dnToFlux(1, 0)'],
    ...['dnToFluxSigma(1, 1, 0, 1)', 'abMagToDnSigma(20, 1, 1, -1)', 'fluxToAbMag(NULL)'],
  ];
  expect(await row(calls.map((call) => `scisql_${call}`))).toEqual(calls.map(() => null));
  const adql = `SELECT scisql_nanojanskyToAbMag(d), scisql_abMagToFlux(d), scisql_fluxToDn(d, 1)
    FROM lab.numbers WHERE k > 2`;
  expect((await fixture.rows(adql)).flat()).toEqual(Array(9).fill(null));
  expect(await row('scisql_abMagToNanojansky(9999), scisql_abMagToFluxSigma(999, 9)')).toEqual([
    0, 0,
  ]);
});

test('sciSQL and POW label their results with units', () => {
  const { fields } = compile(`SELECT IN_UNIT(scisql_abMagToFlux(mag), 'Jy'), POW(ra, 2),
    scisql_abMagToNanojansky(mag), scisql_fluxToAbMagSigma(1, 1) FROM cases.t`);
  expect(fields.map(({ unit }) => unit)).toEqual(['Jy', 'deg**2', 'nJy', 'mag']);
});

test.each([
  ['POW(2, 10), POW(10, -400)', [1024, 0]],
  ["gavo_to_mjd('2000-01-01T12:00:00'), gavo_to_jd('2000-01-01T12:00:00')", [51544.5, 2451545]],
  ['gavo_normal_random(3, 0)', [3]],
  ["ROUND(COORD2(gavo_transform('GALACTIC', 'ICRS', POINT(0, 90))), 3)", [27.128]],
  // One radian along the tangent plane is 45 degrees on the sky.
  ['ROUND(COORD1(gavo_apply_pm(10, 0, DEGREES(0.1), 0, 10)), 9)', [55]],
  ['ROUND(COORD2(ivo_apply_pm(10, 0, 0, DEGREES(0.1), -10)), 9)', [-45]],
  ['ROUND(COORD2(ivo_epoch_prop_pos(10, 0, 0, 3600, 2000, 2001)), 9)', [0.001]],
  ['gavo_histogram(k, 0, 2, 2)', ['{0,0,1,0}']],
])('%s', async (items, expected) => {
  expect(await row(items)).toEqual(expected);
});

test("an operator's function replaces every form of an archive's", async () => {
  const language = createLanguage({
    functions: [
      { signature: 'pow(x DOUBLE, y DOUBLE) -> DOUBLE', translation: '$1 + $2' },
      { signature: 'To_Char(x INTEGER) -> VARCHAR', translation: 'to_hex($1)' },
    ],
  });
  expect(await row('POW(2, 10), TO_CHAR(255), esdc_to_char(255)', { language })).toEqual([
    12,
    'ff',
    '255',
  ]);
  expect(refusal("SELECT TO_CHAR(1, '9') FROM lab.a", { language }).code).toBe('type-mismatch');
  const forms = language.features.map(({ form }) => form).filter((form) => /^pow\(/i.test(form));
  expect(forms).toEqual(['pow(x DOUBLE, y DOUBLE) -> DOUBLE']);
});

test('the capabilities list each function under its own name', () => {
  const forms = createLanguage().features.map(({ form }) => form);
  const unlisted = ARCHIVE_FUNCTIONS.filter(
    ({ name, feature }) => !forms.includes(feature?.form) || !feature.form.startsWith(`${name}(`),
  );
  expect(unlisted.map(({ name }) => name)).toEqual(['ARRAY']);
});

test.each([
  'POW(a, 2) > 1',
  'GAIA_HEALPIX_INDEX(5, a) = 1',
  "'t' = q3c_radial_query(a, b, 1, 2, 3)",
  'LOG(2, a) > 1',
])('strict parsing refuses %s unless it is declared', (condition) => {
  const adql = `SELECT a FROM t WHERE ${condition}`;
  expect(parse(adql).kind).toBe('query');
  expect(() => parse(adql, { strict: true, functions: [] })).toThrow(
    /No function|arguments for LOG/,
  );
});
