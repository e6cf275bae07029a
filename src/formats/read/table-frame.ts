/** Applies a frame that a file states for its whole table to the table's equatorial columns. */
import { frameForEquinox, statedFrameOf } from '../../model/column-frame.js';
import type { CoordinateSystem, Field } from '../../model/field.js';
import { listPositions } from '../../model/positions.js';

/**
 * Takes the values of keywords such as FITS's RADESYS and EQUINOX. Columns that state a frame of
 * their own keep it, and nothing is added for ICRS or J2000.
 */
export function withTableFrame<Column extends Field>(
  columns: readonly Column[],
  system = '',
  equinox = '',
): readonly Column[] {
  const coosys = frameOf(system, equinox);
  if (coosys === undefined) return columns;
  const unstated = listPositions(columns)
    .map(({ ra, dec }) => [ra[0]!.column, dec[0]!.column] as const)
    .filter(([ra, dec]) => statedFrameOf(ra, dec) === undefined)
    .flat();
  return columns.map((column) => (unstated.includes(column) ? { ...column, coosys } : column));
}

/** Without a system, an equinox before 1984 means FK4 (FITS 4.0, section 8.3). */
function frameOf(system: string, equinox: string): CoordinateSystem | undefined {
  if (/ICRS/i.test(system)) return undefined;
  const [, letter = '', year] = /^\s*([BJ]?)(\d{4}(?:\.\d*)?)\s*$/i.exec(equinox) ?? [];
  if (/FK4/i.test(system)) return frameForEquinox('B', Number(year ?? 1950));
  if (year === undefined || Number(year) === 2000) return undefined;
  return frameForEquinox(/FK5/i.test(system) ? 'J' : letter, Number(year));
}
