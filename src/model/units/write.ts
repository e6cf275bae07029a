/** Formats a product of symbols as a VOUnit. */
import { EXPONENT_TOLERANCE, type Product, scaleOf, symbolsOf } from './product.js';

const MAX_DENOMINATOR = 100;
const MAX_EXPONENT = 1000;

/**
 * Returns '' if dimensionless, and undefined if VOUnits cannot express it, such as a bare number.
 */
export function writeUnit(product: Product): string | undefined {
  const scale = scaleOf(product);
  const symbols = symbolsOf(product).sort(([, a], [, b]) => Math.sign(b) - Math.sign(a));
  if (symbols.length === 0) return scale === 1 ? '' : undefined;
  if (Number.isNaN(scale)) return undefined;

  const divisors = symbols.filter(([, exponent]) => exponent < 0);
  const divisor = divisors.length === 1 && symbols.length > 1 ? symbols.pop() : undefined;
  const above = symbols.map(([symbol, exponent]) => writePower(symbol, exponent));
  const below = divisor ? [writePower(divisor[0], -divisor[1])] : [];
  if ([...above, ...below].includes(undefined)) return undefined;
  return (scale === 1 ? '' : scale) + [above.join('.'), ...below].join('/');
}

function writePower(symbol: string, exponent: number): string | undefined {
  if (exponent === 1) return symbol;
  // The grammar allows no exponent on a function such as `log(m)`.
  if (symbol.endsWith(')') || !(Math.abs(exponent) <= MAX_EXPONENT)) return undefined;
  if (Number.isInteger(exponent)) return `${symbol}**${exponent}`;
  for (let denominator = 2; denominator <= MAX_DENOMINATOR; denominator++) {
    const numerator = Math.round(exponent * denominator);
    if (Math.abs(numerator / denominator - exponent) < EXPONENT_TOLERANCE) {
      return `${symbol}**(${numerator}/${denominator})`;
    }
  }
  return undefined;
}
