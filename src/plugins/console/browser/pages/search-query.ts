/** Writes the ADQL for what was typed into a table's search form, or says what is wrong with it. */
import { quoteString } from '../../../../model/identifiers.js';
import type { ColumnDescription, ColumnKind, PositionDescription } from '../../api.js';

export interface Cone {
  readonly lon: string;
  readonly lat: string;
  readonly radius: string;
  readonly unit: keyof typeof UNITS_PER_DEGREE;
}

export interface Filter {
  readonly column: Pick<ColumnDescription, 'name' | 'adql' | 'kind'>;
  readonly test: Test;
  readonly value: string;
}

export interface Test {
  readonly label: string;
  readonly takesValue: boolean;
  /** Writes the condition. `value` is as it was typed. */
  write(column: Filter['column'], value: string): string;
}

export const UNITS_PER_DEGREE = { arcmin: 60, arcsec: 3600, deg: 1 };

const NUMBER = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
const TIME = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(:\d\d(?:\.\d+)?)?Z?)?$/;
const SEXAGESIMAL =
  /^([+-]?)(\d+)([:hd° ]) *(\d+(?:\.\d*)?)(?:[:m'′ ] *(\d+(?:\.\d*)?))?[ms'′"″]?$/;

function comparison(label: string, operator: string): Test {
  const write: Test['write'] = (column, value) =>
    `${column.adql} ${operator} ${literalOf(column, value)}`;
  return { label, takesValue: true, write };
}

/** `%`, `_` and the backslash are escaped, so that the typed text matches only itself. */
function pattern(label: string, before: string, after: string): Test {
  const write: Test['write'] = ({ adql }, value) =>
    `${adql} ILIKE ${quoteString(before + value.replace(/[\\%_]/g, '\\$&') + after)}`;
  return { label, takesValue: true, write };
}

function fixed(label: string, ending: string): Test {
  return { label, takesValue: false, write: ({ adql }) => `${adql} ${ending}` };
}

const NULL_TESTS = [fixed('has a value', 'IS NOT NULL'), fixed('has no value', 'IS NULL')];
const EQUALITY_TESTS = [comparison('is', '='), comparison('is not', '<>')];

export const TESTS: Readonly<Record<ColumnKind, readonly Test[]>> = {
  number: [
    comparison('is less than', '<'),
    comparison('is at most', '<='),
    comparison('is more than', '>'),
    comparison('is at least', '>='),
    ...EQUALITY_TESTS,
    ...NULL_TESTS,
  ],
  time: [
    comparison('is at or after', '>='),
    comparison('is before', '<'),
    ...EQUALITY_TESTS,
    ...NULL_TESTS,
  ],
  text: [
    ...EQUALITY_TESTS,
    pattern('contains', '%', '%'),
    pattern('starts with', '', '%'),
    ...NULL_TESTS,
  ],
  boolean: [fixed('is true', '= TRUE'), fixed('is false', '= FALSE'), ...NULL_TESTS],
  other: NULL_TESTS,
};

/** Throws if a value cannot be read. A cone or a filter that was left empty is skipped. */
export function writeSearch(
  { name, position }: { readonly name: string; readonly position?: PositionDescription },
  cone: Cone,
  filters: readonly Filter[],
): string {
  const hasCone = position && [cone.lon, cone.lat, cone.radius].some((text) => text.trim() !== '');
  const conditions = [
    ...(hasCone ? [coneCondition(position, cone)] : []),
    ...filters
      .filter(({ test, value }) => !test.takesValue || value !== '')
      .map(({ column, test, value }) => test.write(column, value)),
  ];
  const where = conditions.length > 0 ? `\nWHERE ${conditions.join('\n  AND ')}` : '';
  return `SELECT *\nFROM ${name}${where}`;
}

export function axisNames({ isEquatorial }: PositionDescription): [lon: string, lat: string] {
  return isEquatorial ? ['Right ascension', 'Declination'] : ['Longitude', 'Latitude'];
}

function coneCondition(position: PositionDescription, cone: Cone): string {
  if ([cone.lon, cone.lat, cone.radius].some((text) => text.trim() === '')) {
    throw new Error('A cone needs both coordinates and a radius.');
  }
  const [lonName, latName] = axisNames(position);
  const lon = degreesOf(cone.lon, position.isEquatorial);
  const lat = degreesOf(cone.lat, false);
  const radius = numberOf(cone.radius) / UNITS_PER_DEGREE[cone.unit];
  if (!(Math.abs(lon) <= 360)) {
    const hours = position.isEquatorial ? ', or hours such as 00:42:44.3' : '';
    throw new Error(`${lonName} must be degrees up to 360, such as 10.68${hours}.`);
  }
  if (!(Math.abs(lat) <= 90)) {
    throw new Error(`${latName} must be degrees from -90 to 90, such as 41.27 or +41:16:09.`);
  }
  if (!(radius > 0 && radius <= 180)) {
    throw new Error('The radius must be a number above 0, and at most 180 degrees.');
  }
  const circle = [lon, lat, radius].map((degrees) => Number(degrees.toPrecision(12))).join(', ');
  return `1 = CONTAINS(POINT(${position.lon}, ${position.lat}), CIRCLE(${circle}))`;
}

/** Reads decimal degrees or a sexagesimal angle. Returns NaN for anything else. */
function degreesOf(text: string, inHours: boolean): number {
  const match = SEXAGESIMAL.exec(plain(text));
  if (match === null) return numberOf(text);
  const [, sign, whole, mark, minutes, seconds = '0'] = match;
  if (Number(minutes) >= 60 || Number(seconds) >= 60 || (mark === 'h' && !inHours)) return NaN;
  const size = Number(whole) + Number(minutes) / 60 + Number(seconds) / 3600;
  return (sign === '-' ? -size : size) * (inHours && mark !== 'd' && mark !== '°' ? 15 : 1);
}

function numberOf(text: string): number {
  return NUMBER.test(plain(text)) ? Number(plain(text)) : NaN;
}

/** Text that is copied from a paper often has a typographic minus sign. */
function plain(text: string): string {
  return text.trim().replace(/[−–]/g, '-');
}

function literalOf({ name, kind }: Filter['column'], value: string): string {
  if (kind === 'number') {
    if (!Number.isFinite(numberOf(value))) throw new Error(`${name} needs a number, such as 12.5.`);
    // The digits stay as typed, because a double would round a 64-bit identifier.
    return plain(value);
  }
  if (kind !== 'time') return quoteString(value);
  const [, date, minutes = '00:00', seconds = ':00'] = TIME.exec(plain(value)) ?? [];
  if (date !== undefined) return quoteString(`${date}T${minutes}${seconds}`);
  throw new Error(`${name} needs a date or a time in UTC, such as 2024-03-21 or 2024-03-21T12:30.`);
}
