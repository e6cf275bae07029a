/**
 * Declares the functions of ESA's Gaia archive, other than those that create tables. ESA's newer
 * services write most of them with the prefix `esdc_`, so both spellings are accepted.
 */
import { sql } from '../../../base/sql.js';
import { isStringLiteral } from '../../check/constants.js';
import { convert } from '../../check/conversion.js';
import {
  describeType,
  DOUBLE,
  INT,
  isInteger,
  isUntyped,
  LONG,
  UNICODE,
} from '../../value-type.js';
import { AGGREGATES } from '../aggregates.js';
import { ARRAY_FUNCTIONS } from '../arrays.js';
import { BUILT_IN_CASTS } from '../casts.js';
import { CONDITIONAL_FUNCTIONS } from '../conditional.js';
import {
  callsSql,
  type Declaration,
  type FunctionDeclaration,
  type MacroDeclaration,
  udf,
} from '../declaration.js';
import { aliasOf, overloadOf } from '../from-signature.js';
import { asExactNumeric } from '../math.js';
import { STRING_FUNCTIONS, textLike } from '../strings.js';
import { ESA_ASTROMETRY_FUNCTIONS } from './esa-astrometry.js';
import { ESA_CONDITIONAL_FUNCTIONS } from './esa-conditional.js';
import { toBoolean } from './postgresql.js';

const MATH: readonly FunctionDeclaration[] = [
  {
    ...overloadOf(
      'GAIA_HEALPIX_INDEX(hpxOrder INTEGER, source_id BIGINT) -> BIGINT',
      'The NESTED index of the HEALPix cell that a Gaia source_id encodes, at order 0 to 12.',
    ),
    returns: { ...LONG, ucd: 'pos.healpix' },
    sql: callsSql('tapwell.gaia_healpix_index'),
  },
  {
    ...overloadOf('CBRT(x DOUBLE) -> DOUBLE', 'The cube root of x.'),
    returns: DOUBLE,
    sql: callsSql('cbrt'),
  },
  {
    ...overloadOf(
      'DIV(y NUMERIC, x NUMERIC) -> BIGINT',
      'The quotient y / x, without its fraction.',
    ),
    returns: LONG,
    sql: ({ args: [y, x] }, writer) =>
      isInteger(y!.type) && isInteger(x!.type)
        ? sql`(${writer.value(convert(y!, LONG))} / ${writer.value(x!)})`
        : sql`nullif(div(${asExactNumeric(y!, writer)}, ${asExactNumeric(x!, writer)}), 'NaN')::int8`,
  },
  {
    ...overloadOf('LOG(base NUMERIC, x NUMERIC) -> DOUBLE', 'The logarithm of x to a base.'),
    returns: DOUBLE,
    // With doubles, the logarithm of 1000 to base 10 would be just below 3.
    sql: ({ args: [base, x] }, writer) =>
      sql`log(${asExactNumeric(base!, writer)}, ${asExactNumeric(x!, writer)})::float8`,
  },
  {
    ...overloadOf(
      'WIDTH_BUCKET(x DOUBLE, low DOUBLE, high DOUBLE, buckets NUMERIC) -> INTEGER',
      'The number, from 1, of the equal bin that holds x. It is 0 or buckets + 1 outside the range.',
    ),
    returns: (args) => ({ type: INT, args: args.with(3, convert(args[3]!, INT)) }),
    sql: ({ args }, writer) => {
      const [x, low, high, buckets] = args.map((arg) => writer.value(arg));
      return sql`width_bucket(nullif(${x!}, 'NaN'), ${low!}, ${high!}, ${buckets!})`;
    },
  },
];

const CASTS: readonly Declaration[] = [
  ...['SMALLINT', 'INTEGER', 'BIGINT', 'REAL', 'DOUBLE'].map((type) => declareCast(type, type)),
  declareCast('CHAR', 'VARCHAR'),
  {
    ...overloadOf(
      'TO_CHAR(x DOUBLE, pattern TEXT) -> TEXT',
      "A number or timestamp as text, in a format of PostgreSQL's to_char, such as '990.99'.",
    ),
    parameters: ['any', 'string'],
    returns: ([x, pattern], site) => {
      const { type, span } = x!;
      if (!isUntyped(type) && type.kind !== 'number' && type.kind !== 'timestamp') {
        site.fail('type-mismatch', `TO_CHAR has no formats for ${describeType(type)}`, { span });
      }
      return { type: UNICODE, args: [type.kind === 'null' ? convert(x!, DOUBLE) : x!, pattern!] };
    },
    sql: callsSql('to_char'),
  },
  {
    ...overloadOf(
      'TO_BOOLEAN(x INTEGER) -> BOOLEAN',
      "False for 0, and true for any other number. Text such as 'true' is also accepted.",
    ),
    parameters: ['any'],
    expand: ([x], site) => toBoolean(x!, site),
  },
];

