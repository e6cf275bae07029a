/** Works out the geometries that a query gives wholly in constants. */
import { frameOfField, rotate, rotationBetween } from '../../../region/frames.js';
import { readRegion } from '../../../region/read-region.js';
import { box, circle, type Point, point, polygon, type Region } from '../../../region/shape.js';
import { constantNumber } from '../../check/constants.js';
import type { Call, Value } from '../../checked.js';

export function isCallOf<Name extends string>(
  value: Value,
  ...names: readonly Name[]
): value is Call & { readonly operation: { readonly name: Name } } {
  return value.kind === 'call' && names.includes(value.operation.name as Name);
}

/** NaN stands for a missing number, so it is left to the database like NULL. */
export function numberOf(value: Value): number | undefined {
  const number = constantNumber(value);
  return Number.isNaN(number) ? undefined : number;
}

/** By a call's arguments, since checking a polygon is costly and several passes ask. */
const known = new WeakMap<readonly Value[], Region | undefined>();

/** Throws `invalid-geometry`, but not for a value that the checker has passed. */
export function literalOf(value: Value): Region | undefined {
  if (value.kind !== 'call') return undefined;
  if (!known.has(value.args)) known.set(value.args, evaluate(value));
  return known.get(value.args);
}

function evaluate({ operation, args, type }: Call): Region | undefined {
  const first = args[0]!;
  switch (operation.name) {
    case 'POINT':
      return fromNumbers(args, (numbers) => point(...(numbers as [number, number])));
    case 'CIRCLE':
      return fromNumbers(args, (numbers) => circle(...(numbers as [number, number, number])));
    case 'BOX':
      return fromNumbers(args, (numbers) => box(...(numbers as [number, number, number, number])));
    case 'POLYGON':
      return fromNumbers(args, polygon);
    case 'REGION':
      return first.kind === 'constant' && typeof first.value === 'string'
        ? readRegion(first.value).region
        : literalOf(first);
    case 'cast to shape':
      return literalOf(first);
    case 'convert frame': {
      const region = literalOf(first);
      return region && rotate(region, rotationBetween(frameOfField(first.type), type.frame));
    }
    default:
      return undefined;
  }
}

/** Spreads points into their coordinates. */
function fromNumbers(args: readonly Value[], make: (numbers: number[]) => Region) {
  const numbers = args.flatMap((arg) => {
    if (arg.type.kind !== 'point') return numberOf(arg);
    const position = literalOf(arg) as Point | undefined;
    return [position?.lon, position?.lat];
  });
  return numbers.every((number) => number !== undefined) ? make(numbers) : undefined;
}
