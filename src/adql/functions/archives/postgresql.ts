/**
 * Declares the CAST types that archives on PostgreSQL accept beyond ADQL's own. An operator's own
 * type of the same name replaces one of these.
 */
import { integer, sql } from '../../../base/sql.js';
import { withSexagesimalHint } from '../../check/column-hints.js';
import { compare } from '../../check/comparison.js';
import { constant, constantNumber, isStringLiteral, readLiteral } from '../../check/constants.js';
import { cast } from '../../check/conversion.js';
import { exactLiteral } from '../../check/wide-integers.js';
import type { Value } from '../../checked.js';
import {
  ASCII,
  BOOLEAN,
  DOUBLE,
  FLOAT,
  INT,
  isFloating,
  isInteger,
  isWideInteger,
  LONG,
  sqlTypeOf,
  TIMESTAMP,
  type ValueType,
  WIDE_INTEGER,
  withMeaningOf,
} from '../../value-type.js';
import { toScalar, toText } from '../casts.js';
import type { CastDeclaration, Operation, Site } from '../declaration.js';

/** These are PostgreSQL's limits for `float(p)` and `numeric(p, s)`. */
const FLOAT_BITS = 24;
const DOUBLE_BITS = 53;
const MAX_PRECISION = 1000;
/** A long holds every integer of this many digits. */
const LONG_DIGITS = 18;

function toNumber(name: string, type: ValueType, value: Value, site: Site): Value {
  return toScalar(name, type, ['number', 'string', 'boolean']).cast(value, [], site);
}

function readModifier(parameter: Value, what: string, least: number, most: number, site: Site) {
  const number = isInteger(parameter.type) ? constantNumber(parameter) : undefined;
  if (number !== undefined && number >= least && number <= most) return number;
  return site.fail('type-mismatch', `${what} must be from ${least} to ${most}`, parameter);
}

const TO_FLOAT: CastDeclaration = {
  name: 'FLOAT',
  cast: (value, [precision, extra], site) => {
    if (extra) site.fail('type-mismatch', 'FLOAT takes only a precision', extra);
    const bits =
      precision && readModifier(precision, 'The precision of FLOAT', 1, DOUBLE_BITS, site);
    return toNumber('FLOAT', bits && bits <= FLOAT_BITS ? FLOAT : DOUBLE, value, site);
  },
};

/** VOTable has no decimal type, so the result is an integer if it can only be whole, else a double. */
function toDecimal(name: string): CastDeclaration {
  return {
    name,
    cast: (given, [first, second, extra], site) => {
      if (extra) site.fail('type-mismatch', `${name} takes only a precision and a scale`, extra);
      // This also refuses the values that are no numbers.
      const asDouble = toNumber(name, DOUBLE, given, site);
      const value = exactLiteral(
        isStringLiteral(given) ? readLiteral(given, DOUBLE, site)! : given,
      );
      const typed = (type: ValueType) =>
        withMeaningOf(given.type, isInteger(type) ? { ...type, isDecimal: true } : type);
      const call = (operation: Operation, type: ValueType): Value => {
        const args = [value.type.kind === 'boolean' ? asDouble : withSexagesimalHint(value)];
        return { kind: 'call', operation, args, type: typed(type), span: site.span };
      };

      if (first === undefined) {
        if (value.type.datatype === 'float') return call(throughNumeric(), DOUBLE);
        if (!isInteger(value.type)) return asDouble;
        return cast(value, typed(isWideInteger(value.type) ? WIDE_INTEGER : LONG));
      }
      const precision = readModifier(first, `The precision of ${name}`, 1, MAX_PRECISION, site);
      const scale = second ? readModifier(second, `The scale of ${name}`, 0, precision, site) : 0;
      const type = scale > 0 ? DOUBLE : precision <= LONG_DIGITS ? LONG : WIDE_INTEGER;
      return call(throughNumeric([precision, scale]), type);
    },
  };
}

/** A float is converted by way of text, so that it is rounded as it is printed, as in ROUND. */
function throughNumeric(shape?: readonly [precision: number, scale: number]): Operation {
  const target = shape ? sql`numeric(${integer(shape[0])}, ${integer(shape[1])})` : sql`numeric`;
  return {
    name: `CAST ${target}`,
    sql: ({ args: [arg], type }, writer) => {
      const value = writer.value(isFloating(arg!.type) ? cast(arg!, ASCII) : arg!);
      return sql`${value}::${target}::${sqlTypeOf(type)}`;
    },
  };
}

const START_OF_DAY: Operation = {
  name: 'CAST DATE',
  sql: ({ args: [time] }, writer) => sql`date_trunc('day', ${writer.value(time!)})`,
};

/** The result is a timestamp at midnight, which is also how a `date` column is served. */
const TO_DATE: CastDeclaration = {
  name: 'DATE',
  cast: (value, parameters, site) => {
    const time = toScalar('DATE', TIMESTAMP, ['timestamp', 'string']).cast(value, parameters, site);
    return {
      kind: 'call',
      operation: START_OF_DAY,
      args: [time],
      type: time.type,
      span: site.span,
    };
  },
};

/** Converts a number, text or boolean to a boolean. Every number but 0 is true. */
export function toBoolean(given: Value, site: Site, parameters: readonly Value[] = []): Value {
  const zero = constant(0n, INT, given.span);
  const value = given.type.kind === 'number' ? compare('<>', given, zero, site) : given;
  return toScalar('BOOLEAN', BOOLEAN, ['boolean', 'string']).cast(value, parameters, site);
}

const TO_BOOLEAN: CastDeclaration = {
  name: 'BOOLEAN',
  cast: (given, parameters, site) => {
    if (isFloating(given.type)) {
      const hint = 'Compare it instead, as in `x <> 0`.';
      site.fail('type-mismatch', 'Cannot cast a floating-point number to BOOLEAN', { hint });
    }
    return toBoolean(given, site, parameters);
  },
};

export const POSTGRESQL_CASTS: readonly CastDeclaration[] = [
  TO_FLOAT,
  toDecimal('NUMERIC'),
  toDecimal('DECIMAL'),
  toText('TEXT'),
  TO_DATE,
  TO_BOOLEAN,
];
