/** Finds a table's position and identifier columns from their UCDs or names. */
import { type Axis, degreesIn } from './angles.js';
import { GALACTIC, isEquatorial, otherFrameOf } from './column-frame.js';
import { type CoordinateSystem, type Field, type FieldType, storageOf } from './field.js';
import { findSplitPositions } from './split-positions.js';

export interface PositionColumns<Column extends Field> {
  readonly ra: Column;
  readonly dec: Column;
}

/** A column that holds an angle, or a part of one. */
export interface AngleSource<Column> {
  readonly column: Column;
  /** For a part of a split angle, the size of its unit in arcseconds. The sign's column has 0. */
  readonly arcseconds?: number;
}

/** The columns that give a position, in any unit and frame. `ra` is the longitude in any frame. */
export interface PositionSource<Column> extends Record<Axis, readonly AngleSource<Column>[]> {
  /** Absent for ICRS. */
  readonly frame?: CoordinateSystem;
}

export const AXES = ['ra', 'dec'] as const satisfies readonly Axis[];

export const POSITION_UCDS = { ra: 'pos.eq.ra;meta.main', dec: 'pos.eq.dec;meta.main' };
export const ID_UCD = 'meta.id;meta.main';

/** Matches the suffixes of a coordinate's name, as in `RAJ2000`, `DE_ICRS` and `RA (deg)`. */
const NAME_SUFFIX = String.raw`[^a-z0-9]*(?:[bj]?(?:2000|19\d\d|18\d\d)(?:\.0)?|icrs|fk[45]|m?deg(?:rees?|s)?|[hd]:?m:?s|rad(?:ians?)?|hours?|hr?\b|str|sexa?|jd?\b|d\b|mean|sky)`;
const namePattern = (words: string) =>
  new RegExp(`^(.*[^a-z0-9]|obj|src|mean)??(${words})((?:${NAME_SUFFIX})*)([^a-z0-9].*)?$`);
const NAMES = {
  ra: namePattern('right[ _]?ascension|ra|r\\.a|alpha(?:win)?'),
  dec: namePattern('declination|decl|dec|de|delta(?:win)?'),
};
/** Matches words that mark a column as an error, a motion, an offset or a function of the angle. */
const OTHER_MEANING =
  /^(e|d|s[di]g?|u|f|n|q|r|sin|cos)$|err|unc|sig|std|pm|mu|off|delta|diff|cor|cov|min|max|rate/;

export function isNumber(field: FieldType): boolean {
  const { type, array } = storageOf(field);
  return !array && /^(int|float)/.test(type);
}

/** Returns whether an angle is a single column of numbers in degrees. */
export function isInDegrees([first, second]: readonly AngleSource<Field>[]): boolean {
  return second === undefined && isNumber(first!.column) && degreesIn(first!.column) === 1;
}

/** Returns the names of the best position columns that are numbers in degrees, in ICRS. */
export function findPosition(columns: readonly Field[]): Record<Axis, string> | undefined {
  return namesOf(positionsInDegrees(columns).find(({ frame }) => frame === undefined));
}

/**
 * Like `findPosition`, but falls back on another frame. This is for tables to which Tapwell adds no
 * columns. A cone search then converts its centre instead.
 */
export function findPositionInAnyFrame(columns: readonly Field[]) {
  return namesOf(positionsInDegrees(columns)[0]);
}

/** Gives the columns of a table's position their unit, UCD and frame, where they have none. */
export function withPositionMetadata<Described extends Positioned>(table: Described): Described {
  const [ra, dec] = AXES.map((axis) =>
    table.columns.find(({ name }) => name === table.position?.[axis]),
  );
  if (ra === undefined || dec === undefined) return table;
  const coosys = otherFrameOf(ra, dec);
  const ucds = coosys && !isEquatorial(coosys) ? ucdsIn(coosys) : POSITION_UCDS;
  const columns = table.columns.map((column) => {
    const axis = column === ra ? 'ra' : column === dec ? 'dec' : undefined;
    return axis ? { unit: 'deg', ucd: ucds[axis], ...(coosys && { coosys }), ...column } : column;
  });
  return { ...table, columns };
}

interface Positioned {
  readonly columns: readonly Field[];
  readonly position?: Record<Axis, string>;
}

function ucdsIn({ system }: CoordinateSystem): Record<Axis, string> {
  const word = /^ecl/i.test(system)
    ? 'ecliptic'
    : /^super/i.test(system)
      ? 'supergalactic'
      : 'galactic';
  return { ra: `pos.${word}.lon;meta.main`, dec: `pos.${word}.lat;meta.main` };
}

function positionsInDegrees(columns: readonly Field[]): PositionSource<Field>[] {
  return listPositions(columns).filter(({ ra, dec }) => isInDegrees(ra) && isInDegrees(dec));
}

function namesOf(found: PositionSource<Field> | undefined): Record<Axis, string> | undefined {
  return found && { ra: found.ra[0]!.column.name, dec: found.dec[0]!.column.name };
}

/** Returns the position that two columns give. The first part of a split angle stands for all. */
export function positionFrom<Column extends Field>(
  { ra, dec }: PositionColumns<Column>,
  columns: readonly Column[] = [],
): PositionSource<Column> {
  const split = findSplitPositions(columns);
  const parts = (axis: Axis, column: Column) =>
    split.map((position) => position[axis]).find(([first]) => first!.column === column) ?? [
      { column },
    ];
  return { ra: parts('ra', ra), dec: parts('dec', dec), frame: otherFrameOf(ra, dec) };
}

