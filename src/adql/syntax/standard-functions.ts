/**
 * Lists the standard's functions in the forms that its BNF allows (ADQL 2.1, Appendix A), for
 * strict parsing. Their meaning, and the wider forms that the server accepts, are in `functions/`.
 */
import type { ArgumentKind } from '../functions/type-names.js';

/** The kind of argument that the BNF requires at one position. */
export type Slot =
  'value' | 'number' | 'string' | 'geometry' | 'point' | 'system' | 'literal' | 'integer' | 'seed';

export interface Form {
  readonly slots: readonly Slot[];
  /** A group of arguments that may follow any number of times. */
  readonly repeated: readonly Slot[];
}

export interface StandardFunction {
  readonly returns: ArgumentKind;
  readonly forms: readonly Form[];
}

const AGGREGATES = 'AVG MAX MIN SUM COUNT';
const ONE_NUMBER = 'ABS CEILING DEGREES EXP FLOOR LOG LOG10 RADIANS SQRT';
const TRIGONOMETRY = 'ACOS ASIN ATAN COS COT SIN TAN';

/** Adds the forms of a shape that name a coordinate system first. */
const shape = (...forms: string[]) => forms.flatMap((form) => [form, `system ${form}`]);

/** Each row has names, a result kind and forms. In a form, the slots after `+` may be repeated. */
const TABLE: readonly (readonly [string, ArgumentKind, readonly string[]])[] = [
  [AGGREGATES, 'unknown', ['value']],
  ['COALESCE', 'unknown', ['value + value']],
  [`${ONE_NUMBER} ${TRIGONOMETRY}`, 'numeric', ['number']],
  ['ATAN2 MOD POWER', 'numeric', ['number number']],
  ['PI', 'numeric', ['']],
  ['RAND', 'numeric', ['', 'seed']],
  ['ROUND TRUNCATE', 'numeric', ['number', 'number integer']],
  ['IN_UNIT', 'numeric', ['number literal']],
  ['LOWER UPPER', 'string', ['string']],
  ['AREA', 'numeric', ['geometry']],
  ['CONTAINS INTERSECTS', 'numeric', ['geometry geometry']],
  ['COORD1 COORD2', 'numeric', ['point']],
  ['DISTANCE', 'numeric', ['point point', 'number number number number']],
  ['COORDSYS', 'string', ['geometry']],
  ['CENTROID', 'geometry', ['geometry']],
  ['REGION', 'geometry', ['literal']],
  ['POINT', 'geometry', shape('number number')],
  ['CIRCLE', 'geometry', shape('number number number', 'point number')],
  ['BOX', 'geometry', shape('number number number number', 'point number number')],
  [
    'POLYGON',
    'geometry',
    shape('number number number number number number + number number', 'point point point + point'),
  ],
];

export const STANDARD_FUNCTIONS: ReadonlyMap<string, StandardFunction> = new Map(
  TABLE.flatMap(([names, returns, forms]) =>
    names.split(' ').map((name) => [name, { returns, forms: forms.map(readForm) }] as const),
  ),
);

export function isAggregate(name: string): boolean {
  return AGGREGATES.split(' ').includes(name.toUpperCase());
}

function readForm(form: string): Form {
  const [slots = [], repeated = []] = form.split('+').map((part) => part.match(/\w+/g) ?? []);
  return { slots: slots as Slot[], repeated: repeated as Slot[] };
}
