/** Recognises a condition that holds only where two geometries are close, however it is spelt. */
import { RADIAN } from '../../../region/vector.js';
import { MIRRORED } from '../../check/comparison.js';
import { constant } from '../../check/constants.js';
import type { Binary, Call, Comparison, Value } from '../../checked.js';
import { BOOLEAN, DOUBLE } from '../../value-type.js';
import { isCallOf, numberOf } from './literal.js';
import { testOperands } from './operations.js';

/** A number of degrees: a value of the query times a constant. */
export interface Length {
  readonly value: Value;
  readonly factor: number;
  /** Whether it is a circle's radius, which is an error when out of range. */
  readonly isRadius?: boolean;
}

/** The two geometries overlap, or are at most `gap` apart. */
export interface SpatialTest {
  readonly call: Call;
  readonly sides: readonly [Value, Value];
  readonly gap?: Length;
}

/** NaN unless all are constants. */
export function sumOf(lengths: readonly Length[]): number {
  return lengths.reduce((sum, { value, factor }) => sum + (numberOf(value) ?? NaN) * factor, 0);
}

type Operator = Comparison['operator'];

const NEGATED = { '=': '<>', '<>': '=', '<': '>=', '<=': '>', '>': '<=', '>=': '<' } as const;

export function negated(comparison: Comparison): Comparison {
  return { ...comparison, operator: NEGATED[comparison.operator] };
}

/** The comparison as it is written, and turned round. */
export function bothWays(comparison: Comparison): Comparison[] {
  const { left, right, operator } = comparison;
  return [comparison, { ...comparison, left: right, right: left, operator: MIRRORED[operator] }];
}

/** `a - b < 0` as `a < b`. A difference of doubles always has the right sign. */
export function withoutDifference(comparison: Comparison): Comparison {
  for (const way of bothWays(comparison)) {
    const { left, right } = way;
    if (left.kind === 'binary' && left.operator === '-' && numberOf(right) === 0) {
      return { ...way, left: left.left, right: left.right };
    }
  }
  return comparison;
}

/** The test on the left of a comparison, if the comparison can be true only when that is met. */
export function spatialTestOf({ left, operator, right }: Comparison): SpatialTest | undefined {
  const { value: call, factor } = unscaled(left);
  const isUpperLimit = ['<', '<=', '='].includes(operator);
  if (isCallOf(call, 'DISTANCE') && isUpperLimit) {
    const sides = call.args as [Value, Value];
    return { call, sides, gap: { value: right, factor: 1 / factor } };
  }
  const number = numberOf(right);
  if (number === undefined) return undefined;
  if (call.kind === 'binary' && call.operator === '/' && isUpperLimit) {
    return ratioTest(call, number / factor);
  }
  if (!isCallOf(call, 'CONTAINS', 'INTERSECTS')) return undefined;
  const meansYes = compare(factor, operator, number) && !compare(0, operator, number);
  return meansYes ? { call, sides: testOperands(call) } : undefined;
}

/** `DISTANCE(...) / error <= limit`, which every distance passes where the error is negative. */
function ratioTest({ left, right: error, span }: Binary, limit: number): SpatialTest | undefined {
  const { value: call, factor } = unscaled(left);
  if (!isCallOf(call, 'DISTANCE') || !(limit > 0 && limit < Infinity)) return undefined;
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
  const value: Value = isCallOf(error, 'SQRT')
    ? error
    : { kind: 'case', branches, otherwise: error, type: DOUBLE, span };
  return { call, sides: call.args as [Value, Value], gap: { value, factor: degreesEach } };
}

function compare(a: number, operator: Operator, b: number): boolean {
  return a < b ? operator.includes('<') : a > b ? operator.includes('>') : operator.includes('=');
}

/** Sees through a positive constant factor, such as that of `3600 * DISTANCE(...)` or IN_UNIT. */
export function unscaled(value: Value): Length {
  if (value.kind === 'conversion' && ['double', 'long'].includes(value.type.datatype)) {
    const isWidening = value.type.datatype === 'double' || value.operand.type.datatype === 'int';
    if (isWidening && value.operand.type.kind === 'number') return unscaled(value.operand);
  }
  if (isCallOf(value, 'IN_UNIT'))
    return scaled(unscaled(value.args[0]!), numberOf(value.args[1]!)!);
  if (isCallOf(value, 'RADIANS')) return scaled(unscaled(value.args[0]!), 1 / RADIAN);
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

/** A circle or box is its centre and the lengths that it reaches out from there. */
export function peel(geometry: Value): { core: Value; reach: Length[] } {
  if (isCallOf(geometry, 'prepared')) {
    return { core: geometry.args[1]!, reach: [{ value: geometry.args[2]!, factor: 1 }] };
  }
  if (!isCallOf(geometry, 'CIRCLE', 'BOX')) return { core: geometry, reach: [] };
  const [core, ...sizes] = geometry.args;
  const isRadius = geometry.operation.name === 'CIRCLE';
  return {
    core: core!,
    reach: sizes.map((value) => ({ value, factor: isRadius ? 1 : 0.5, isRadius })),
  };
}
