/**
 * Declares the functions that queries for the Rubin Observatory's archive use: POW, and sciSQL's
 * conversions between fluxes and AB magnitudes. Their SQL is in `migrations/functions/`.
 */
import { DOUBLE, withUnit } from '../../value-type.js';
import { callsSql, type Declaration, type FunctionDeclaration } from '../declaration.js';
import { overloadOf } from '../from-signature.js';

interface Quantity {
  /** The part of a function's name that stands for this quantity. */
  readonly name: string;
  readonly parameter: string;
  readonly words: string;
  readonly unit?: string;
}

const MAGNITUDE = { name: 'AbMag', parameter: 'mag', words: 'an AB magnitude', unit: 'mag' };
const NANOJANSKY = { name: 'Nanojansky', parameter: 'flux', words: 'a flux in nJy', unit: 'nJy' };
const FLUX = {
  name: 'Flux',
  parameter: 'flux',
  words: 'a flux in erg/s/cm2/Hz',
  unit: 'erg.s**-1.cm**-2.Hz**-1',
};
const COUNT = { name: 'Dn', parameter: 'dn', words: 'a raw count' };

const PAIRS: readonly (readonly [Quantity, Quantity])[] = [
  [NANOJANSKY, MAGNITUDE],
  [FLUX, MAGNITUDE],
  [COUNT, MAGNITUDE],
  [COUNT, FLUX],
];

export const SCISQL_FUNCTIONS: readonly Declaration[] = [
  ...PAIRS.flatMap(([a, b]) => [...declareConversion(a, b), ...declareConversion(b, a)]),
  {
    ...overloadOf('POW(x DOUBLE, y DOUBLE) -> DOUBLE', 'The same as POWER.'),
    expand: (args, site) => site.call('POWER', args),
  },
];

/** Declares a pair such as `scisql_fluxToAbMag` for a value and `...Sigma` for its error. */
function declareConversion(from: Quantity, to: Quantity): FunctionDeclaration[] {
  const name = `scisql_${from.name[0]!.toLowerCase()}${from.name.slice(1)}To${to.name}`;
  const hasCounts = from === COUNT || to === COUNT;
  const parameters = hasCounts ? [from.parameter, 'fluxMag0'] : [from.parameter];
  const notes = `${hasCounts ? 'fluxMag0 is the count at magnitude 0. ' : ''}NULL if out of range.`;
  const declare = (suffix: string, names: readonly string[], subject: string) => ({
    ...overloadOf(
      `${name}${suffix}(${names.map((each) => `${each} DOUBLE`).join(', ')}) -> DOUBLE`,
      `Converts ${subject}${from.words} to ${subject}${to.words}. ${notes}`,
    ),
    returns: withUnit(DOUBLE, to.unit),
    sql: callsSql(`tapwell.${name}${suffix}`.toLowerCase()),
  });
  const withErrors = parameters.flatMap((each) => [each, `${each}Sigma`]);
  return [declare('', parameters, ''), declare('Sigma', withErrors, 'the error of ')];
}
