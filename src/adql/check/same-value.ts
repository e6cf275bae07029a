/**
 * Tests whether two checked values are the same expression, however each was spelt. If they are,
 * they have the same result in every row, so ORDER BY and GROUP BY may use one for the other.
 */
import { EQUATORIAL, frameOfField } from '../../region/frames.js';
import { type Constant, type FromItem, operandsOf, type Query, type Value } from '../checked.js';
import type { GeometryNode } from '../geometry-nodes.js';
import type { ValueType } from '../value-type.js';

/** Maps each source inside the first value's subqueries to its counterpart in the second's. */
type Counterparts = Map<number, number>;

export function sameValue(a: Value, b: Value, sources?: Counterparts): boolean {
  if (a === b) return true;
  if (a.kind !== b.kind || !computesAlike(a.type, b.type)) return false;
  if (!Object.is(identityOf(a, sources), identityOf(b))) return false;
  if ('query' in a && 'query' in b && !sameQuery(a.query, b.query, new Map(sources))) return false;
  return sameLists(operandsOf(a), operandsOf(b), (x, y) => sameValue(x, y, sources));
}

function computesAlike(a: ValueType, b: ValueType): boolean {
  return a.kind === b.kind && a.datatype === b.datatype && !a.isDecimal === !b.isDecimal;
}

/** Returns what distinguishes a node from others with the same kind and operands. */
function identityOf(value: Value, sources?: Counterparts): unknown {
  switch (value.kind) {
    case 'constant':
      return exactValue(value);
    case 'column':
      return `${sources?.get(value.source.id) ?? value.source.id}.${value.index}`;
    case 'call':
      return `${value.operation.name} ${!!value.distinct}`;
    case 'geometry':
      return [value.operator, ...framesUsedBy(value)].join();
    case 'case':
      return value.operand === undefined;
    default:
      return 'operator' in value && value.operator;
  }
}

/** A `numeric` column is compared with all the digits of a whole number, even if a double is not. */
function exactValue({ value, digits = '' }: Constant): unknown {
  const isRounded = typeof value === 'number' && !Number.isSafeInteger(value);
  return isRounded && /^[-+]?\d+$/.test(digits) ? BigInt(digits) : value;
}

/**
 * Returns the frames that affect a node's result. A frame that only labels numbers does not, so
 * `POINT('ICRS', ra, dec)` is the same expression as `POINT(ra, dec)`.
 */
function framesUsedBy(node: GeometryNode): (string | undefined)[] {
  const types = [node, ...node.args].map(({ type }) => type);
  if (node.operator === 'coordsys' || types.some(({ kind }) => kind === 'region')) {
    return types.map(frameOfField);
  }
  if (node.operator !== 'convertFrame') return [];
  return types.map(frameOfField).map((frame) => (frame === EQUATORIAL ? 'ICRS' : frame));
}

function sameQuery(a: Query, b: Query, sources: Counterparts): boolean {
  if (a === b) return true;
  if (a.kind === 'setOperation' || b.kind === 'setOperation') {
    return (
      a.kind === 'setOperation' &&
      b.kind === 'setOperation' &&
      a.operator === b.operator &&
      a.all === b.all &&
      sameQuery(a.left, b.left, sources) &&
      sameQuery(a.right, b.right, sources)
    );
  }
  const same = (x?: Value, y?: Value) => sameIfPresent(x, y, sources);
  return (
    a.distinct === b.distinct &&
    a.top === b.top &&
    a.offset === b.offset &&
    sameLists(a.from, b.from, (x, y) => sameFromItem(x, y, sources)) &&
    sameLists(a.columns, b.columns, (x, y) => same(x.value, y.value)) &&
    same(a.where, b.where) &&
    sameLists(a.groupBy, b.groupBy, same) &&
    same(a.having, b.having) &&
    sameLists(
      a.orderBy,
      b.orderBy,
      (x, y) => x.descending === y.descending && same(x.value, y.value),
    )
  );
}

function sameFromItem(a: FromItem, b: FromItem, sources: Counterparts): boolean {
  if (a.kind === 'join' || b.kind === 'join') {
    return (
      a.kind === 'join' &&
      b.kind === 'join' &&
      a.type === b.type &&
      sameFromItem(a.left, b.left, sources) &&
      sameFromItem(a.right, b.right, sources) &&
      sameIfPresent(a.on, b.on, sources)
    );
  }
  sources.set(a.id, b.id);
  if (a.kind === 'table' && b.kind === 'table')
    return a.table === b.table && !a.sample && !b.sample;
  if (a.kind !== 'derived' || b.kind !== 'derived') return false;
  return a.withId === b.withId && sameQuery(a.query, b.query, sources);
}

function sameIfPresent(a: Value | undefined, b: Value | undefined, sources: Counterparts): boolean {
  return a === undefined || b === undefined ? a === b : sameValue(a, b, sources);
}

function sameLists<Item>(
  a: readonly Item[],
  b: readonly Item[],
  same: (a: Item, b: Item) => boolean,
): boolean {
  return a.length === b.length && a.every((item, i) => same(item, b[i]!));
}
