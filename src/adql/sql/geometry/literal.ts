/** Evaluates the geometries that a query builds from constants alone. */
import { frameOfField, rotate, rotationBetween } from '../../../region/frames.js';
import { readRegion } from '../../../region/read-region.js';
import { box, circle, type Point, point, polygon, type Region } from '../../../region/shape.js';
import { constantNumber } from '../../check/constants.js';
import type { Value } from '../../checked.js';
import type { GeometryNode } from '../../geometry-nodes.js';

/** Returns the value of a numeric constant. NaN means a missing number, so it returns undefined. */
export function numberOf(value: Value): number | undefined {
  const number = constantNumber(value);
  return Number.isNaN(number) ? undefined : number;
}

/**
 * Caches results by a node's operands, because checking a polygon is slow and several passes ask.
 */
const cache = new WeakMap<readonly Value[], Region | undefined>();

/**
 * Returns the region that a constant geometry describes, or undefined if it is not constant. Throws
 * `invalid-geometry`, but never for a value that the checker has accepted.
 */
export function literalOf(value: Value): Region | undefined {
  if (value.kind !== 'geometry') return undefined;
  if (!cache.has(value.args)) cache.set(value.args, evaluate(value));
  return cache.get(value.args);
}

function evaluate({ operator, args, type }: GeometryNode): Region | undefined {
  switch (operator) {
    case 'point':
      return fromNumbers(args, (numbers) => point(...(numbers as [number, number])));
    case 'circle':
      return fromNumbers(args, (numbers) => circle(...(numbers as [number, number, number])));
    case 'box':
      return fromNumbers(args, (numbers) => box(...(numbers as [number, number, number, number])));
    case 'polygon':
      return fromNumbers(args, polygon);
    case 'region':
      return args[0].kind === 'constant' && typeof args[0].value === 'string'
        ? readRegion(args[0].value).region
        : literalOf(args[0]);
    case 'castToShape':
      return literalOf(args[0]);
    case 'convertFrame': {
      const region = literalOf(args[0]);
      return region && rotate(region, rotationBetween(frameOfField(args[0].type), type.frame));
    }
    case 'shapeList':
    case 'regionText':
    case 'contains':
    case 'intersects':
    case 'distance':
    case 'area':
    case 'centroid':
    case 'coord1':
    case 'coord2':
    case 'coordsys':
    case 'inSystem':
    case 'prepared':
      return undefined;
  }
}

/** Builds a region from constant operands, of which each point contributes two numbers. */
function fromNumbers(args: readonly Value[], make: (numbers: number[]) => Region) {
  const numbers = args.flatMap((arg) => {
    if (arg.type.kind !== 'point') return numberOf(arg);
    const position = literalOf(arg) as Point | undefined;
    return [position?.lon, position?.lat];
  });
  return numbers.every((number) => number !== undefined) ? make(numbers) : undefined;
}
