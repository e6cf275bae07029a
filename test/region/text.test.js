// Tests parsing and printing regions and coordinate systems.
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { TapwellError } from '../../src/base/errors.js';
import { allowSystems, readSystem } from '../../src/region/coordinate-system.js';
import { printRegion } from '../../src/region/print-region.js';
import { readRegion } from '../../src/region/read-region.js';
import { damagedRegions, SAMPLES } from './samples.js';

describe('regions', () => {
  test.each(SAMPLES)('%s', (text, printed) => {
    expect(printRegion(readRegion(text))).toBe(printed);
    expect(readRegion(printed).region).toEqual(readRegion(text).region);
  });

  test.each(
    [
      ['', 'The region ends where POSITION, CIRCLE'],
      ['1', 'No shape is made of 1 numbers'],
      ['0 0 1 0 1 1 2', 'three or more pairs'],
      ['Circle 1 2', 'CIRCLE takes 3 numbers, not 2'],
      ['Circle GEO_C 1 2 3', 'has `GEO_C` where a coordinate system or a number should be'],
      ['Circle CARTESIAN2 1 2 3', 'not spherical'],
      ['Position 1e999 0', 'not a finite number'],
      ['Position 0x10 0', 'has `0X10`'],
      ['Union (Position 1 2)', 'two or more regions'],
      ['Not (Position 1 2 Position 3 4)', 'NOT takes one region'],
      ['Union (Position FK5 J1975 1 2 Position ICRS 1 2)', 'cannot be converted'],
      ['Not ('.repeat(100_000), 'nested over 32 deep'],
      [`Union (${'Position 1 2 '.repeat(5001)})`, 'at most 10000 numbers'],
    ].map(([text, message]) => [message, text]),
  )('refuses with: %s', (message, text) => {
    expect(() => readRegion(text)).toThrow(message);
  });

  test('damaged text gives only our own error, or a region that survives printing', () => {
    const property = fc.property(damagedRegions, (text) => {
      let read;
      try {
        read = readRegion(text);
      } catch (error) {
        return error instanceof TapwellError && error.code === 'invalid-geometry';
      }
      expect(printRegion(readRegion(printRegion(read)))).toBe(printRegion(read));
    });
    fc.assert(property, { seed: 7, numRuns: 5000 });
  });
});

describe('coordinate systems', () => {
  test.each([
    ['', {}],
    ['unknownFrame UnknownRefPos', {}],
    ['j2000', { frame: 'FK5' }],
    ['FK5 J2000.0 GEOCENTER', { frame: 'FK5', refpos: 'GEOCENTER' }],
    ['FK4 B1900', { frame: 'FK4 B1900' }],
    [' LSR  spherical2 ', { refpos: 'LSR', flavour: 'SPHERICAL2' }],
  ])('reads "%s"', (text, system) => {
    expect(readSystem(text)).toEqual(system);
  });

  test('patterns allow what they name, and what is not stated', () => {
    const allowed = allowSystems(['( icrs | FK5 ) * SPHERICAL2', 'GALACTIC (LSR|BARYCENTER)']);
    for (const text of ['', 'ICRS', 'J2000 TOPOCENTER', 'GEOCENTER', 'GALACTIC LSR SPHERICAL2']) {
      expect(() => readSystem(text, allowed), text).not.toThrow();
    }
    for (const text of ['FK4', 'GALACTIC GEOCENTER', 'ICRS CARTESIAN2', 'FK5 J1975']) {
      expect(() => readSystem(text, allowed), text).toThrow('is not allowed here');
    }
    expect(readSystem('', allowSystems([]))).toEqual({});
    expect(() => readSystem('ICRS', allowSystems([]))).toThrow('allows none');
  });

  test.each(['', 'ICRS * * *', '(ICRS|FK5 * *', 'ICRS|FK5', '(ICRS|) * *', 'MARS * *', '* ICRS *'])(
    'the pattern "%s" is a bad setting',
    (pattern) => {
      expect(() => allowSystems([pattern])).toThrow(
        expect.objectContaining({ code: 'bad-setting' }),
      );
    },
  );
});