/** A position in ICRS is preferred to any other, however that one is marked. */
const FRAME_SCORES = { icrs: 3000, otherEquinox: 2000, galactic: 1000 };

/** A split position scores like a pair of text columns with the usual names. */
const SPLIT_SCORE = 18;

/**
 * Lists the positions that the columns give, in any unit and frame, with the best first. Within a
 * frame, numeric columns are preferred to text.
 */
export function listPositions<Column extends Field>(
  columns: readonly Column[],
): PositionSource<Column>[] {
  const split = findSplitPositions(columns);
  const parts = split.flatMap(({ ra, dec }) => [...ra, ...dec].map(({ column }) => column));
  const whole = columns.filter((column) => !parts.includes(column) && canHoldAngle(column));
  const equatorial = [
    ...equatorialPairs(whole),
    ...split.map(({ ra, dec }) => ({
      pair: { ra: ra[0]!.column, dec: dec[0]!.column },
      score: SPLIT_SCORE,
      isGuess: false,
    })),
  ].flatMap(({ pair, score, isGuess }) => {
    const source = positionFrom(pair, parts);
    if (source.frame && !isEquatorial(source.frame)) return [];
    const forFrame = source.frame ? FRAME_SCORES.otherEquinox : FRAME_SCORES.icrs;
    return { source, score: isGuess ? score : forFrame + score };
  });
  const galactic = galacticPairs(whole).map((pair) => ({
    source: positionFrom(pair),
    score: FRAME_SCORES.galactic,
  }));
  return [...equatorial, ...galactic].sort((a, b) => b.score - a.score).map(({ source }) => source);
}

function canHoldAngle(column: Field): boolean {
  const { type, array } = storageOf(column);
  return isNumber(column) ? degreesIn(column) !== undefined : type === 'text' && !array;
}

function equatorialPairs<Column extends Field>(columns: readonly Column[]) {
  const [ras, decs] = AXES.map((axis) =>
    columns.flatMap((column) => candidate(column, axis) ?? []),
  );
  return ras!.flatMap((ra) =>
    decs!
      .filter((dec) => (ra.byUcd && dec.byUcd) || ra.stem === dec.stem)
      .filter((dec) => isOneFrame(ra.column, dec.column))
      .map((dec) => {
        const alike = Number(ra.stem === dec.stem) + Number(ra.suffix === dec.suffix);
        const pair = { ra: ra.column, dec: dec.column };
        return { pair, score: ra.score + dec.score + alike, isGuess: ra.isGuess };
      }),
  );
}

/** Keeps `RA1950` from being paired with `DE2000`, and with `DE` where `DE1950` is meant. */
function isOneFrame(ra: Field, dec: Field): boolean {
  const equinoxOf = (column: Field) => otherFrameOf(column, column)?.equinox;
  const year = ({ name }: Field) => /(18|19)\d\d/.exec(name)?.[0];
  const [first, second] = [equinoxOf(ra), equinoxOf(dec)];
  const agree = otherFrameOf(ra, dec)?.equinox === otherFrameOf(dec, ra)?.equinox;
  return first === second || (agree && year(ra) === year(dec));
}

/** Bare `l` and `b` count only side by side, because either letter has other common meanings. */
function galacticPairs<Column extends Field>(
  columns: readonly Column[],
): PositionColumns<Column>[] {
  const [lon, lat] = (['lon', 'lat'] as const).map((word, at) =>
    columns.findIndex(({ name, ucd }) =>
      ucd ? GALACTIC.ucd.exec(ucd)?.[2]?.toLowerCase() === word : GALACTIC.names[at]!.test(name),
    ),
  );
  const [ra, dec] = [columns[lon!], columns[lat!]];
  if (ra === undefined || dec === undefined || !isNumber(ra) || !isNumber(dec)) return [];
  const isBare = ra.ucd === undefined && ra.name.length === 1;
  return isBare && !(lat === lon! + 1 && ra.name + dec.name === 'lb') ? [] : [{ ra, dec }];
}

function candidate<Column extends Field>(column: Column, axis: Axis) {
  const ucd = column.ucd?.toLowerCase().replaceAll('_', '.').replaceAll(' ', '');
  const byUcd = ucd !== undefined && new RegExp(`^pos\\.eq\\.${axis}($|;|\\.main)`).test(ucd);
  // The words of `raMean` and `pmRA` are parted by their case alone.
  const spaced = column.name.replace(/([a-z])([A-Z])/g, '$1_$2').toLowerCase();
  const [, before = '', word, suffix = '', after = ''] = NAMES[axis].exec(spaced) ?? [];
  const others = `${before} ${after}`.match(/[a-z0-9]+/g) ?? [];
  const greek = /^(alpha|delta)/.test(word ?? '');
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
  // Without a suffix such as `_J2000`, alpha and delta may mean anything.
  const isGuess = greek && !byUcd && suffix === '';
  return { column, byUcd, stem, suffix, score, isGuess };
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
      (column) =>
        column === columns[0] &&
        !NAMES.ra.test(column.name.toLowerCase()) &&
        !/^RAh/.test(column.name),
    ),
  ][0];
}
