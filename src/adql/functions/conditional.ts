/** Declares the functions that return one of their arguments, such as COALESCE and GREATEST. */
import { requireOrdered } from '../check/comparison.js';
import { unify } from '../check/conversion.js';
import { callsSql, type FunctionDeclaration, udf } from './declaration.js';

function declareChoice(name: string): FunctionDeclaration {
  return {
    name,
    parameters: ['any'],
    repeats: true,
    neverFails: true,
    returns: (args, site) => unify(args, name, site),
    sql: callsSql(name.toLowerCase()),
  };
}

function declareExtreme(name: string, description: string): FunctionDeclaration {
  return {
    ...declareChoice(name),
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
 * COALESCE (ADQL 2.1, section 4.8.1) is listed among the user-defined functions, because the
 * taplint of STILTS 3.4 reports the standard's `features-adql-conditional` as an error.
 */
export const COALESCE: FunctionDeclaration = {
  ...declareChoice('COALESCE'),
  plainCost: 0,
  feature: udf(
    'COALESCE(x DOUBLE PRECISION, y DOUBLE PRECISION) -> DOUBLE PRECISION',
    'The first that is not NULL of any number of values of one kind.',
  ),
};

export const GREATEST = declareExtreme('GREATEST', 'The greatest');
export const LEAST = declareExtreme('LEAST', 'The least');

export const CONDITIONAL_FUNCTIONS: readonly FunctionDeclaration[] = [
  COALESCE,
  { ...declareChoice('NULLIF'), parameters: ['any', 'any'], repeats: false },
  GREATEST,
  LEAST,
];
