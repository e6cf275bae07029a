/** Finds positions that are split over several columns, such as `RAh RAm RAs DE- DEd DEm DEs`. */
import { type Axis, splitScale } from './angles.js';
import { type Field, storageOf } from './field.js';

/** One column of a split angle. */
export interface AnglePart<Column> {
  readonly column: Column;
  /** The size of the column's unit in arcseconds. A column that holds only the sign has 0. */
  readonly arcseconds: number;
}

/** The parts of each axis, beginning with its whole hours or degrees. */
export type SplitPosition<Column> = Record<Axis, readonly AnglePart<Column>[]>;

type Role = 'hours' | 'degrees' | 'minutes' | 'seconds' | 'sign';

/** For each ending of a name: its role, and its scale. CDS writes tenths of a second as `ds`. */
const ENDINGS: readonly (readonly [pattern: string, role: Role, scale?: number])[] = [
  ['h|hh|hrs?|hours?', 'hours'],
  ['d|dd|deg|degrees?', 'degrees'],
  ['m|mm|am|min|arcmin|minutes?', 'minutes'],
  ['dm', 'minutes', 0.1],
  ['s|ss|as|sec|arcsec|seconds?', 'seconds'],
  ['ds', 'seconds', 0.1],
  ['cs', 'seconds', 0.01],
  ['-|\\+|\\+/-|sign|sgn', 'sign'],
];

const ENDING = ENDINGS.map(([pattern]) => pattern).join('|');

/** Text before, within and after the name tells the positions of one table apart. */
const NAME = new RegExp(
  `^(.*[^a-z])??(ra|dec(?!s$)|de)[_. ]?([a-z]??\\d*(?:\\.0)?)[_. (]*?(${ENDING})\\)?([_.]?[bj]?\\d+|[_.].+)?$`,
);

interface Named<Column> {
  readonly column: Column;
  readonly axis: Axis;
  readonly group: string;
  readonly role: Role;
  readonly scale: number;
}

export function findSplitPositions<Column extends Field>(
  columns: readonly Column[],
): SplitPosition<Column>[] {
  const named = columns.flatMap((column) => readName(column) ?? []);
  return [...new Set(named.map(({ group }) => group))].flatMap((group) => {
    const [ra, dec] = (['ra', 'dec'] as const).map((axis) =>
      partsOf(named.filter((part) => part.group === group && part.axis === axis)),
    );
    return ra && dec ? { ra, dec } : [];
  });
}

function readName<Column extends Field>(column: Column): Named<Column> | undefined {
  const [, before = '', word, within, ending = '', after = ''] =
    NAME.exec(column.name.toLowerCase()) ?? [];
  const { type, array } = storageOf(column);
  // A prefix such as `e_` marks an error or a flag of the part, as CDS names them.
  if (word === undefined || /^[a-z]_$/.test(before) || array || type === 'timestamp') return;
  const [, role, usualScale = 1] = ENDINGS.find(([one]) => new RegExp(`^(${one})$`).test(ending))!;
  const scale = column.unit ? splitScale(column.unit)[0] : usualScale;
  const group = [before, within, after].join(' ');
  return { column, axis: word === 'ra' ? 'ra' : 'dec', group, role, scale };
}

/** Returns undefined unless the columns have at least a whole part and minutes. */
function partsOf<Column extends Field>(named: readonly Named<Column>[]) {
  const [hours, degrees, minutes, seconds, sign] = (
    ['hours', 'degrees', 'minutes', 'seconds', 'sign'] as const
  ).map((role) => named.find((part) => part.role === role));
  const whole = hours ?? degrees;
  if (whole === undefined || minutes === undefined) return undefined;
  // In `ra_deg, ra_min, ra_max`, the second is a minimum and the first is a complete angle.
  const isFloat = storageOf(whole.column).type.startsWith('float');
  if (whole === degrees && isFloat && seconds === undefined && sign === undefined) return undefined;
  const factor = whole === hours ? 15 : 1;
  const sizes = [
    [whole, 3600],
    [minutes, 60],
    [seconds, 1],
    [sign, 0],
  ] as const;
  return sizes.flatMap(([part, size]): AnglePart<Column> | [] =>
    part ? { column: part.column, arcseconds: factor * size * part.scale } : [],
  );
}
