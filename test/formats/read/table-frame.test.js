// Tests that a frame stated for a whole table is applied to its position columns.
import { expect, test } from 'vitest';
import { withTableFrame } from '../../../src/formats/read/table-frame.js';

const COLUMNS = ['RA', 'DEC', 'RAJ2000', 'DEJ2000', 'GLON', 'GLAT', 'flux'].map((name) => ({
  name,
  datatype: 'double',
}));

test.each([
  [undefined, '1950.0', { system: 'eq_FK4', equinox: 'B1950' }],
  ['FK4', undefined, { system: 'eq_FK4', equinox: 'B1950' }],
  ['FK5', '1975.', { system: 'eq_FK5', equinox: 'J1975' }],
  [undefined, 'J1975', { system: 'eq_FK5', equinox: 'J1975' }],
  ['FK5', '2000.0', undefined],
  ['ICRS', '1950.0', undefined],
  [undefined, undefined, undefined],
])('the system %s and equinox %s go to the columns that state none', (system, equinox, coosys) => {
  const found = withTableFrame(COLUMNS, system, equinox).map((column) => column.coosys);
  expect(found).toEqual([coosys, coosys, ...Array(5)]);
});
