/** Finds a table's position and identifier columns from their UCDs or names, and parses angles. */
import { type Field, type FieldType, storageOf } from './field.js';

export interface PositionColumns<Column extends Field> {
  readonly ra: Column;
  readonly dec: Column;
}

export type Axis = keyof PositionColumns<Field>;

export const AXES = ['ra', 'dec'] as const satisfies readonly Axis[];

export const POSITION_UCDS = { ra: 'pos.eq.ra;meta.main', dec: 'pos.eq.dec;meta.main' };
export const ID_UCD = 'meta.id;meta.main';

const DEGREES_IN: readonly (readonly [RegExp, number])[] = [
  [/^(deg(rees?)?|°|d|d:m:s|dms)$/i, 1],
  [/^rad(ians?)?$/i, 180 / Math.PI],
  [/^(h|hr|hours?|hourangle|h:m:s|hms)$/i, 15],
  [/^arcmin$/, 1 / 60],
  [/^arcsec$/, 1 / 3600],
  [/^mas$/, 1 / 3_600_000],
];

/** Matches the suffixes of a coordinate's name, as in `RAJ2000`, `DE_ICRS` and `RA (deg)`. */
const NAME_SUFFIX = String.raw`[^a-z0-9]*(?:j?2000(?:\.0)?|icrs|fk5|deg(?:rees?)?|[hd]:?m:?s|rad(?:ians?)?|hours?|hr?\b|str|sexa?)`;
const namePattern = (words: string) =>
  new RegExp(`^(.*[^a-z0-9])??(${words})((?:${NAME_SUFFIX})*)([^a-z0-9].*)?$`);
const NAMES = {
  ra: namePattern('right[ _]?ascension|ra|r\\.a|alpha'),
  dec: namePattern('declination|decl|dec|de|delta'),
};
/** Matches words that mark a column as an error, a motion, an offset or an old-equinox position. */
const OTHER_MEANING =
  /^(e|d|s[di]g?|u|f|n|q|r)$|err|unc|sig|std|pm|mu|off|delta|diff|cor|cov|min|max|1950|1900|fk4/;

/**
 * Returns the size of a column's unit in degrees, or undefined if the unit is not an angle. If the
 * column declares no unit, its name is searched for one.
 */
