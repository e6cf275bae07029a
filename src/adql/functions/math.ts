/** Declares the mathematical functions (ADQL 2.1, section 2.3) and the bitwise functions. */
import { double, integer, type Sql, sql, trusted } from '../../base/sql.js';
import { powerOfUnit } from '../../model/units/index.js';
import { constant, constantNumber } from '../check/constants.js';
import { convert } from '../check/conversion.js';
import { arithmeticType, signedType } from '../check/operators.js';
import { findValue } from '../check/walk.js';
import { alignWideIntegers } from '../check/wide-integers.js';
import { type Call, operandsOf, type Value } from '../checked.js';
import {
  DOUBLE,
  INT,
  isInteger,
  isWideInteger,
  LONG,
  type ValueType,
  withMeaningOf,
  withUnit,
} from '../value-type.js';
import {
  callsSql,
  type FunctionDeclaration,
  type Operation,
  type SqlWriter,
  udf,
} from './declaration.js';

const RADIANS = withUnit(DOUBLE, 'rad');

function onDoubles(
  name: string,
  returns: FunctionDeclaration['returns'] = DOUBLE,
  { arity = 1, sqlName = name.toLowerCase() } = {},
): FunctionDeclaration {
  return {
    name,
    parameters: Array<'double'>(arity).fill('double'),
    returns,
    sql: callsSql(sqlName),
  };
}

function trigonometric(name: string, returns = DOUBLE): FunctionDeclaration {
  return { ...onDoubles(name, returns), castsNumeric: true };
}

function typeOfPower({ type }: Value, exponent: number | undefined): ValueType {
  if (!type.unit || exponent === undefined) return DOUBLE;
  return withUnit(DOUBLE, powerOfUnit(type.unit, exponent));
}

/**
 * Declares CEILING or FLOOR. The standard says that they return a double, but that would round a
 * 64-bit integer, so an integer argument keeps its type.
 */
function roundsToInteger(name: string, sqlName: string): FunctionDeclaration {
  return {
    name,
    neverFails: true,
    parameters: ['number'],
    returns: ([x]) => {
      const type = withMeaningOf(x!.type, arithmeticType([x!]));
      return { type, args: [convert(x!, type)] };
    },
    sql: (call, writer) =>
      isInteger(call.type) ? writer.value(call.args[0]!) : callsSql(sqlName)(call, writer),
  };
}

/**
 * Declares ROUND or TRUNCATE. PostgreSQL can round to decimal places only in `numeric`, and its
 * `round(float8)` rounds halves to the nearest even number.
 */
function roundsToPlaces(name: string, sqlName: string, wholeSqlName: string): FunctionDeclaration {
  return {
    name,
    neverFails: true,
    parameters: ['number', 'integer'],
    required: 1,
    returns: ([x]) => withMeaningOf(x!.type, arithmeticType([x!])),
    sql: (call, writer) => {
      const [x, places = constant(0n, INT, call.span)] = call.args as [Value, Value?];
      if (!isInteger(x.type) && constantNumber(places) === 0) {
        return sql`${trusted(wholeSqlName)}(${writer.value(convert(x, DOUBLE))})`;
      }
      const digits = constantNumber(places) ?? 0;
      if (!isInteger(x.type) && digits > 0 && digits <= 15 && isCheap(x)) {
        const limit = double(x.type.datatype === 'float' ? 1e5 : 1e13);
        return sql`${trusted(`tapwell.${sqlName}_to`)}(${writer.value(x)}, ${integer(digits)}, ${limit})`;
      }
      const count = writer.value(convert(places, INT));
      const result = sql`${trusted(sqlName)}(${asExactNumeric(x, writer)}, ${count})`;
      // `trunc` drops the zeros that rounding puts after the point.
      if (isWideInteger(x.type)) return sql`trunc(${result})`;
      return isInteger(x.type) ? sql`${result}::int8` : sql`${result}::float8`;
    },
  };
}

/** Tests whether a value is simple enough for PostgreSQL to inline a function that repeats it. */
function isCheap(root: Value): boolean {
  let count = 0;
  const isSimple = ({ kind }: Value) => ['column', 'conversion', 'unary', 'binary'].includes(kind);
  return !findValue(root, (value) => !isSimple(value) || ++count > 8);
}

/**
 * Converts a number to `numeric` by way of text, which keeps every digit. A direct cast keeps only
 * 15 digits of a double and 6 of a float.
 */
export function asExactNumeric(number: Value, writer: SqlWriter): Sql {
  const value = writer.value(number);
  return isInteger(number.type) ? sql`${value}::numeric` : sql`${value}::text::numeric`;
}

function modSql(call: Call, writer: SqlWriter): Sql {
  if (isInteger(call.type)) return callsSql('mod')(call, writer);
  const [x, y] = call.args.map((arg) =>
    arg.type.datatype === 'double'
      ? sql`tapwell.as_decimal(${writer.value(arg)})`
      : asExactNumeric(arg, writer),
  );
  return sql`mod(${x!}, ${y!})::float8`;
}

