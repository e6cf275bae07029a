/** Finds a result's columns that can be plotted, and the pair that holds its sky position. */
import { type Cell, isNumber, type Result } from '../result/read.js';

export interface Series {
  readonly name: string;
  readonly unit: string | null;
  readonly ucd: string;
  readonly kind: 'number' | 'integer' | 'time';
  /** Returns the values, with times in milliseconds since 1970. Unplottable ones are not finite. */
  readonly values: () => Float64Array;
}

const DEGREES_PER_UNIT = new Map([
  ['rad', 180 / Math.PI],
  ['h', 15],
  ['hourangle', 15],
  ['arcmin', 1 / 60],
  ['arcsec', 1 / 3600],
  ['mas', 1 / 3_600_000],
]);

/** Patterns that identify a longitude and its latitude, most reliable first. */
const POSITION_MARKS: readonly (readonly ['ucd' | 'name', RegExp, RegExp])[] = [
  ['ucd', /^pos\.eq\.ra;meta\.main/i, /^pos\.eq\.dec;meta\.main/i],
  ['ucd', /^pos\.eq\.ra(;|$)/i, /^pos\.eq\.dec(;|$)/i],
  ['name', /^(s_|_)?(ra|alpha)_?(j2000|icrs|deg)?$/i, /^(s_|_)?(dec?|delta)_?(j2000|icrs|deg)?$/i],
  ['name', / longitude$/, / latitude$/],
  ['ucd', /^pos\.galactic\.lon/i, /^pos\.galactic\.lat/i],
  ['ucd', /^pos\.ecliptic\.lon/i, /^pos\.ecliptic\.lat/i],
  ['name', /^[ge]?lon$/i, /^[ge]?lat$/i],
];

export function seriesOf({ columns, rows }: Result): Series[] {
  return columns.flatMap((column, index): Series[] => {
    const { name, datatype, xtype, unit } = column;
    const ucd = column.ucd ?? '';
    const reading = (read: (cell: Cell) => number) => () =>
      Float64Array.from(rows, (row) => read(row[index]!));
    if (xtype === 'timestamp') {
      return [{ name, unit: 'UTC', ucd, kind: 'time', values: reading(timeOf) }];
    }
    if (xtype === 'point' || xtype === 'circle') {
      return ['longitude', 'latitude'].map((part, i) => ({
        name: `${name} ${part}`,
        unit: 'deg',
        ucd: '',
        kind: 'number',
        values: reading((cell) => numberOf(typeof cell === 'object' ? cell?.[i] : null)),
      }));
    }
    const kind = datatype === 'float' || datatype === 'double' ? 'number' : 'integer';
    return isNumber(column) ? [{ name, unit, ucd, kind, values: reading(numberOf) }] : [];
  });
}

export function findPosition(all: readonly Series[]): [Series, Series] | undefined {
  for (const [property, ...marks] of POSITION_MARKS) {
    const [lon, lat] = marks.map((mark) => all.find((series) => mark.test(series[property])));
    if (lon && lat) return [lon, lat];
  }
  return undefined;
}

export function inDegrees({ unit, values }: Series): Float64Array {
  const factor = DEGREES_PER_UNIT.get(unit ?? '') ?? 1;
  return values().map((value) => value * factor);
}

export function titleOf({ name, unit }: Series): string {
  return unit ? `${name} (${unit})` : name;
}

function numberOf(cell: Cell | undefined): number {
  return typeof cell === 'string' ? Number(cell) : NaN;
}

/** JavaScript wants six digits and a sign for a year outside 0000 to 9999. */
function timeOf(cell: Cell): number {
  const [, sign, year, rest] = (typeof cell === 'string' && /^(-?)(\d+)(-.*)/.exec(cell)) || [];
  return year === undefined ? NaN : Date.parse(`${sign || '+'}${year.padStart(6, '0')}${rest}Z`);
}