export function degreesIn(field: Field): number | undefined {
  const unit = field.unit ?? /[^a-z](rad|radians?|h|hr|hours?)\W*$/i.exec(field.name)?.[1] ?? 'deg';
  return DEGREES_IN.find(([pattern]) => pattern.test(unit.replace(/["']/g, '')))?.[1];
}

export function isNumber(field: FieldType): boolean {
  const { type, array } = storageOf(field);
  return !array && /^(int|float)/.test(type);
}

/**
 * Returns the names of the best position columns that are already numbers in degrees. This is for
 * tables that are published in place, whose values cannot be converted.
 */
export function findPosition(columns: readonly Field[]): Record<Axis, string> | undefined {
  const found = findPositionColumns(
    columns.filter((column) => isNumber(column) && degreesIn(column) === 1),
  );
  return found && { ra: found.ra.name, dec: found.dec.name };
}

/** Returns the best position columns, in any unit. Numeric columns are preferred to text. */
export function findPositionColumns<Column extends Field>(
  columns: readonly Column[],
): PositionColumns<Column> | undefined {
  const [ras, decs] = AXES.map((axis) =>
    columns.flatMap((column) => candidate(column, axis) ?? []),
  );
  const pairs = ras!.flatMap((ra) =>
    decs!
      .filter((dec) => (ra.byUcd && dec.byUcd) || ra.stem === dec.stem)
      .map((dec) => {
        const alike = Number(ra.stem === dec.stem) + Number(ra.suffix === dec.suffix);
        return { ra: ra.column, dec: dec.column, score: ra.score + dec.score + alike };
      }),
  );
  const best = pairs.sort((a, b) => b.score - a.score)[0];
  return best && { ra: best.ra, dec: best.dec };
}

function candidate<Column extends Field>(column: Column, axis: Axis) {
  const { type, array } = storageOf(column);
  const usable = isNumber(column) ? degreesIn(column) !== undefined : type === 'text' && !array;
  if (!usable || /FK4|galactic|ecl/i.test(column.coosys?.system ?? '')) return undefined;

  const ucd = column.ucd?.toLowerCase().replaceAll('_', '.').replaceAll(' ', '');
  const byUcd = ucd !== undefined && new RegExp(`^pos\\.eq\\.${axis}($|;|\\.main)`).test(ucd);
  const [, before = '', word, suffix = '', after = ''] =
    NAMES[axis].exec(column.name.toLowerCase()) ?? [];
  const others = `${before} ${after}`.match(/[a-z0-9]+/g) ?? [];
  const greek = word === 'alpha' || word === 'delta';
  const byName = word !== undefined && !others.some((other) => greek || OTHER_MEANING.test(other));
  if (!byUcd && (ucd !== undefined || !byName)) return undefined;

  const reasons = [
    [isNumber(column) && (byUcd || others.length === 0), 64],
    [byUcd && ucd.includes('main'), 32],
    [byUcd, 16],
    [byName && others.length === 0 && !greek, 8],
    [isNumber(column) && degreesIn(column) === 1, 4],
  ] as const;
  const score =
    greek && !byUcd ? 0 : reasons.reduce((sum, [holds, weight]) => sum + (holds ? weight : 0), 0);
  const stem = word === undefined ? column.name : `${greek} ${others.join(' ')}`;
  return { column, byUcd, stem, suffix, score };
}

const SEXAGESIMAL =
  /^(\d{1,3})\s*([:hd°\s])\s*(\d\d?(?:\.\d*)?)(?:\s*[:m'′’\s]\s*(\d\d?(?:\.\d*)?))?\s*(?:[ms'′’"″”]|'')?$/i;

/**
 * Converts `12:30:49.4`, `-00 30 00`, `12h30m49s`, `+12°23′28″` or a decimal number to degrees. A
 * decimal number is multiplied by `unit`. A sexagesimal right ascension is read as hours, unless it
 * is marked as degrees or `dms` is true.
 */
export function parseAngle(text: string, axis: Axis, dms = false, unit = 1): number | undefined {
  const [, sign, rest = ''] = /^([-+−–]?)\s*(.*)$/.exec(text.trim().replace(',', '.')) ?? [];
  const [, whole, mark = '', minutes = 0, seconds = 0] = SEXAGESIMAL.exec(rest) ?? [];
  if (whole === undefined && !/^\d+(\.\d*)?$/.test(rest)) return undefined;
  if (Number(minutes) > 60 || Number(seconds) > 60) return undefined;
  const hours =
    whole !== undefined && axis === 'ra' && (/h/i.test(mark) || !(dms || /[d°]/i.test(mark)));
  const arcseconds = 3600 * Number(whole) + 60 * Number(minutes) + Number(seconds);
  const degrees = whole === undefined ? unit * Number(rest) : arcseconds / (hours ? 240 : 3600);
  if (degrees > (axis === 'ra' ? 360 : 90)) return undefined;
  // The sign is parsed separately, because -00:30:00 would otherwise lose it.
  return sign === '' || sign === '+' ? degrees : -degrees;
}

const ID_NAMES = [
  /^(main|source|obj|object|star|target)?_?id$/i,
  /^(designation|(obj|object|source|star|target)?_?name|object)$/i,
];

/** Returns the column that best identifies a row. Cone search requires one. */
export function findIdColumn<Column extends Field & { readonly primary?: boolean }>(
  columns: readonly Column[],
): Column | undefined {
  const scalars = columns.filter((column) => !storageOf(column).array);
  const unmarked = scalars.filter(
    (column) => column.ucd === undefined && /^(int|text)/.test(storageOf(column).type),
  );
  const keys = scalars.filter(({ primary }) => primary);
  return [
    ...scalars.filter(({ ucd = '' }) => /^(meta\.id\b.*;\s*meta\.main|ID_MAIN)$/i.test(ucd)),
    ...(keys.length === 1 ? keys : []),
    ...scalars.filter(({ ucd }) => ucd === 'meta.id'),
    ...ID_NAMES.flatMap((pattern) => unmarked.filter(({ name }) => pattern.test(name))),
    ...unmarked.filter(
      (column) => column === columns[0] && !NAMES.ra.test(column.name.toLowerCase()),
    ),
  ][0];
}