const REMAINDER: Operation = { name: 'remainder', sql: callsSql('tapwell.remainder') };

/**
 * Returns an operand of a test, with MOD in binary arithmetic if all the other numbers are whole.
 * A double lies on the same side of a whole number as its printed form, so the test is unchanged.
 */
export function withQuickMod(value: Value, test: Value): Value {
  if (value.kind !== 'call' || value.operation.sql !== modSql) return value;
  const [x, y] = value.args as [Value, Value];
  const numbers = [y, ...operandsOf(test).filter((other) => other !== value)].map(constantNumber);
  const areWhole = numbers.every(Number.isSafeInteger) && numbers[0] !== 0;
  if (x.type.datatype !== 'double' || !areWhole || !isCheap(x)) return value;
  return { ...value, operation: REMAINDER, args: [x, convert(y, DOUBLE)] };
}

/**
 * Guards against underflow only if the base is constant, as in `POWER(10, -0.4 * mag)`. With any
 * other base, the guard would slow the query.
 */
function powerSql(call: Call, writer: SqlWriter): Sql {
  const base = constantNumber(call.args[0]!);
  return callsSql(base !== undefined && base > 0 ? 'tapwell.power' : 'power')(call, writer);
}

function bitwise(name: string, operator: string, description: string): FunctionDeclaration {
  return {
    name,
    neverFails: true,
    parameters: ['integer', 'integer'],
    returns: LONG,
    sql: ({ args: [a, b] }, writer) =>
      sql`(${writer.value(a!)} ${trusted(operator)} ${writer.value(b!)})`,
    feature: udf(`${name}(a BIGINT, b BIGINT) -> BIGINT`, description),
  };
}

export const TO_RADIANS = onDoubles('RADIANS', RADIANS);
export const SQRT = onDoubles('SQRT', ([x]) => typeOfPower(x!, 0.5));
export const POWER: FunctionDeclaration = {
  ...onDoubles('POWER', ([x, y]) => typeOfPower(x!, constantNumber(y!)), { arity: 2 }),
  sql: powerSql,
};

export const MATH_FUNCTIONS: readonly FunctionDeclaration[] = [
  {
    name: 'ABS',
    neverFails: true,
    parameters: ['number'],
    returns: ([x]) => {
      const type = withUnit(signedType(x!.type), x!.type.unit);
      return { type, args: [convert(x!, type)] };
    },
    sql: callsSql('abs'),
  },
  roundsToInteger('CEILING', 'ceil'),
  roundsToInteger('FLOOR', 'floor'),
  roundsToPlaces('ROUND', 'round', 'tapwell.round'),
  roundsToPlaces('TRUNCATE', 'trunc', 'trunc'),
  {
    name: 'MOD',
    parameters: ['number', 'number'],
    returns: (given) => {
      const args = alignWideIntegers(given);
      const type = withUnit(arithmeticType(args), args[0]!.type.unit);
      return isInteger(type) ? { type, args: args.map((arg) => convert(arg, type)) } : type;
    },
    sql: modSql,
  },
  onDoubles('DEGREES', withUnit(DOUBLE, 'deg')),
  TO_RADIANS,
  onDoubles('EXP', DOUBLE, { sqlName: 'tapwell.exp' }),
  onDoubles('LOG', DOUBLE, { sqlName: 'ln' }),
  onDoubles('LOG10'),
  onDoubles('PI', DOUBLE, { arity: 0 }),
  POWER,
  SQRT,
  { ...onDoubles('RAND', DOUBLE, { arity: 0, sqlName: 'random' }), volatile: true },
  { ...onDoubles('RAND', DOUBLE, { sqlName: 'tapwell.seeded_random' }), volatile: true },
  ...['SIN', 'COS', 'TAN', 'COT'].map((name) => trigonometric(name)),
  ...['ASIN', 'ACOS'].map((name) => trigonometric(name, RADIANS)),
  { ...onDoubles('ATAN', RADIANS), neverFails: true },
  { ...onDoubles('ATAN2', RADIANS, { arity: 2 }), neverFails: true },
  {
    name: 'SIGN',
    neverFails: true,
    parameters: ['double'],
    returns: INT,
    sql: ({ args: [x] }, writer) => sql`sign(nullif(${writer.value(x!)}, 'NaN'))::int4`,
    feature: udf('SIGN(x DOUBLE PRECISION) -> INTEGER', '-1, 0 or 1, by the sign of x.'),
  },
  bitwise('BIT_AND', '&', 'The bits that are set in both a and b.'),
  bitwise('BIT_OR', '|', 'The bits that are set in a or b.'),
  bitwise('BIT_XOR', '#', 'The bits that are set in just one of a and b.'),
  {
    name: 'BIT_NOT',
    neverFails: true,
    parameters: ['integer'],
    returns: LONG,
    sql: ({ args: [a] }, writer) => sql`(~ ${writer.value(a!)})`,
    feature: udf('BIT_NOT(a BIGINT) -> BIGINT', 'The bits that are not set in a.'),
  },
];
