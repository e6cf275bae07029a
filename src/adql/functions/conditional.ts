/** The functions that choose one of their arguments. */
import { requireOrdered } from '../check/comparison.js';
import { unify } from '../check/conversion.js';
import { callsSql, type FunctionDeclaration, udf } from './declaration.js';

function choosing(name: string): FunctionDeclaration {
  return {
    name,
    parameters: ['any'],
    repeats: true,
    returns: (args, site) => unify(args, name, site),
    sql: callsSql(name.toLowerCase()),
  };
}

function extreme(name: string, description: string): FunctionDeclaration {
  return {
    ...choosing(name),
    returns: (args, site) => {
      for (const arg of args) requireOrdered(arg, site);
      return unify(args, name, site);
    },
    feature: udf(
      `${name}(x DOUBLE PRECISION, y DOUBLE PRECISION) -> DOUBLE PRECISION`,
      `${description} of any number of numbers, strings or timestamps; NULL is passed over.`,
    ),
  };
}

/**
 * ADQL 2.1, section 4.8.1. It is announced among the other functions, because the taplint of
 * STILTS 3.4 reports the standard's `features-adql-conditional` as an error.
 */
export const COALESCE: FunctionDeclaration = {
  ...choosing('COALESCE'),
  feature: udf(
    'COALESCE(x DOUBLE PRECISION, y DOUBLE PRECISION) -> DOUBLE PRECISION',
    'The first that is not NULL of any number of values of one kind.',
  ),
};

export const CONDITIONAL_FUNCTIONS: readonly FunctionDeclaration[] = [
  COALESCE,
  { ...choosing('NULLIF'), parameters: ['any', 'any'], repeats: false },
  extreme('GREATEST', 'The greatest'),
  extreme('LEAST', 'The least'),
];
