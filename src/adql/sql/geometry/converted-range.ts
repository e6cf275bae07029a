/**
 * Finds searches for limits on the coordinates of a converted position, such as a range of galactic
 * longitude and latitude on a table that is indexed in ICRS.
 */
import { boundingCircle } from '../../../region/bounds.js';
import { readRegion } from '../../../region/read-region.js';
import type { Region } from '../../../region/shape.js';
import { sameValue } from '../../check/same-value.js';
import type { Value } from '../../checked.js';
import type { Geometry } from '../../functions/declaration.js';
import { isNodeOf, type Search } from '../../geometry-nodes.js';
import { convertedPointOf } from './converted.js';
import { numberOf } from './literal.js';
import { targetOf } from './lookups.js';
import { bothWays } from './spatial-test.js';

/** A search of a wider area would only add to the cost of reading the whole table. */
const MAX_RADIUS = 35;

interface Limit {
  readonly value: Value;
  readonly least: number;
  readonly greatest: number;
}

/** Returns a search that finds every row that meets all of the conditions, if one is worthwhile. */
export function rangeSearchOf(
  conditions: readonly Value[],
  geometry: Geometry,
): Search | undefined {
  const limits = conditions.flatMap(limitsOf);
  const point = limits.map(({ value }) => pointOf(withoutAbs(value))).find(Boolean);
  const target = point && targetOf(point, geometry);
  if (!target?.index) return undefined;

  const between = (operator: 'coord1' | 'coord2', isAbs: boolean, low: number, high: number) => {
    const own = limits.filter(({ value }) => {
      const bare = withoutAbs(value);
      return (
        isAbs === (bare !== value) && isNodeOf(bare, operator) && sameValue(bare.args[0], point!)
      );
    });
    const clamp = (x: number) => Math.min(Math.max(x, low), high);
    const least = clamp(Math.max(...own.map(({ least }) => least)));
    return [
      least,
      Math.max(least, clamp(Math.min(...own.map(({ greatest }) => greatest)))),
    ] as const;
  };
  const [west, east] = between('coord1', false, 0, 360);
  const [south, north] = between('coord2', false, -90, 90);
  const [inner, outer] = between('coord2', true, 0, 90);
  const bands: [number, number][] =
    inner > 0
      ? [
          [-outer, -inner],
          [inner, outer],
        ]
      : [[-outer, outer]];
  const operands = bands
    .filter(([low, high]) => low <= north && high >= south)
    .map(([low, high]) => [west, east, Math.max(low, south), Math.min(high, north)])
    .map((numbers) => readRegion(`RANGE ${numbers.join(' ')}`).region);
  const isSmall = (region: Region) => boundingCircle(region).radius <= MAX_RADIUS;
  if (operands.length === 0 || !operands.every(isSmall)) return undefined;
  return { kind: 'nearRegion', target, region: { kind: 'union', operands }, margin: 0 };
}

function limitsOf(condition: Value): Limit[] {
  if (condition.kind === 'between') {
    const { value, low, high } = condition;
    return [{ value, least: numberOf(low) ?? -Infinity, greatest: numberOf(high) ?? Infinity }];
  }
  if (condition.kind !== 'comparison' || condition.operator === '<>') return [];
  return bothWays(condition).flatMap(({ left: value, operator, right }) => {
    const number = numberOf(right);
    if (number === undefined) return [];
    const least = operator.startsWith('<') ? -Infinity : number;
    return [{ value, least, greatest: operator.startsWith('>') ? Infinity : number }];
  });
}

function withoutAbs(value: Value): Value {
  return value.kind === 'call' && value.operation.name === 'ABS' ? value.args[0]! : value;
}

function pointOf(value: Value): Value | undefined {
  return (
    (isNodeOf(value, 'coord1', 'coord2') && convertedPointOf(value.args[0]) && value.args[0]) ||
    undefined
  );
}