/** SQL reserves these names, so ESA has them only with the prefix. */
const STRINGS: readonly Declaration[] = [
  ...['left', 'right'].map((side): FunctionDeclaration => ({
    ...overloadOf(
      `esdc_${side}(s TEXT, n INTEGER) -> TEXT`,
      `The n ${side}most characters of s. If n is negative, all but the -n at the other end.`,
    ),
    returns: (args) => ({ type: textLike(args), args: args.with(1, convert(args[1]!, INT)) }),
    sql: callsSql(side),
  })),
  {
    ...overloadOf(
      'esdc_position(part TEXT, s TEXT) -> INTEGER',
      'The place, from 1, where part first occurs in s, or 0 if it does not.',
    ),
    returns: (args) => ({ type: INT, args: args.toReversed() }),
    sql: callsSql('strpos'),
  },
  {
    ...overloadOf(
      'esdc_translate(s TEXT, old TEXT, replacements TEXT) -> TEXT',
      's with each character of old changed to the one at the same place in replacements.',
    ),
    returns: UNICODE,
    sql: callsSql('translate'),
  },
  {
    ...overloadOf(
      'esdc_substring(s TEXT, start INTEGER, length INTEGER) -> TEXT',
      'The same as SUBSTRING. The length may be left out.',
    ),
    required: 2,
    expand: (args, site) => site.call('SUBSTRING', args),
  },
  {
    ...overloadOf('esdc_trim(s TEXT) -> TEXT', 'The same as TRIM.'),
    expand: (args, site) => site.call('TRIM', args),
  },
  {
    ...overloadOf(
      'esdc_trim(side TEXT, s TEXT) -> TEXT',
      "s without its 'LEADING' or 'TRAILING' spaces, or without 'BOTH'.",
    ),
    returns: ([side, text], site) => {
      const name = isStringLiteral(side!) && TRIM_FUNCTIONS.get(side.value.toUpperCase());
      if (!name) {
        const reason = "The side to trim must be 'LEADING', 'TRAILING' or 'BOTH'";
        return site.fail('type-mismatch', reason, { span: side!.span });
      }
      return { type: textLike([text!]), args: [text!], operation: { name, sql: callsSql(name) } };
    },
    sql: callsSql('btrim'),
  },
];

const TRIM_FUNCTIONS = new Map([
  ['LEADING', 'ltrim'],
  ['TRAILING', 'rtrim'],
  ['BOTH', 'btrim'],
]);

const WITH_OPTIONAL_PREFIX = [...CASTS, ...ESA_CONDITIONAL_FUNCTIONS, ...ESA_ASTROMETRY_FUNCTIONS];

/** Tapwell has these without the prefix in any case. */
const BUILT_IN = [
  ...ARRAY_FUNCTIONS,
  // NULLIF is a reserved word, so only its alias can be listed in the capabilities.
  ...CONDITIONAL_FUNCTIONS.map((original) => ({
    feature: udf(`${original.name}(x DOUBLE, y DOUBLE) -> DOUBLE`),
    ...original,
  })),
  ...[...AGGREGATES, ...STRING_FUNCTIONS].filter(({ name }) => /^(STDDEV|LENGTH)$/.test(name)),
];

export const ESA_FUNCTIONS: readonly Declaration[] = [
  ...MATH,
  ...WITH_OPTIONAL_PREFIX,
  ...[...WITH_OPTIONAL_PREFIX, ...BUILT_IN].map((original) =>
    aliasOf(original, `esdc_${original.name.toLowerCase()}`),
  ),
  ...STRINGS,
];

function declareCast(suffix: string, type: string): MacroDeclaration {
  const target = BUILT_IN_CASTS.find(({ name }) => name === type)!;
  return {
    ...overloadOf(`TO_${suffix}(x DOUBLE) -> ${type}`, `The same as CAST(x AS ${type}).`),
    parameters: ['any'],
    expand: ([x], site) => target.cast(x!, [], site),
  };
}
