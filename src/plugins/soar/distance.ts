/**
 * Implements SOAR's `DISTANCE(min,max)` parameter, which keeps only the rows from times when the
 * spacecraft was that far from the Sun. Like SOAR, it uses the orbit to turn the range of distances
 * into intervals of time.
 */
import { mapTree } from '../../adql/syntax/map-tree.js';
import type {
  Expression,
  NamedTable,
  Query,
  Select,
  TableReference,
} from '../../adql/syntax/tree.js';
import { TapwellError } from '../../base/errors.js';
import { quote } from '../../base/quote.js';
import { double, identifier, sql } from '../../base/sql.js';
import { matches } from '../../model/identifiers.js';
import { type Catalog, relationOf } from '../../model/table.js';
import { matchingTables } from '../../model/table-lookup.js';
import { adqlNameOf, tablesByAdqlName } from '../../model/table-names.js';
import { badParameter, type Parameters } from '../../query/parameters.js';
import type { PrepareRewrite, RewriteContext } from '../../query/request.js';
import { ORBIT_DISTANCES, SOAR_SCHEMAS } from './archive/tables.js';
import { AU_KM } from './demo/orbit.js';

export const DISTANCE_REQUEST = 'doQueryFilteredByDistance';

const [NEAREST, FARTHEST] = [0.28, 1.02];
const FORM = `Write DISTANCE(min,max), in AU from ${NEAREST} to ${FARTHEST}.`;
/** The filter tests the first of these columns that a table in FROM has. */
const TIME_COLUMNS = ['begin_time', 'date_begin', 'start_time', 'epoch'];

/**
 * The orbit may be in km or in AU, and its column has no unit. The spacecraft stays within these
 * bounds in AU, so each value shows its unit, and one that fits neither is a fill value.
 */
const PLAUSIBLE = sql`BETWEEN 0.01 AND 10`;
const DISTANCE_IN_AU = sql`CASE WHEN hcentric_dist ${PLAUSIBLE} THEN hcentric_dist::float8
  WHEN hcentric_dist / ${double(AU_KM)} ${PLAUSIBLE} THEN hcentric_dist / ${double(AU_KM)} END`;

type Range = readonly [min: number, max: number];

interface Interval {
  readonly start: string;
  readonly end: string;
}

/** Reads the distance filter. Returns undefined if the parameters do not ask for one. */
export function readDistanceFilter(parameters: Parameters): PrepareRewrite | undefined {
  const range = readRange(parameters);
  if (range !== undefined) {
    return async (context) => {
      const intervals = await intervalsOf(context, range);
      return (query) => restrictToIntervals(query, context.catalog, intervals);
    };
  }
  if (parameters.get('REQUEST')?.trim().toLowerCase() !== DISTANCE_REQUEST.toLowerCase()) return;
  throw badParameter(`${DISTANCE_REQUEST} needs a range of distances.`, FORM);
}

/** Reads the range, which SOAR's clients send as the name of a parameter with no value. */
function readRange({ entries }: Parameters): Range | undefined {
  const [given, another] = new Set(
    entries.map(([name]) => name.replace(/\s/g, '')).filter((name) => name.startsWith('DISTANCE(')),
  );
  if (given === undefined) return undefined;
  if (another !== undefined) throw badParameter('There can be only one DISTANCE.');
  const [, min = NaN, max = NaN] = /^DISTANCE\(([^,]+),([^,]+)\)$/.exec(given)?.map(Number) ?? [];
  if (NEAREST <= min && min <= max && max <= FARTHEST) return [min, max];
  throw badParameter(`${quote(given)} is not a range of the orbit.`, FORM);
}

