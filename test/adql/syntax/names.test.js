/** Tests how identifiers are matched and quoted, and how function signatures are read. */
import { expect, test } from 'vitest';
import { parseSignature } from '../../../src/adql/functions/signature.js';
import { kindOfType } from '../../../src/adql/functions/type-names.js';
import { matches, quoteName } from '../../../src/model/identifiers.js';

test('only a delimited identifier minds case', () => {
  expect(matches({ text: 'RA', delimited: false }, 'ra')).toBe(true);
  expect(matches({ text: 'RA', delimited: true }, 'ra')).toBe(false);
  expect(matches({ text: 'RA', delimited: true }, 'RA')).toBe(true);
});

test('a name is quoted only where the standard needs it', () => {
  const names = ['Dec', 'size', 'Point', 'V-Mag', '_r', '2mass', 'a"b'];
  expect(names.map(quoteName).join(' ')).toBe('Dec "size" "Point" "V-Mag" "_r" "2mass" "a""b"');
});

test('a signature gives its names and normalised types', () => {
  const form = ' my_f ( x double\n precision, n Numeric (10, 2), s VARCHAR(*) )->real [ ]';
  expect(parseSignature(form)).toEqual({
    name: 'my_f',
    parameters: [
      { name: 'x', type: 'DOUBLE PRECISION' },
      { name: 'n', type: 'NUMERIC(10,2)' },
      { name: 's', type: 'VARCHAR(*)' },
    ],
    returns: 'REAL[]',
  });
  expect(parseSignature('now() -> TIMESTAMP').parameters).toEqual([]);
});

test.each([
  ['f(x REAL) REAL', '`->` is missing'],
  ['f(x REAL) ->', 'is not a type'],
  ['f -> REAL', 'name or brackets'],
  ['f(REAL) -> REAL', 'both a name and a type'],
  ['f(x REAL,) -> REAL', 'a parameter is missing'],
  ['2f(x REAL) -> REAL', '`2f` is not a name'],
  ['f(x REAL) -> REAL; DROP', 'is not a type'],
])('the signature %s is refused', (form, cause) => {
  expect(() => parseSignature(form)).toThrow(
    expect.objectContaining({ code: 'bad-setting', message: expect.stringContaining(cause) }),
  );
});

test.each([
  ['DOUBLE PRECISION', 'numeric'],
  ['varchar(10)', 'string'],
  ['TIMESTAMP', 'string'],
  ['REGION', 'geometry'],
  ['REAL[]', 'unknown'],
  ['MOC', 'unknown'],
])('%s is of the kind %s', (type, kind) => expect(kindOfType(type)).toBe(kind));
