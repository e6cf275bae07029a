/**
 * Rewrites the tests of MOCs, so that each MOC is parsed once and its rows are found by an index.
 *
 * A MOC is searched for as circles, in the same way as any other region. A few circles serve for a
 * compact literal. For other MOCs, a helper relation splits each into parts, and every part is looked
 * up by its own circle. A position lies in only one part, so no row is found twice.
 */
import { memoize } from '../../../base/memoize.js';
import { type Frame, frameOfField, rotate, rotationBetween } from '../../../region/frames.js';
import { circleAroundCell } from '../../../region/healpix.js';
import { cellsOf, coarsened, type Moc, skyFractionOf } from '../../../region/moc.js';
import { printStcs } from '../../../region/print-region.js';
import type { Region } from '../../../region/shape.js';
import { constant, stringConstant } from '../../check/constants.js';
import { replaceEach, replaceOperands } from '../../check/replace.js';
import {
  type Call,
  type Comparison,
  isAggregate,
  isCallOf,
  type Select,
  type Value,
} from '../../checked.js';
import type { Geometry } from '../../functions/declaration.js';
import {
  callOf,
  frameOfMoc,
  isFixed,
  literalMocOf,
  MOC_AT_ORDER,
  MOC_CONTAINS,
  MOC_INTERSECTS,
  MOC_PARSED_ONCE,
  PARSED_MOC,
} from '../../functions/moc.js';
import {
  geometryNode,
  isNodeOf,
  type Length,
  type Search,
  type SpatialFilter,
} from '../../geometry-nodes.js';
import { CIRCLE, DOUBLE, INT, isMoc, POINT, REGION, UNKNOWN } from '../../value-type.js';
import { reads } from './clauses.js';
import { isRepeatable, onlySourceOf, tablesOf } from './dependencies.js';
import { Guards } from './guards.js';
import { literalOf, numberOf } from './literal.js';
import { lookupsOf } from './lookups.js';
import type { Preparer } from './prepare.js';
import { bothWays, meansYes } from './spatial-test.js';

export interface MocScope {
  readonly geometry: Geometry;
  readonly preparer: Preparer;
  /** The ids of the sources in the FROM clause. */
  readonly local: ReadonlySet<number>;
  /** The ids of those whose rows the test can filter out. */
  readonly filtered: ReadonlySet<number>;
  /** Whether the test is under an OR. A row could then pass once for each part of a MOC. */
  readonly optional?: boolean;
}

const MAX_CIRCLES = 16;
/** Cells of this order are under an arcminute wide, and smaller circles would save nothing. */
const FINEST_ORDER = 12;
/** Reading the whole table is quicker than searching more of the sky than this. */
const MAX_SKY_FRACTION = 0.2;
/** Looking up one more part of a MOC costs about as much as testing this many rows. */
const ROWS_PER_PART = 50;
const MAX_PARTS = 20_000;
/** No two points in a cell of order 0 are further apart, in degrees. It halves with each order. */
const CELL_DIAMETER = 125;

function isMocTest(value: Value): value is Call {
  return isCallOf(value, MOC_CONTAINS, MOC_INTERSECTS);
}

/** Returns the conditions that replace a comparison of a MOC's test, or undefined for any other. */
export function mocConditions(
  comparison: Comparison,
  scope: MocScope,
  guards: Guards,
): SpatialFilter['conditions'] | undefined {
  const way = bothWays(comparison).find(({ left }) => isMocTest(left));
  if (way === undefined || !isRepeatable(comparison)) return undefined;
  const test = way.left as Call;
  const [other, moc] = test.args as [Value, Value];
  // Any geometry contains an empty MOC, so that test rules out no position.
  const isSearchable = !isMoc(other.type) && meansYes(1, way.operator, numberOf(way.right));
  const found = isSearchable ? searchMoc(other, moc, scope, guards) : undefined;
  const left = found?.parsed
    ? { ...test, args: [other, found.parsed] }
    : withParsedMocs(test, scope, guards);
  return [...(found?.searches ?? []), { kind: 'asWritten', comparison: { ...way, left } }];
}

/** Returns a SELECT whose select list parses each MOC of a joined table only once. */
export function withMocsPrepared(select: Select, scope: MocScope): Select {
  if (select.columns.every(({ value }) => value.kind === 'column')) return select;
  const guards = new Guards(undefined, scope.local);
  // A term that is selected and also sorted by must remain one object.
  const inRow = memoize((value: Value): Value =>
    isMocTest(value) && isRepeatable(value)
      ? withParsedMocs(value, scope, guards)
      : replaceOperands(value, inRow),
  );
  const inGroup = memoize((value: Value): Value =>
    replaceOperands(value, isAggregate(value) ? inRow : inGroup),
  );
  const prepare = select.grouped ? inGroup : inRow;
  const [columns, orderBy] = [
    replaceEach(select.columns, prepare),
    replaceEach(select.orderBy, prepare),
  ];
  return { ...select, columns, orderBy };
}

