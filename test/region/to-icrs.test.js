// Compares the conversions to ICRS with astropy's.
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { conversionToIcrs, fromIcrs, toIcrs } from '../../src/region/to-icrs.js';

const REFERENCE = JSON.parse(readFileSync(new URL('icrs-reference.json', import.meta.url)));

function milliarcsecondsBetween(a, b) {
  const [p, q] = [a, b].map(({ lon, lat }) => {
    const [l, d] = [lon, lat].map((degrees) => (degrees * Math.PI) / 180);
    return [Math.cos(d) * Math.cos(l), Math.cos(d) * Math.sin(l), Math.sin(d)];
  });
  return Math.hypot(...p.map((value, i) => value - q[i])) * (180 / Math.PI) * 3.6e6;
}

test.each(REFERENCE)('%j agrees with astropy to a milliarcsecond, both ways', (coosys, rows) => {
  const conversion = conversionToIcrs(coosys);
  for (const [lon, lat, ra, dec] of rows) {
    const [given, icrs] = [
      { lon, lat },
      { lon: ra, lat: dec },
    ];
    expect(milliarcsecondsBetween(toIcrs(conversion, given), icrs)).toBeLessThan(1);
    expect(milliarcsecondsBetween(fromIcrs(conversion, icrs), given)).toBeLessThan(1);
  }
});

test('the ecliptic of another date is not converted', () => {
  expect(conversionToIcrs({ system: 'ecl_FK4' })).toBeUndefined();
  expect(conversionToIcrs({ system: 'ecl_FK5', equinox: 'J1975' })).toBeUndefined();
});
