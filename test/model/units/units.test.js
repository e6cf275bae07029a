/** Tests reading, converting and combining units, against astropy's factors. */
import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import {
  conversionFactor,
  divideUnits,
  multiplyUnits,
  powerOfUnit,
  sameUnit,
  unitProblem,
} from '../../../src/model/units/index.js';
import { damaged } from '../../adql/syntax/support.js';

/** `[from, to, factor]`, computed with astropy 5.2.1. */
const ASTROPY = JSON.parse(readFileSync(new URL('astropy-factors.json', import.meta.url)));

describe('conversionFactor', () => {
  test.each(ASTROPY)('%s to %s agrees with astropy', (from, to, factor) => {
    expect(conversionFactor(from, to) / factor).toBeCloseTo(1, 13);
  });

  test.each([
    ['deg', 'arcmin', 60],
    ['deg', 'mas', 3_600_000],
    ['arcsec', 'deg', 1 / 3600],
    ['deg', 'rad', Math.PI / 180],
    ['mas/yr', 'arcsec/yr', 0.001],
    ['deg**2', 'arcmin**2', 3600],
    ['Angstrom', 'nm', 0.1],
    ['Jy', 'W.m**-2.Hz**-1', 1e-26],
    ['kpc', 'pc', 1000],
    ['yr', 'd', 365.25],
    ['MiB', 'Kibyte', 1024],
    ['Qm', 'Rm', 1000],
    ['%', '', 0.01],
    ["k'furlong'/h", "'furlong'/h", 1000],
    ['electron/s', 'electron/min', 60],
    ['sqrt(Hz)', 's**(-0.5)', 1],
    ['Degrees', 'ARCSEC', 3600],
    ['µm²', 'nm**2', 1e6],
    ['km s⁻¹', 'm s^{-1}', 1000],
    ['[cm/s2]', 'log(cm.s**-2)', 1],
    ['mag/arcsec2', 'mmag/arcsec**2', 1000],
  ])('%s to %s is exactly %d', (from, to, factor) => {
    expect(conversionFactor(from, to)).toBe(factor);
  });

  test.each([
    ['deg', 'm', 'they measure different things'],
    ['deg', '', 'to a plain number'],
    ['deg', 'arcsce', '`arcsce` is not a known unit. Did you mean `arcsec`?'],
    ["'m'", 'm', 'different things'],
    ['kmas', 'mas', 'not a known unit'],
    ['Kim', 'm', 'not a known unit'],
    ['log(m)', 'log(km)', 'different things'],
    ['mag/arcsec**2', 'mag/deg**2', 'changes by a sum'],
    ['unknown', 'unknown', 'not known'],
    ['erg/s.cm**2', 'W', 'ambiguous'],
    ['days since launch', 'd', '`since` is not a known unit'],
    ['m**', 'm', 'ends too soon'],
    ['m)', 'm', '`)` is unexpected'],
    ['0m', 'm', 'scale factor'],
    ['m**(1/0)', 'm', 'divides by zero'],
    ['Qm**99', 'm**99', 'range of a double'],
    ['('.repeat(100_000), 'm', 'at most 200 characters'],
  ])('refusal %#', (from, to, cause) => {
    expect(() => conversionFactor(from, to)).toThrow(
      expect.objectContaining({ code: 'invalid-unit', message: expect.stringContaining(cause) }),
    );
  });
});

test.each([
  [multiplyUnits, 'deg', 'deg', 'deg**2'],
  [multiplyUnits, 'mas.yr-1', 'yr', 'mas'],
  [multiplyUnits, 'degrees', '', 'deg'],
  [multiplyUnits, '1e-3m', '10**-2s', '0.00001m.s'],
  [multiplyUnits, 'm', undefined, undefined],
  [multiplyUnits, 'm', 'h:m:s', undefined],
  [multiplyUnits, 'log(m)', 'log(m)', undefined],
  [divideUnits, 'km', 's', 'km/s'],
  [divideUnits, 'km/s', 'Mpc', 'km.s**-1.Mpc**-1'],
  [divideUnits, '', 'mas', 'mas**-1'],
  [divideUnits, 'mas', 'mas', ''],
  [divideUnits, 'deg', 'arcsec', 'deg/arcsec'],
  [divideUnits, '1000m', 'm', undefined],
  [powerOfUnit, 'mas**2/yr**2', 0.5, 'mas/yr'],
  [powerOfUnit, 'm', 1 / 3, 'm**(1/3)'],
  [powerOfUnit, 'm**(1/3)', 3, 'm'],
  [powerOfUnit, 'm', 0, ''],
  [powerOfUnit, 'm', Math.PI, undefined],
  [powerOfUnit, 'm', NaN, undefined],
  [powerOfUnit, 'm', 1e30, undefined],
])('%o(%j, %j) is %j', (operation, a, b, result) => {
  expect(operation(a, b)).toBe(result);
});

test.each([
  ['km/s', 'km s-1', true],
  ['Hz', 's**-1', true],
  ['h:m:s', 'h:m:s', true],
  ['deg', 'arcmin', false],
  ['deg', 'm', false],
  ['', undefined, false],
])('sameUnit(%j, %j) is %j', (a, b, same) => {
  expect(sameUnit(a, b)).toBe(same);
});

describe('unitProblem', () => {
  test.each([
    '',
    '1',
    'km/s',
    '10**-3m',
    '1.5e+11m',
    'W/(m**2.Hz)',
    'm**(1.5)',
    "M'jup'",
    'log(K)',
  ])('has none with %j', (unit) => expect(unitProblem(unit)).toBeUndefined());

  test.each([
    ['km s-1', 'Write `km/s`.'],
    ['km/s/Mpc', 'Write `km.s**-1.Mpc**-1`.'],
    ['degrees', 'Write `deg`.'],
    ['1/s', 'Write `s**-1`.'],
    ['cm2', 'Write `cm**2`.'],
    ['electron', "`'electron'`"],
    ['h:m:s', 'Cannot read'],
  ])('says what is wrong with %j', (unit, advice) => {
    expect(unitProblem(unit)).toContain(advice);
  });
});

test('a damaged unit is refused with our own error, or is written as an equal VOUnit', () => {
  const samples = ASTROPY.flatMap(([from, to]) => [from, to]);
  const pieces = [..."()[]{}/.*^-+'%0129e µ°\0\ud800", '**', '10', 'log(', 'sqrt(', '1e999'];
  const property = fc.property(damaged(samples, pieces), (unit) => {
    const problem = unitProblem(unit);
    const written = multiplyUnits(unit, '');
    if (written !== undefined) {
      expect(sameUnit(written, unit)).toBe(true);
      if (problem === undefined) expect(unitProblem(written)).toBeUndefined();
    }
    try {
      expect(conversionFactor(unit, 'm')).toBeGreaterThan(0);
    } catch (error) {
      expect(error.code).toBe('invalid-unit');
    }
  });
  fc.assert(property, { seed: 3, numRuns: 5000 });
});
