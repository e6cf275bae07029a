/** Builds declarations for the functions and CAST types that the operator defines in settings. */
import { TapwellError } from '../../base/errors.js';
import { integer, join, type Sql, sql, text, trusted } from '../../base/sql.js';
import { isReserved } from '../../model/reserved-words.js';
import { parameterAt, takes } from '../check/call.js';
import { convert } from '../check/conversion.js';
import type { Value } from '../checked.js';
import {
  DOUBLE,
  isInteger,
  isShape,
  REGION,
  sqlTypeOf,
  UNKNOWN,
  type ValueType,
} from '../value-type.js';
import {
  type CastDeclaration,
  type FunctionDeclaration,
  type Operation,
  type Overload,
  type Parameter,
  type Site,
  udf,
} from './declaration.js';
import { compilePattern } from './pattern.js';
import { normaliseType, parseSignature, type Signature } from './signature.js';
import { kindOfType, typeNamed } from './type-names.js';

export interface FunctionSetting {
  /** The signature, written as `name(param TYPE, ...) -> TYPE`. The result type is optional. */
  readonly signature: string;
  readonly description?: string;
  /**
   * SQL with `$1`, `$2` and so on, or a function of each argument's SQL in parentheses. By default,
   * the PostgreSQL function of the same name is called.
   */
  readonly translation?: string | ((args: string[]) => string);
  /** Whether the function computes one value from a group of rows, as a median does. */
  readonly aggregate?: boolean;
}

export interface CastTypeSetting {
  readonly name: string;
  /** The ADQL type of the result. Without it the type is unknown. */
  readonly returns?: string;
  /** SQL with `$1` for the value and `$2` onwards for parameters. The default is SQL's own CAST. */
  readonly translation?: string;
}

const PARAMETER_OF_KIND = {
  numeric: 'number',
  string: 'string',
  geometry: 'geometry',
  unknown: 'any',
} as const;

/** Maps parameters to the four kinds above, which are all that overloads can differ by. */
const BROAD_KINDS: Partial<Record<Parameter, Parameter>> = {
  double: 'number',
  integer: 'number',
  timestamp: 'string',
  point: 'geometry',
  circle: 'geometry',
  polygon: 'geometry',
  region: 'geometry',
};

export function declareFunction(
  { signature, description, translation, aggregate }: FunctionSetting,
  earlier: readonly Overload[],
): FunctionDeclaration {
  const refuse = failureReporter(`the function \`${signature}\``);
  const { name, parameters: declared, returns } = parseSignature(signature);
  if (isReserved(name)) refuse(`\`${name}\` is a reserved word`);

  const types = declared.map(({ type }) => typeNamed(type));
  const parameters = declared.map(({ type }, i) =>
    types[i]!.kind === 'timestamp' ? 'timestamp' : PARAMETER_OF_KIND[kindOfType(type)],
  );
  if (earlier.some((other) => clashes(other, name, parameters))) {
    refuse('a function of that name already takes such arguments');
  }
  const type = typeNamed(returns);
  const form = `${name}(${declared.map((each) => `${each.name} ${each.type}`).join(', ')})`;
  return {
    name,
    parameters,
    aggregate,
    refusesDistinct: translation !== undefined,
    returns: (args) => ({ type, args: args.map((arg, i) => asDeclared(arg, types[i]!)) }),
    sql:
      translation === undefined
        ? callsOwnName(name, declared)
        : translatedBy(translatorOf(translation, declared.length, refuse)),
    feature: udf(`${form} -> ${returns}`, description),
  };
}

