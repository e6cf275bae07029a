/**
 * Represents a unit as a product of powers: `1e-3km/s` is { 0.001: 1, km: 1, s: -1 }. Numbers are
 * not multiplied out until the end, so that shared factors cancel exactly and a degree is exactly
 * 60 arcminutes.
 */

/** Maps each symbol or number to its exponent, which is never 0. */
export type Product = ReadonlyMap<string | number, number>;

export const ONE: Product = new Map();

/**
 * An exponent this close to a fraction counts as that fraction, since sums of thirds are inexact.
 */
export const EXPONENT_TOLERANCE = 1e-9;

const LARGEST_EXACT_POWER_OF_TEN = 22;

export function single(base: string | number): Product {
  if (typeof base === 'string') return new Map([[base, 1]]);
  const tens = Math.round(Math.log10(base));
  return base === tenTo(tens) ? power(new Map([[10, 1]]), tens) : new Map([[base, 1]]);
}

/** Multiplies `a` by `b` to the power `exponent`. */
export function times(a: Product, b: Product, exponent = 1): Product {
  const result = new Map(a);
  for (const [base, own] of b) {
    const sum = (result.get(base) ?? 0) + own * exponent;
    const rounded = Math.abs(sum - Math.round(sum)) < EXPONENT_TOLERANCE ? Math.round(sum) : sum;
    if (rounded === 0) result.delete(base);
    else result.set(base, rounded);
  }
  return result;
}

export function power(product: Product, exponent: number): Product {
  return times(ONE, product, exponent);
}

export function symbolsOf(product: Product): [symbol: string, exponent: number][] {
  return [...product].filter((entry): entry is [string, number] => typeof entry[0] === 'string');
}

/**
 * Multiplies out the numbers, dividing only once. Returns NaN if a double cannot hold the result.
 */
export function scaleOf(product: Product): number {
  let [above, below] = [1, 1];
  for (const [base, exponent] of product) {
    if (typeof base === 'string' || base === 10) continue;
    if (exponent > 0) above *= base ** exponent;
    else below *= base ** -exponent;
  }
  const tens = product.get(10) ?? 0;
  const isExactDivisor = tens < 0 && tens >= -LARGEST_EXACT_POWER_OF_TEN;
  const scale = isExactDivisor ? above / (below * tenTo(-tens)) : (above * tenTo(tens)) / below;
  return scale > 0 && scale < Infinity ? scale : NaN;
}

/** Computes a power of ten. `10 ** n` is not always the double nearest to it. */
function tenTo(exponent: number): number {
  return Number.isInteger(exponent) ? Number(`1e${exponent}`) : 10 ** exponent;
}