/** Finds the times within the range, interpolating linearly between the points of the orbit. */
async function intervalsOf(context: RewriteContext, range: Range) {
  const name = adqlNameOf(ORBIT_DISTANCES);
  const orbit = tablesByAdqlName(context.catalog).get(name);
  if (orbit === undefined || orbit.rowCount === 0) {
    throw new TapwellError('not-found', `A search by distance needs the orbit, in ${name}.`, {
      hint: 'Copy that table with `tapwell soar sync`.',
    });
  }
  const [min, max] = [double(range[0]), double(range[1])];
  const points = sql`(
    SELECT * FROM (SELECT epoch, ${DISTANCE_IN_AU} AS au FROM ${identifier(...relationOf(orbit))})
      AS converted WHERE epoch IS NOT NULL AND au IS NOT NULL) AS points`;
  const intervals = await context.select<Interval>(sql`
    WITH steps AS (
      SELECT epoch AS t0, lead(epoch) OVER in_time - epoch AS span,
        au AS d0, lead(au) OVER in_time AS d1
      FROM ${points}
      WINDOW in_time AS (ORDER BY epoch)
    ), crossings AS (
      SELECT t0, span,
        coalesce((${min} - d0) / nullif(d1 - d0, 0), 0) AS at_min,
        coalesce((${max} - d0) / nullif(d1 - d0, 0), 1) AS at_max
      FROM steps WHERE d1 IS NOT NULL AND least(d0, d1) <= ${max} AND greatest(d0, d1) >= ${min}
    )
    SELECT lower(inside)::text AS start, upper(inside)::text AS end
    FROM unnest((
      SELECT range_agg(tsrange(t0 + span * greatest(least(at_min, at_max), 0),
        t0 + span * least(greatest(at_min, at_max), 1), '[]'))
      FROM crossings)) AS inside`);
  if (intervals.length > 0) return intervals;
  // An orbit that cannot be read must not look like a range that the spacecraft never entered.
  if ((await context.select(sql`SELECT FROM ${points} LIMIT 1`)).length > 0) return [];
  throw new TapwellError('not-found', `${name} holds no distance from the Sun in km or in AU.`);
}

/** Adds the time condition to every SELECT that reads a SOAR table with a time column. */
function restrictToIntervals(
  query: Query,
  catalog: Catalog,
  intervals: readonly Interval[],
): Query {
  let filtered = false;
  const result = mapTree(query, (node) => {
    const time = node.kind === 'select' ? timeColumnOf(node, query, catalog) : undefined;
    if (node.kind !== 'select' || time === undefined) return node;
    filtered = true;
    const operands = [node.where ?? [], isWithin(time, intervals)].flat();
    const both = { kind: 'logical', operator: 'AND', operands, span: node.span } as const;
    return { ...node, where: node.where ? both : operands[0] };
  });
  if (filtered) return result;
  throw badParameter(`DISTANCE needs a SOAR table with one of ${TIME_COLUMNS.join(', ')}.`);
}

function timeColumnOf(select: Select, query: Query, catalog: Catalog): Expression | undefined {
  const isLocal = ({ name: [first, second] }: NamedTable) =>
    second === undefined && query.with.some(({ name }) => matches(first!, name.text));
  const references = select.from.flatMap(namedTables).filter((table) => !isLocal(table));
  for (const text of TIME_COLUMNS) {
    const found = references.find((reference) => hasColumn(reference, text, catalog));
    if (found === undefined) continue;
    const { span, alias } = found;
    const name = { kind: 'identifier', text, delimited: false, span } as const;
    return { kind: 'column', qualifier: alias ? [alias] : found.name, name, span };
  }
  return undefined;
}

function namedTables(reference: TableReference): NamedTable[] {
  if (reference.kind === 'join') return [reference.left, reference.right].flatMap(namedTables);
  return reference.kind === 'namedTable' ? [reference] : [];
}

function hasColumn({ name: parts }: NamedTable, column: string, { tables }: Catalog): boolean {
  return matchingTables(tables, parts).some(
    (table) =>
      SOAR_SCHEMAS.includes(table.schema) &&
      table.columns.some((candidate) => candidate.name === column),
  );
}

function isWithin(value: Expression, intervals: readonly Interval[]): Expression {
  const { span } = value;
  const literal = (text: string) => ({ kind: 'string', value: text, span }) as const;
  const operands = intervals.map(({ start, end }): Expression => {
    return {
      kind: 'between',
      negated: false,
      value,
      low: literal(start),
      high: literal(end),
      span,
    };
  });
  if (operands.length > 1) return { kind: 'logical', operator: 'OR', operands, span };
  return operands[0] ?? { kind: 'boolean', value: false, span };
}