function withParsedMocs(test: Call, scope: MocScope, guards: Guards): Call {
  const isJoin = tablesOf(test).size > 1;
  const args = test.args.map((arg) => {
    if (!isMoc(arg.type) || isFixed(arg)) return arg;
    if (!reads(arg, scope.local)) return callOf(MOC_PARSED_ONCE, [arg], arg.type, arg);
    const id = isJoin ? sourceOf(arg, scope) : undefined;
    return id === undefined ? arg : addHelper(id, guards.protect(arg), scope).parsed;
  });
  return { ...test, args };
}

interface Found {
  readonly searches: readonly Search[];
  /** The MOC, or the part of it, that the exact test must use. */
  readonly parsed?: Value;
}

function searchMoc(
  geometry: Value,
  moc: Value,
  scope: MocScope,
  guards: Guards,
): Found | undefined {
  // The index is on the stored coordinates, so the circles are converted to their frame.
  const isConverted = geometry.type.kind === 'point' && isNodeOf(geometry, 'convertFrame');
  const stored = isConverted ? geometry.args[0] : geometry;
  const frame = isConverted ? frameOfField(stored.type) : undefined;
  const { span } = moc;
  const near = (area: Value, gap?: Length) => {
    const node = geometryNode('intersects', [stored, area], INT, span);
    const searches = lookupsOf({ node, sides: node.args, gap }, node, scope.geometry, guards);
    return searches.filter(({ target }) => scope.filtered.has(target.columns[0]!.source.id));
  };
  const nearRegion = (region: Region, gap?: Length) => {
    const converted = rotate(region, rotationBetween(frameOfMoc(moc), frame));
    const type = { ...REGION, frame: frameOfField(stored.type) };
    return near(
      geometryNode('region', [stringConstant(printStcs(converted), span)], type, span),
      gap,
    );
  };

  const target = nearRegion({ kind: 'point', lon: 0, lat: 0 })[0]?.target;
  if (target === undefined) return undefined;
  const { source } = target.columns[0]!;
  if (reads(moc, new Set([source.id]))) return undefined;
  if (moc.kind === 'call' && moc.operation === MOC_AT_ORDER) {
    const [order, region] = [numberOf(moc.args[0]!), literalOf(moc.args[1]!)];
    if (order !== undefined && region) {
      const gap = { value: constant(CELL_DIAMETER, DOUBLE, span), factor: 2 ** -order };
      return { searches: nearRegion(region, gap) };
    }
  }

  const rows = target.table.rowCount ?? 0;
  const id = reads(moc, scope.local) ? sourceOf(moc, scope) : source.id;
  const maySplit =
    stored.type.kind === 'point' &&
    target.index !== undefined &&
    !scope.optional &&
    id !== undefined &&
    scope.filtered.has(id);
  const literal = literalMocOf(moc);
  if (literal) {
    const [share, coarse] = [skyFractionOf(literal), coarsened(literal, MAX_CIRCLES, FINEST_ORDER)];
    if (share === 0 || share > MAX_SKY_FRACTION) return undefined;
    const coarseShare = skyFractionOf(coarse);
    const isCompact = coarseShare < 3 * share || coarseShare * rows < MAX_CIRCLES * ROWS_PER_PART;
    if (isCompact || !maySplit) {
      return coarseShare > 2 * MAX_SKY_FRACTION
        ? undefined
        : { searches: nearRegion(circlesOf(coarse)) };
    }
  }
  if (id === undefined) return undefined;
  const most = Math.min(Math.max(Math.round(rows / ROWS_PER_PART), MAX_CIRCLES), MAX_PARTS);
  const split = maySplit ? most : undefined;

  const { parsed, circle } = addHelper(id, guards.protect(moc), scope, frame, split);
  return { searches: near(circle), parsed };
}

function circlesOf(moc: Moc): Region {
  const operands = Array.from(cellsOf(moc), ([order, cell]) => circleAroundCell(order, cell));
  return operands.length === 1 ? operands[0]! : { kind: 'union', operands };
}

/** Joins a MOC, or with `parts` that many parts of it at most, to the source `id`. */
function addHelper(id: number, moc: Value, scope: MocScope, frame?: Frame, parts?: number) {
  const { span } = moc;
  const frames = [frameOfMoc(moc), frame] as const;
  const column = scope.preparer.addHelper(id, { kind: 'moc', moc, frames, parts }, span);
  const centre = geometryNode('point', [column(1, DOUBLE), column(2, DOUBLE)], POINT, span);
  return {
    parsed: callOf(PARSED_MOC, [column(0, UNKNOWN)], moc.type, moc),
    circle: geometryNode('circle', [centre, column(3, DOUBLE)], CIRCLE, span),
  };
}

/** Returns the only source that a MOC reads, if that is in the FROM clause and can have helpers. */
function sourceOf(moc: Value, scope: MocScope): number | undefined {
  const id = onlySourceOf(moc);
  return id !== undefined && scope.local.has(id) ? id : undefined;
}
