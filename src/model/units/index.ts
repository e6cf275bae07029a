/**
 * Multiplies, divides, compares and converts units, which are passed as text (VOUnits 1.1). The
 * empty string means dimensionless, and `undefined` means that the unit is unknown.
 */
import { TapwellError } from '../../base/errors.js';
import { didYouMean } from '../../base/suggest.js';
import { ONE, type Product, scaleOf, single, symbolsOf, times } from './product.js';
import { readUnit } from './read.js';
import { KNOWN_SYMBOLS, meaningOf, respell } from './symbols.js';
import { writeUnit } from './write.js';

type Unit = string | undefined;

/** Two spellings of one unit can differ by a rounding error in their scale factors. */
const SAME_SIZE_TOLERANCE = 1e-14;

/** Returns the factor that converts a value in `from` to `to`. Throws `invalid-unit`. */
export function conversionFactor(from: string, to: string): number {
  const [source, target] = [readUnit(from).product, readUnit(to).product];
  const refuse = (cause: string, hint?: string) => {
    const reason = `Cannot convert ${describe(from)} to ${describe(to)}: ${cause}.`;
    return new TapwellError('invalid-unit', reason, { hint });
  };

  const ratio = times(source, target, -1);
  const reduced = inBaseUnits(ratio);
  if (symbolsOf(reduced).length > 0) {
    const unknown = firstUnknown(ratio);
    if (unknown === undefined) throw refuse('they measure different things');
    throw refuse(`\`${unknown}\` is not a known unit`, didYouMean(unknown, KNOWN_SYMBOLS));
  }
  if (rescalesSurfaceBrightness(source, ratio)) {
    throw refuse('a surface brightness in magnitudes changes by a sum, not by a factor');
  }
  const factor = scaleOf(reduced);
  if (Number.isNaN(factor)) throw refuse('the factor is beyond the range of a double');
  return factor;
}

export function multiplyUnits(a: Unit, b: Unit): Unit {
  return combine(a, b, 1);
}

export function divideUnits(a: Unit, b: Unit): Unit {
  return combine(a, b, -1);
}

export function powerOfUnit(a: Unit, exponent: number): Unit {
  return combine('', a, exponent);
}

/** Tests whether two spellings are the same unit: `km/s` and `km s-1`, or `Hz` and `s**-1`. */
export function sameUnit(a: Unit, b: Unit): boolean {
  if (a === b || a === undefined || b === undefined) return a === b;
  const factor = unlessInvalid(() => conversionFactor(a, b));
  return factor !== undefined && Math.abs(factor - 1) < SAME_SIZE_TOLERANCE;
}

/** Explains why VO software may not understand `unit`. Returns undefined for a valid VOUnit. */
export function unitProblem(unit: string): string | undefined {
  try {
    const { product, isStandard } = readUnit(unit);
    const unknown = firstUnknown(product);
    if (unknown !== undefined) {
      const hint =
        didYouMean(unknown, KNOWN_SYMBOLS) ??
        `If it is meant, write it in quotes: \`'${unknown}'\`.`;
      return `\`${unknown}\` is not a unit that VOUnits knows. ${hint}`;
    }
    if (isStandard) return undefined;
    const standard = writeUnit(product);
    return `\`${unit}\` is not a VOUnit.${standard ? ` Write \`${standard}\`.` : ''}`;
  } catch (error) {
    if (error instanceof TapwellError) return error.message;
    throw error;
  }
}

/**
 * Rewrites a unit in the syntax of VOUnits, such as `mW/m2` as `mW/m**2`. The text is returned
 * unchanged if it is a VOUnit already, or if it has a symbol for which VOUnits has no name.
 */
export function asVoUnit(unit: string): string {
  const rewritten = unlessInvalid(() => {
    const { product, isStandard } = readUnit(unit);
    const words = unit.match(/[A-Za-z_]{2,}/g) ?? [];
    // `Mjup` can only be written as a number of kilograms, which no reader would recognise.
    const named = words.every((word) => meaningOf(respell(word) ?? word) !== undefined);
    return isStandard || !named ? undefined : writeUnit(product);
  });
  return rewritten && rewritten !== 'log(1)' ? rewritten : unit;
}

function combine(a: Unit, b: Unit, exponent: number): Unit {
  if (a === undefined || b === undefined) return undefined;
  return unlessInvalid(() => writeUnit(times(readUnit(a).product, readUnit(b).product, exponent)));
}

/** Rewrites a product in base units. An unknown symbol counts as a dimension of its own. */
function inBaseUnits(product: Product): Product {
  let result = ONE;
  for (const [base, exponent] of product) {
    const meaning = typeof base === 'string' ? meaningOf(base) : undefined;
    const expanded =
      meaning === undefined || meaning.unit === base
        ? single(base)
        : times(single(meaning.size), inBaseUnits(readUnit(meaning.unit).product));
    result = times(result, expanded, exponent);
  }
  return result;
}

/** Detects a conversion like `mag/arcsec**2` to `mag/deg**2`, for which a factor would be wrong. */
function rescalesSurfaceBrightness(source: Product, ratio: Product): boolean {
  const dimensions = inBaseUnits(source);
  if (dimensions.get('mag') !== 1 || dimensions.get('rad') !== -2) return false;
  const area = new Map(symbolsOf(ratio).filter(([symbol]) => !symbol.endsWith('mag')));
  return scaleOf(inBaseUnits(area)) !== 1;
}

function firstUnknown(product: Product): string | undefined {
  return symbolsOf(product).find(([symbol]) => meaningOf(symbol) === undefined)?.[0];
}

function describe(unit: string): string {
  return unit.trim() === '' ? 'a plain number' : `\`${unit}\``;
}

function unlessInvalid<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch (error) {
    if (error instanceof TapwellError) return undefined;
    throw error;
  }
}
