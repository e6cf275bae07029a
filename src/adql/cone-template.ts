/**
 * Compiles a cone search once for all centres.
 *
 * Scripts send the same query for one position after another. Its template is its SQL with gaps
 * where the centre matters: the centre's own numbers, and the spatial filters, which are written
 * anew for each centre by the code that always writes them. Filling the gaps gives exactly what
 * `compile` would. That is checked when the template is made, for centres all over the sky, so a
 * query that depends on its centre in any other way gets no template.
 */
import { isDeepStrictEqual } from 'node:util';
import { TapwellError } from '../base/errors.js';
import { type Sql, trusted } from '../base/sql.js';
import type { Position } from '../region/vector.js';
import { check } from './check/check.js';
import { constantNumber } from './check/constants.js';
import { walk } from './check/walk.js';
import { operandsOf, type Select, type Value } from './checked.js';
import { compile, type CompiledQuery, type CompileOptions } from './compile.js';
import { isNodeOf, type SpatialFilter } from './geometry-nodes.js';
import { writeSpatialFilter } from './sql/geometry/filter-sql.js';
import { addIndexConditions } from './sql/geometry/index.js';
import { Writer } from './sql/writer.js';
import { parse } from './syntax/parse.js';

/** A query's text, taken apart at each place where it has what may be the centre of a cone. */
export interface ConeText {
  readonly pieces: readonly string[];
  readonly centre: Position;
}

export type ConeTemplate = (centre: Position) => CompiledQuery;

const NUMBER = String.raw`[-+]?\d+(?:\.\d*)?(?:e[-+]?\d+)?`;
const GAP = String.raw`[ \t\r\n]*`;
const PAIRS = new RegExp(
  String.raw`(?=[-+\d])(?<=[(,]${GAP})(${NUMBER})${GAP},${GAP}(${NUMBER})(?=${GAP}[,)])`,
  'gi',
);

/** The template is made for this centre, whose digits can be found again in the SQL. */
const MARKER: Position = { lon: 123.4567890123456, lat: -12.3456789012345 };
/** These lie on both sides of RA 0, at both poles and near the equator. */
const TRIALS: readonly Position[] = [
  { lon: 1e-7, lat: 89.9999999 },
  { lon: 359.9999999, lat: 1e-7 },
  { lon: 200, lat: -90 },
];

/**
 * Finds the first pair of numbers in a query. Returns undefined unless they are a position that
 * the compiler takes as it stands. Zero is left out, since its sign depends on how it is written.
 */
export function splitAtCentre(adql: string): ConeText | undefined {
  const pairs = [...adql.matchAll(PAIRS)];
  const [first] = pairs;
  if (first === undefined) return undefined;
  const [lon, lat] = [Number(first[1]), Number(first[2])];
  if (!(lon > 0 && lon < 360 && lat !== 0 && Math.abs(lat) <= 90)) return undefined;
  const pieces: string[] = [];
  let start = 0;
  for (const { 0: text, index } of pairs) {
    if (text !== first[0]) continue;
    pieces.push(adql.slice(start, index));
    start = index + text.length;
  }
  return { pieces: [...pieces, adql.slice(start)], centre: { lon, lat } };
}

/** Returns undefined if the query cannot have a template. */
export function makeTemplate(
  pieces: readonly string[],
  options: CompileOptions,
): ConeTemplate | undefined {
  const textAt = ({ lon, lat }: Position) => pieces.join(`${lon}, ${lat}`);
  try {
    const marked = textAt(MARKER);
    const { select } = check(parse(marked, options.syntax), marked, options);
    if (countCentres(select) !== pieces.length - 1) return undefined;
    const template = withGaps(compile(marked, options), select, options);
    const isRight = (centre: Position) =>
      isDeepStrictEqual(template(centre), compile(textAt(centre), options));
    return TRIALS.every(isRight) ? template : undefined;
  } catch (error) {
    if (error instanceof TapwellError) return undefined;
    throw error;
  }
}

/**
 * Counts the places where the marker is a point or a circle's centre. Anywhere else, as in a
 * polygon or an IN list, other numbers might have other types or be refused.
 */
function countCentres({ columns, where, orderBy }: Select): number {
  const starts = new Set<number>();
  const values = [...columns, ...orderBy].map(({ value }) => value).concat(where ?? []);
  const visit = (value: Value) => {
    if (!isNodeOf(value, 'circle', 'distance', 'contains', 'intersects')) return true;
    for (const point of operandsOf(value)) {
      if (!isNodeOf(point, 'point')) continue;
      const [lon, lat] = point.args.map(constantNumber);
      if (lon === MARKER.lon && lat === MARKER.lat) starts.add(point.args[0].span.start);
    }
    return true;
  };
  for (const value of values) walk(value, visit);
  return starts.size;
}

type Part = string | ((centre: Position) => string);

function withGaps(marked: CompiledQuery, select: Select, options: CompileOptions): ConeTemplate {
  const write = (filter: SpatialFilter): Sql =>
    writeSpatialFilter(filter, new Writer(options.geometry));
  let parts: Part[] = [marked.select];
  const leaveGap = (text: string, fill: Part) => {
    parts = parts.flatMap((part): Part[] =>
      typeof part === 'string'
        ? part
            .split(text)
            .flatMap((rest) => [fill, rest])
            .slice(1)
        : [part],
    );
  };
  for (const filter of filtersIn(addIndexConditions(select, options.geometry).where)) {
    const moves = write(filter) !== write(movedTo(TRIALS[0]!, filter));
    if (moves) leaveGap(write(filter), (centre) => write(movedTo(centre, filter)));
  }
  leaveGap(String(MARKER.lon), ({ lon }) => String(lon));
  leaveGap(String(MARKER.lat), ({ lat }) => String(lat));
  return (centre) => {
    const filled = parts.map((part) => (typeof part === 'string' ? part : part(centre)));
    return { ...marked, select: trusted(filled.join('')) };
  };
}

function filtersIn(condition: Value | undefined): SpatialFilter[] {
  if (condition?.kind === 'logical') return condition.operands.flatMap(filtersIn);
  return condition?.kind === 'spatialFilter' ? [condition] : [];
}

function movedTo({ lon, lat }: Position, filter: SpatialFilter): SpatialFilter {
  const move = <Shape extends object>(shape: Shape): Shape =>
    'lon' in shape && shape.lon === MARKER.lon ? { ...shape, lon, lat } : shape;
  const conditions = filter.conditions.map((condition) => {
    if ('region' in condition) return { ...condition, region: move(condition.region) };
    return 'centre' in condition ? { ...condition, centre: move(condition.centre) } : condition;
  });
  return { ...filter, conditions: conditions as unknown as SpatialFilter['conditions'] };
}
