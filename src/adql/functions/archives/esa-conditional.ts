/** Declares the functions that ESA's archives have in place of SQL's CASE. */
import { adaptConstant, comparable } from '../../check/comparison.js';
import { unify } from '../../check/conversion.js';
import type { Case, Value } from '../../checked.js';
import { type MacroDeclaration, type MacroSite, udf } from '../declaration.js';

export const ESA_CONDITIONAL_FUNCTIONS: readonly MacroDeclaration[] = [
  {
    name: 'IF_THEN_ELSE',
    parameters: ['any', 'any', 'any'],
    required: 2,
    expand: ([condition, value, otherwise], site) =>
      buildCase('IF_THEN_ELSE', [site.condition(condition!)], [value!], otherwise, site),
    feature: udf(
      'IF_THEN_ELSE(condition VARCHAR, if_true DOUBLE, otherwise DOUBLE) -> DOUBLE',
      'One of two values of any type, chosen by a condition, which may be in quotes. ' +
        'The last argument is NULL if it is left out.',
    ),
  },
  {
    name: 'CASE_CONDITION',
    parameters: ['any', 'any', 'any'],
    repeats: true,
    expand: ([otherwise, ...rest], site) => {
      const [tests, results] = splitPairs('CASE_CONDITION', rest, site);
      const conditions = tests.map((test) => site.condition(test));
      return buildCase('CASE_CONDITION', conditions, results, otherwise, site);
    },
    feature: udf(
      'CASE_CONDITION(otherwise DOUBLE, condition VARCHAR, result DOUBLE) -> DOUBLE',
      'The result after the first true condition, or else the first argument. ' +
        'Any number of condition and result pairs may follow.',
    ),
  },
  {
    name: 'CASE_EXPRESSION',
    parameters: ['any', 'any', 'any', 'any'],
    repeats: true,
    expand: ([subject, otherwise, ...rest], site) => {
      const [candidates, results] = splitPairs('CASE_EXPRESSION', rest, site);
      const [operand, ...values] = comparable([subject!, ...candidates], site);
      const whens = values.map((value) => adaptConstant(value, '=', operand!));
      return { ...buildCase('CASE_EXPRESSION', whens, results, otherwise, site), operand };
    },
    feature: udf(
      'CASE_EXPRESSION(x DOUBLE, otherwise DOUBLE, candidate DOUBLE, result DOUBLE) -> DOUBLE',
      'The result after the first candidate that equals x, or else the second argument. ' +
        'Any number of candidate and result pairs may follow.',
    ),
  },
];

function splitPairs(name: string, args: readonly Value[], site: MacroSite): [Value[], Value[]] {
  if (args.length % 2 !== 0) {
    site.fail('type-mismatch', `The last test of ${name} has no result`, {
      span: args.at(-1)!.span,
      hint: 'The default value goes before the tests.',
    });
  }
  return [args.filter((_, i) => i % 2 === 0), args.filter((_, i) => i % 2 === 1)];
}

function buildCase(
  name: string,
  whens: readonly Value[],
  results: readonly Value[],
  otherwise: Value | undefined,
  site: MacroSite,
): Case {
  const { type, args } = unify(otherwise ? [...results, otherwise] : results, name, site);
  const branches = whens.map((when, i) => ({ when, then: args[i]! }));
  return { kind: 'case', branches, otherwise: args[branches.length], type, span: site.span };
}
