/** Recognises the many ways to write a condition that holds only where two geometries are close. */
import { RADIAN } from '../../../region/vector.js';
import { MIRRORED } from '../../check/comparison.js';
import { constant } from '../../check/constants.js';
import { type Binary, type Comparison, isCallOf, type Value } from '../../checked.js';
import { IN_UNIT } from '../../functions/in-unit.js';
import { SQRT, TO_RADIANS } from '../../functions/math.js';
import { type GeometryNode, isNodeOf, type Length } from '../../geometry-nodes.js';
import { BOOLEAN, DOUBLE } from '../../value-type.js';
import { numberOf } from './literal.js';
import { predicateOperands } from './operations.js';

export type SpatialNode = GeometryNode<'distance' | 'contains' | 'intersects'>;

/** Describes a test that requires two geometries to overlap, or to be at most `gap` apart. */
export interface SpatialTest {
  readonly node: SpatialNode;
  readonly sides: readonly [Value, Value];
  readonly gap?: Length;
}

/** Returns the sum of the lengths, or NaN if any is not a constant. */
export function sumOf(lengths: readonly Length[]): number {
  return lengths.reduce((sum, { value, factor }) => sum + (numberOf(value) ?? NaN) * factor, 0);
}

type Operator = Comparison['operator'];

const NEGATED = { '=': '<>', '<>': '=', '<': '>=', '<=': '>', '>': '<=', '>=': '<' } as const;

export function negated(comparison: Comparison): Comparison {
  return { ...comparison, operator: NEGATED[comparison.operator] };
}

/** Returns the comparison as written, and with its sides swapped. */
export function bothWays(comparison: Comparison): Comparison[] {
  const { left, right, operator } = comparison;
  return [comparison, { ...comparison, left: right, right: left, operator: MIRRORED[operator] }];
}

/** Rewrites `a - b < 0` as `a < b`. That is safe, as a difference of doubles has the right sign. */
export function withoutDifference(comparison: Comparison): Comparison {
  for (const way of bothWays(comparison)) {
    const { left, right } = way;
    if (left.kind === 'binary' && left.operator === '-' && numberOf(right) === 0) {
      return { ...way, left: left.left, right: left.right };
    }
  }
  return comparison;
}

/** Returns the spatial test on the left of a comparison, if the comparison implies it. */
export function spatialTestOf({ left, operator, right }: Comparison): SpatialTest | undefined {
  const { value: node, factor } = unscaled(left);
  const isUpperLimit = ['<', '<=', '='].includes(operator);
  if (isNodeOf(node, 'distance') && isUpperLimit) {
    return { node, sides: node.args, gap: { value: right, factor: 1 / factor } };
  }
  const number = numberOf(right);
  if (number === undefined) return undefined;
  if (node.kind === 'binary' && node.operator === '/' && isUpperLimit) {
    return ratioTest(node, number / factor);
  }
  if (!isNodeOf(node, 'contains', 'intersects')) return undefined;
  return meansYes(factor, operator, number) ? { node, sides: predicateOperands(node) } : undefined;
}

/** Tests whether comparing with `number` passes a predicate's value for yes, and fails its 0. */
export function meansYes(yes: number, operator: Operator, number: number | undefined): boolean {
  return number !== undefined && compare(yes, operator, number) && !compare(0, operator, number);
}

/** Recognises `DISTANCE(...) / error <= limit`. Every distance passes if the error is negative. */
function ratioTest({ left, right: error, span }: Binary, limit: number): SpatialTest | undefined {
  const { value: node, factor } = unscaled(left);
  if (!isNodeOf(node, 'distance') || !(limit > 0 && limit < Infinity)) return undefined;
  const degreesEach = limit / factor;
  const zero = constant(0, DOUBLE, span);
  const when: Value = {
    kind: 'comparison',
    operator: '<',
    left: error,
    right: zero,
    type: BOOLEAN,
    span,
  };
  const branches = [{ when, then: constant(180 / degreesEach, DOUBLE, span) }];
  const value: Value = isCallOf(error, SQRT)
    ? error
    : { kind: 'case', branches, otherwise: error, type: DOUBLE, span };
  return { node, sides: node.args, gap: { value, factor: degreesEach } };
}

function compare(a: number, operator: Operator, b: number): boolean {
  return a < b ? operator.includes('<') : a > b ? operator.includes('>') : operator.includes('=');
}

/** Splits off a positive constant factor, such as that of `3600 * DISTANCE(...)` or IN_UNIT. */
export function unscaled(value: Value): Length {
  if (value.kind === 'conversion' && ['double', 'long'].includes(value.type.datatype)) {
    const isWidening = value.type.datatype === 'double' || value.operand.type.datatype === 'int';
    if (isWidening && value.operand.type.kind === 'number') return unscaled(value.operand);
  }
  if (value.kind === 'call' && value.operation === IN_UNIT)
    return scaled(unscaled(value.args[0]!), numberOf(value.args[1]!)!);
  if (value.kind === 'call' && value.operation === TO_RADIANS)
    return scaled(unscaled(value.args[0]!), 1 / RADIAN);
  if (value.kind === 'binary' && value.type.datatype === 'double') {
    const [left, right] = [numberOf(value.left) ?? 0, numberOf(value.right) ?? 0];
    if (value.operator === '*' && left > 0) return scaled(unscaled(value.right), left);
    if (value.operator === '*' && right > 0) return scaled(unscaled(value.left), right);
    if (value.operator === '/' && right > 0) return scaled(unscaled(value.left), 1 / right);
  }
  return { value, factor: 1 };
}

function scaled({ value, factor }: Length, by: number): Length {
  return { value, factor: factor * by };
}

/** Splits a circle or box into its centre and the lengths by which it extends from there. */
export function splitCentre(geometry: Value): { core: Value; reach: Length[] } {
  if (isNodeOf(geometry, 'prepared')) {
    return { core: geometry.args[1], reach: [{ value: geometry.args[2], factor: 1 }] };
  }
  if (!isNodeOf(geometry, 'circle', 'box')) return { core: geometry, reach: [] };
  const [core, ...sizes] = geometry.args;
  const isRadius = geometry.operator === 'circle';
  return {
    core,
    reach: sizes.map((value) => ({ value, factor: isRadius ? 1 : 0.5, isRadius })),
  };
}
