// Tests how position and identifier columns are recognised, and how angles are parsed.
import { expect, test } from 'vitest';
import { findIdColumn, findPosition, parseAngle } from '../../../src/model/positions.js';

const doubles = (names) => names.map((name) => ({ name, datatype: 'double' }));

test.each([
  ['ra', 'dec'],
  ['RAJ2000', 'DEJ2000'],
  ['_RAJ2000', '_DEJ2000'],
  ['raj2000', 'decj2000'],
  ['RA_ICRS', 'DE_ICRS'],
  ['RAdeg', 'DEdeg'],
  ['RA (deg)', 'Dec (deg)'],
  ['Right Ascension', 'Declination'],
  ['ALPHA_J2000', 'DELTA_J2000'],
  ['alpha', 'delta'],
  ['s_ra', 's_dec'],
  ['ra', 'decl'],
])('%s and %s are a position, whatever stands before them', (ra, dec) => {
  const others = [
    'ra_error',
    'dec_error',
    'e_RAJ2000',
    'e_DEJ2000',
    'Pm-RA',
    'Pm-Dec',
    'pmra',
    'pmdec',
    'RA_1950',
    'DE_1950',
    'radius',
    'depth',
  ];
  expect(findPosition(doubles([...others, ra, dec]))).toEqual({ ra, dec });
  expect(findPosition(doubles(others))).toBeUndefined();
});

test('a UCD outranks a name, and a main one outranks the rest', () => {
  const ucds = {
    x: 'pos.eq.ra',
    y: 'pos.eq.dec',
    lon: 'POS_EQ_RA_MAIN',
    lat: 'pos.eq.dec;meta.main',
  };
  const columns = doubles(['ra', 'dec', ...Object.keys(ucds)]).map((column) => ({
    ...column,
    ucd: ucds[column.name],
  }));
  expect(findPosition(columns)).toEqual({ ra: 'lon', dec: 'lat' });
  expect(findPosition(columns.slice(0, 4))).toEqual({ ra: 'x', dec: 'y' });
});

test.each([
  { unit: 'rad' },
  { unit: 'mas/yr' },
  { ucd: 'stat.error;pos.eq.ra' },
  { arraysize: '2' },
])('columns with %j are no position in degrees', (change) => {
  expect(
    findPosition(doubles(['ra', 'dec']).map((column) => ({ ...column, ...change }))),
  ).toBeUndefined();
});

test.each([
  ['12:30:36', 'ra', 187.65],
  ['12 30.6', 'ra', 187.65],
  ['12h30m36.0s', 'ra', 187.65],
  ['187d39m00s', 'ra', 187.65],
  ['187.65', 'ra', 187.65],
  ['-00:30:00', 'dec', -0.5],
  ['−00 00 36,0', 'dec', -0.01],
  [`+12° 15' 36"`, 'dec', 12.26],
  ['25:00:00', 'ra', undefined],
  ['90:00:01', 'dec', undefined],
  ['10:61:00', 'dec', undefined],
  ['north', 'dec', undefined],
])('%s as %s is %s degrees', (text, axis, degrees) => expect(parseAngle(text, axis)).toBe(degrees));

test('the identifier is found by UCD, key, name or place', () => {
  const columns = [
    { name: 'hip', datatype: 'int' },
    { name: 'source_id', datatype: 'long' },
    { name: 'key', datatype: 'long', primary: true },
    { name: 'label', datatype: 'char', arraysize: '*', ucd: 'meta.id;meta.main' },
  ];
  const found = [1, 2, 3, 4].map((count) => findIdColumn(columns.slice(0, count)).name);
  expect(found).toEqual(['hip', 'source_id', 'key', 'label']);
});
