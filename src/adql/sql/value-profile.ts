/** Estimates what it costs to compute a value, and whether computing it may raise an error. */
import { memoize } from '../../base/memoize.js';
import { constantNumber } from '../check/constants.js';
import {
  type ColumnValue,
  type Conversion,
  isAggregate,
  operandsOf,
  originOf,
  type Query,
  type Value,
} from '../checked.js';
import { isFloating, isInteger, sqlTypeOf } from '../value-type.js';
import { literalOf } from './geometry/literal.js';

export interface Profile {
  /** The number of operators and calls that PostgreSQL would count in the query's own text. */
  readonly plainCost: number;
  /** Whether some row may make it raise an error. */
  readonly mayFail: boolean;
  readonly hasGeometry: boolean;
  /** The ids of the table sources that it reads, directly or through subqueries in FROM. */
  readonly tables: ReadonlySet<number>;
}

/** PostgreSQL expects a correlated subquery to cost far more than any expression. */
const SUBQUERY_COST = 1000;

const FREE: Profile = { plainCost: 0, mayFail: false, hasGeometry: false, tables: new Set() };

export const profileOf = memoize((value: Value): Profile => {
  if (value.kind === 'constant' || literalOf(value)) return FREE;
  if (value.kind === 'column' && value.source.kind === 'table') {
    return { ...FREE, tables: new Set([value.source.id]) };
  }
  const inner = value.kind === 'column' ? expressionsOf(value) : operandsOf(value);
  const parts = inner.filter(({ kind }) => kind !== 'constant').map(profileOf);
  const tables = new Set(parts.flatMap(({ tables }) => [...tables]));
  // An aggregate is computed before HAVING tests it.
  if (isAggregate(value)) return { ...FREE, tables };
  if (value.kind === 'subquery' && !value.standsAlone) {
    return { ...FREE, plainCost: SUBQUERY_COST, mayFail: true };
  }
  // A value that reads no row is computed only once.
  if (tables.size === 0 && parts.every(({ plainCost }) => plainCost === 0)) return FREE;
  const costs = parts.map(({ plainCost }) => plainCost);
  const sum = costs.reduce((total, cost) => total + cost, 0);
  return {
    plainCost: value.kind === 'column' ? Math.max(...costs) : sum + ownCost(value),
    mayFail: mayFailItself(value) || parts.some(({ mayFail }) => mayFail),
    hasGeometry: value.kind === 'geometry' || parts.some(({ hasGeometry }) => hasGeometry),
    tables,
  };
});

/** Returns what a subquery selects as a column. A set operation has one value for each operand. */
export function expressionsOf({ source, index }: ColumnValue): Value[] {
  const selected = (query: Query): Value[] =>
    query.kind === 'select'
      ? [query.columns[index]!.value]
      : [...selected(query.left), ...selected(query.right)];
  return source.kind === 'derived' ? selected(source.query) : [];
}

function ownCost(value: Value): number {
  switch (value.kind) {
    case 'column':
    case 'logical':
    case 'isNull':
      return 0;
    case 'conversion':
      if (isWidening(value)) return 0;
      // A cast to or from text calls an output function and an input function.
      return [value, value.operand].some(({ type }) => type.kind === 'string') ? 2 : 1;
    case 'case':
      return value.operand ? value.branches.length : 0;
    case 'comparison':
      return 1 + implicitCasts(value.left, value.right) + implicitCasts(value.right, value.left);
    case 'between':
      // PostgreSQL makes two comparisons, and computes the value for each.
      return 2 + profileOf(value.value).plainCost;
    case 'inList':
      return Math.max(value.list.length / 2, 1);
    case 'unary':
      return value.operator === 'NOT' ? 0 : 1;
    case 'call': {
      const { plainCost = 1, castsNumeric } = value.operation;
      const types = value.args.map(plainTypeOf);
      return plainCost + types.filter((type) => type === 'real' || (castsNumeric && type)).length;
    }
    default:
      return 1;
  }
}

/** Tests whether a conversion changes nothing, or is one that PostgreSQL's operators do not need. */
function isWidening({ operand: { type: from }, type: to }: Conversion): boolean {
  if (sqlTypeOf(from) === sqlTypeOf(to)) return true;
  return isInteger(from) ? to.datatype === 'long' : isFloating(from) && to.datatype === 'double';
}

function implicitCasts(operand: Value, other: Value): number {
  return +(operand.kind !== 'constant' && isInteger(operand.type) && isFloating(other.type));
}

/** Returns the type that a fraction has in the query's own text, if PostgreSQL has no double there. */
const plainTypeOf = memoize((value: Value): 'real' | 'numeric' | null => {
  if (!isFloating(value.type)) return null;
  if (value.kind === 'column') {
    if (originOf(value)?.column.dbType === 'numeric') return 'numeric';
    return value.type.datatype === 'float' ? 'real' : null;
  }
  if (!['conversion', 'unary', 'binary'].includes(value.kind)) return null;
  const [first, ...others] = operandsOf(value).map(plainTypeOf);
  return others.every((type) => type === first) ? first! : null;
});

function mayFailItself(value: Value): boolean {
  switch (value.kind) {
    case 'conversion': {
      const toDouble = value.operand.type.kind === 'number' && value.type.datatype === 'double';
      return !(toDouble || isWidening(value) || value.type.kind === 'string');
    }
    case 'binary':
      if (value.operator === '/') return !constantNumber(value.right);
      // A product can overflow or underflow, but hardly that of a float and a constant.
      if (value.operator !== '*') return false;
      return !isFloating(value.type) || operandsOf(value).every(({ kind }) => kind !== 'constant');
    case 'call':
      return !value.operation.neverFails;
    default:
      return value.kind === 'geometry';
  }
}
