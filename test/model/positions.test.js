// Tests how position and identifier columns are recognised, and how angles are parsed.
import { expect, test } from 'vitest';
import { degreesIn, parseAngle } from '../../src/model/angles.js';
import { describeFrame, otherFrameOf } from '../../src/model/column-frame.js';
import { findIdColumn, findPosition, listPositions } from '../../src/model/positions.js';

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

test.each([
  ['raMean', 'decMean'],
  ['objra', 'objdec'],
  ['RAmdeg', 'DEmdeg'],
  ['RAJD', 'DECJD'],
  ['ra_d', 'dec_d'],
  ['R.A.(J2000)', 'Dec.(J2000)'],
  ['_RA.icrs', '_DE.icrs'],
  ['ALPHAWIN_J2000', 'DELTAWIN_J2000'],
  ['ALPHA_SKY', 'DELTA_SKY'],
  ['coord_ra', 'coord_dec'],
])('%s and %s are a position too', (ra, dec) => {
  const others = ['pmRA', 'pmDec', 'raErr', 'decErr', 'dRA', 'dDec', 'RA_rate', 'DEC_rate', 'rad'];
  expect(findPosition(doubles([...others, ra, dec]))).toEqual({ ra, dec });
  expect(findPosition(doubles(others))).toBeUndefined();
});

test.each([
  ['Angle[deg]', 1],
  ['[deg]', 1],
  ['Decimal Degrees', 1],
  ['10-7deg', 1e-7],
  ['0.01deg', 0.01],
  ['"h:m:s"', 15],
  ['hh:mm:ss.ss', 15],
  ['Angle[rad]', 180 / Math.PI],
  ['deg/yr', undefined],
])('the unit %s is %s degrees', (unit, size) => expect(degreesIn({ name: 'x', unit })).toBe(size));

test.each([
  [{ name: 'RA1950' }, 'FK4 B1950'],
  [{ name: 'RAB1875' }, 'FK4 B1875'],
  [{ name: 'ra_fk4' }, 'FK4 B1950'],
  [{ name: 'RAJ2000', description: 'Precessed from B1950' }, undefined],
  [{ name: 'ra_epoch1950' }, undefined],
  [{ description: 'Right Ascension 1950 (hours)' }, 'FK4 B1950'],
  [{ description: 'Hour of Right Ascension (1900.0)' }, 'FK4 B1900'],
  [{ description: 'Right ascension (B1950) at epoch 1975' }, 'FK4 B1950'],
  [{ description: 'Right ascension, equinox and epoch 1875' }, 'FK4 B1875'],
  [{ description: 'Right ascension (FK5) Equinox=J1975.0' }, 'FK5 J1975'],
  [{ description: 'Right ascension (ICRS) at Ep=1950' }, undefined],
  [{ description: 'Right ascension (FK5, Equinox=J2000.0) at Epoch=B1950' }, undefined],
  [{ description: 'Right ascension (J2015.5)' }, undefined],
  [{ description: 'Right ascension, converted from B1950' }, undefined],
  [{ description: 'Right ascension as measured by Luyten (1975)' }, undefined],
  [{ name: 'RA1950', coosys: { system: 'ICRS' } }, undefined],
  [{ coosys: { system: 'eq_FK5', equinox: '2000.0' } }, undefined],
  [{ ucd: 'pos.galactic.lon' }, 'galactic'],
])('a column with %j is in the frame %s', (column, expected) => {
  const frame = otherFrameOf({ name: 'x', ...column }, { name: 'y' });
  expect(frame && describeFrame(frame)).toBe(expected);
});

test.each([
  ['GLON GLAT RA1950 DE1950 RAJ2000 DEJ2000', 'RAJ2000 DEJ2000'],
  ['GLON GLAT RA1875 DE1875', 'RA1875 DE1875'],
  ['RA1950 DE1950 ra_opt dec_opt', 'ra_opt dec_opt'],
  ['alpha delta GLON GLAT', 'GLON GLAT'],
  ['l b', 'l b'],
  ['b v l', undefined],
  ['RA1950 DE2000', undefined],
  ['RA1950 DE1950 RAh RAm RAs DE- DEd DEm DEs e_RAs', 'RAh RAm RAs DEd DEm DEs DE-'],
  ['RAh1900 RAm1900 DEd1900 DEm1900 DE-1900 GLON GLAT', 'RAh1900 RAm1900 DEd1900 DEm1900 DE-1900'],
  ['RAh RAdm DE- DEd DEm RAdeg DEdeg', 'RAdeg DEdeg'],
  ['ra_h ra_m ra_s dec_deg dec_min dec_sec', 'ra_h ra_m ra_s dec_deg dec_min dec_sec'],
  ['ra_deg ra_min ra_max dec_deg dec_min dec_max', 'ra_deg dec_deg'],
])('the best position in %s is %s', (names, expected) => {
  const [best] = listPositions(doubles(names.split(' ')));
  expect(best && [...best.ra, ...best.dec].map(({ column }) => column.name).join(' ')).toBe(
    expected,
  );
});
