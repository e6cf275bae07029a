/** Declares the types that CAST can convert to (ADQL 2.1, section 4.7.1), except geometries. */
import { withSexagesimalHint } from '../check/column-hints.js';
import {
  constant,
  constantNumber,
  inRange,
  isStringLiteral,
  readLiteral,
} from '../check/constants.js';
import { cast, convert } from '../check/conversion.js';
import type { Value } from '../checked.js';
import {
  ASCII,
  describeType,
  DOUBLE,
  FLOAT,
  INT,
  isInteger,
  isUntyped,
  LONG,
  SHORT,
  textFrom,
  TIMESTAMP,
  type ValueKind,
  type ValueType,
  withMeaningOf,
} from '../value-type.js';
import { callsSql, type CastDeclaration, type Operation, type Site } from './declaration.js';

const LEFT: Operation = { name: 'left', sql: callsSql('left') };

/** This is PostgreSQL's limit for `varchar(n)`. */
const MAX_LENGTH = 10_485_760;

export function toScalar(
  name: string,
  type: ValueType,
  from: readonly ValueKind[],
): CastDeclaration {
  return {
    name,
    cast: (given, [parameter], site) => {
      if (parameter) site.fail('type-mismatch', `${name} takes no length`, parameter);
      if (!from.includes(given.type.kind) && !isUntyped(given.type)) {
        site.fail('type-mismatch', `Cannot cast ${describeType(given.type)} to ${name}`);
      }
      const value = isStringLiteral(given) ? readLiteral(given, type, site)! : given;
      const whole = value.kind === 'constant' && value.value;
      if (typeof whole === 'bigint' && isInteger(type) && !inRange(whole, type)) {
        site.fail('type-mismatch', `${whole} is out of range for ${name}`);
      }
      const operand = type.kind === 'number' ? withSexagesimalHint(value) : value;
      return cast(operand, withMeaningOf(given.type, type));
    },
  };
}

/**
 * Declares a cast to text. As in SQL, text that is too long is truncated. Short text is not padded,
 * so the length is only a maximum.
 */
export function toText(name: string): CastDeclaration {
  return {
    name,
    cast: (value, parameters, site) => {
      const { span } = site;
      const { ucd, description } = value.type;
      const type = { ...textFrom([value.type]), ucd, description };
      if (parameters.length === 0) return cast(value, type);
      const length = readLength(name, parameters, site);
      // VOTable's arraysize counts UTF-16 code units, and one character may need two of them.
      const arraysize = type.datatype === 'char' ? `${length}*` : '*';
      const whole = convert(value, ASCII);
      const args = [whole, constant(BigInt(length), INT, span)];
      const { frame } = whole.type;
      return { kind: 'call', operation: LEFT, args, type: { ...type, arraysize, frame }, span };
    },
  };
}

function readLength(name: string, [first, ...others]: readonly Value[], site: Site): number {
  const length = isInteger(first!.type) && others.length === 0 && constantNumber(first!);
  if (length && length > 0 && length <= MAX_LENGTH) return length;
  return site.fail('type-mismatch', `${name} takes one length, from 1 to ${MAX_LENGTH}`, first);
}

const NUMERIC_TYPES = {
  SMALLINT: SHORT,
  INTEGER: INT,
  INT,
  BIGINT: LONG,
  REAL: FLOAT,
  'DOUBLE PRECISION': DOUBLE,
  DOUBLE,
};

export const BUILT_IN_CASTS: readonly CastDeclaration[] = [
  ...Object.entries(NUMERIC_TYPES).map(([name, type]) =>
    toScalar(name, type, ['number', 'string', 'boolean']),
  ),
  toText('CHAR'),
  toText('VARCHAR'),
  toScalar('TIMESTAMP', TIMESTAMP, ['timestamp', 'string']),
];
