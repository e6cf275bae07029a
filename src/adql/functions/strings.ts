/** Declares LOWER and UPPER (ADQL 2.1, section 4.4), and a few other string functions from SQL. */
import { convert } from '../check/conversion.js';
import type { Value } from '../checked.js';
import { INT, textFrom } from '../value-type.js';
import { callsSql, FEATURE_TYPES, type FunctionDeclaration, udf } from './declaration.js';

/** Returns the type of text that is derived from the first argument. */
export function textLike([text]: readonly Value[]) {
  return textFrom([text!.type]);
}

export const STRING_FUNCTIONS: readonly FunctionDeclaration[] = [
  ...['LOWER', 'UPPER'].map((name): FunctionDeclaration => ({
    name,
    neverFails: true,
    parameters: ['string'],
    returns: textLike,
    sql: callsSql(name.toLowerCase()),
    feature: { type: FEATURE_TYPES.string, form: name },
  })),
  // SQL reserves these three names, so they cannot be listed as user-defined functions.
  { name: 'TRIM', parameters: ['string'], returns: textLike, sql: callsSql('btrim') },
  { name: 'CHAR_LENGTH', parameters: ['string'], returns: INT, sql: callsSql('length') },
  {
    name: 'SUBSTRING',
    parameters: ['string', 'integer', 'integer'],
    required: 2,
    returns: (args) => ({
      type: textLike(args),
      args: args.map((arg, i) => (i === 0 ? arg : convert(arg, INT))),
    }),
    sql: callsSql('substr'),
  },
  {
    name: 'LENGTH',
    neverFails: true,
    parameters: ['string'],
    returns: INT,
    sql: callsSql('length'),
    feature: udf('LENGTH(s VARCHAR) -> INTEGER', 'The number of characters in s.'),
  },
];