export function declareCastType(
  setting: CastTypeSetting,
  earlier: readonly CastDeclaration[],
): CastDeclaration {
  const refuse = failureReporter(`the CAST type \`${setting.name}\``);
  const name = normaliseType(setting.name);
  if (!/^[A-Z]\w*( [A-Z]\w*)*$/.test(name)) refuse('its name must be plain words');
  if (earlier.some((other) => other.name === name)) refuse('there already is one of that name');
  const type = setting.returns === undefined ? UNKNOWN : typeNamed(setting.returns);
  const pattern =
    setting.translation === undefined ? undefined : compilePattern(setting.translation, refuse);
  return {
    name,
    cast: (value, parameters, site) => {
      const args = pattern ? [value, ...parameters] : [value];
      if (pattern && args.length < pattern.arity) {
        site.fail('type-mismatch', `${name} lacks parameter ${args.length} in its brackets`);
      }
      const target = pattern ? sql`` : typeWithModifiers(name, parameters, site);
      const operation: Operation = {
        name: `CAST ${name} ${target}`,
        sql: translatedBy(pattern?.fill ?? (([operand]) => sql`CAST(${operand!} AS ${target})`)),
      };
      return { kind: 'call', operation, args, type, span: site.span };
    },
  };
}

function failureReporter(subject: string): (cause: string) => never {
  return (cause) => {
    throw new TapwellError('bad-setting', `Cannot declare ${subject}: ${cause}.`);
  };
}

function clashes(other: Overload, name: string, parameters: readonly Parameter[]) {
  const broad = (parameter: Parameter) => BROAD_KINDS[parameter] ?? parameter;
  return (
    other.name.toUpperCase() === name.toUpperCase() &&
    takes(other, parameters.length) &&
    parameters.every((parameter, i) => broad(parameter) === broad(parameterAt(other, i)))
  );
}

/**
 * Converts an argument to its declared type, so that the operator's SQL can rely on that type. It
 * is not converted if that would round it.
 */
function asDeclared(arg: Value, declared: ValueType): Value {
  const { type } = arg;
  if (declared.kind === 'region' && isShape(type)) return convert(arg, REGION);
  if (type.kind === 'null') return convert(arg, declared);
  if (declared.kind !== 'number') return arg;
  if (isInteger(declared)) return isInteger(type) ? convert(arg, declared) : arg;
  return type.datatype === declared.datatype ? arg : convert(arg, DOUBLE);
}

function translatorOf(
  translation: NonNullable<FunctionSetting['translation']>,
  count: number,
  refuse: (cause: string) => never,
): (args: Sql[]) => Sql {
  if (typeof translation === 'function') return (args) => trusted(translation(args));
  const { arity, fill } = compilePattern(translation, refuse);
  if (arity > count) refuse(`its translation names \`$${arity}\`, but it has no such argument`);
  return fill;
}

function translatedBy(translate: (args: Sql[]) => Sql): Operation['sql'] {
  return ({ args, type }, writer) => {
    return castResult(translate(args.map((arg) => sql`(${writer.value(arg)})`)), type);
  };
}

/**
 * Writes a call of the PostgreSQL function `name`. PostgreSQL does not pass a double to a `real` or
 * `numeric` parameter, so such an argument is sent as `numeric`, which it converts to any of the
 * three. Nothing is rounded if the function really takes a double.
 */
function callsOwnName(name: string, declared: Signature['parameters']): Operation['sql'] {
  return ({ args, distinct, type }, writer) => {
    const list = args.map((arg, i) =>
      arg.type.datatype === 'double' &&
      /^(REAL|FLOAT4|NUMERIC|DECIMAL)\b[^[]*$/.test(declared[i]!.type)
        ? sql`${writer.value(arg)}::text::numeric`
        : writer.value(arg),
    );
    return castResult(
      sql`${trusted(name)}(${distinct ? sql`DISTINCT ` : sql``}${join(list)})`,
      type,
    );
  };
}

function castResult(result: Sql, type: ValueType): Sql {
  return type.kind === 'unknown' ? sql`(${result})` : sql`(${result})::${sqlTypeOf(type)}`;
}

/** Writes a type with its modifiers, which PostgreSQL requires to be constants. */
function typeWithModifiers(name: string, parameters: readonly Value[], site: Site): Sql {
  const modifiers = parameters.map((parameter) => {
    if (parameter.kind !== 'constant' || parameter.value === null) {
      return site.fail('type-mismatch', `A parameter of ${name} must be a literal`, parameter);
    }
    const { value } = parameter;
    return typeof value === 'bigint' ? integer(value) : text(String(value));
  });
  return modifiers.length > 0 ? sql`${trusted(name)}(${join(modifiers)})` : trusted(name);
}
