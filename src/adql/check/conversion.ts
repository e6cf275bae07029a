/** Converts values, and finds the one type in which several can share a column or a result. */
import type { Datatype } from '../../model/field.js';
import { agree, frameOfField, mostDefinite } from '../../region/frames.js';
import type { Constant, Value } from '../checked.js';
import type { Site } from '../functions/declaration.js';
import { sameUnit } from '../units/index.js';
import {
  describeType,
  isGeometry,
  isInteger,
  isUntyped,
  REGION,
  sqlTypeOf,
  textFrom,
  UNKNOWN,
  type ValueType,
  withMeaningOf,
} from '../value-type.js';
import { constant, isStringLiteral, readLiteral, restate } from './constants.js';

/** Two datatypes meet in the first of these that holds both. */
const HOLDERS: readonly (readonly [holder: Datatype, ...held: Datatype[]])[] = [
  ['boolean', 'bit'],
  ['unicodeChar', 'char'],
  ['short', 'unsignedByte'],
  ['int', 'short', 'unsignedByte'],
  ['long', 'int', 'short', 'unsignedByte'],
  ['float', 'short', 'unsignedByte'],
  ['double', 'float', 'long', 'int', 'short', 'unsignedByte'],
  ['doubleComplex', 'floatComplex'],
];

/** `value` in the SQL type of `type`; the very same node if it already has that. */
export function convert(value: Value, type: ValueType): Value {
  return needsConversion(value.type, type) ? cast(value, type) : value;
}

/** `value` with exactly `type`. */
export function cast(value: Value, type: ValueType): Value {
  const { span } = value;
  if (value.kind === 'constant') {
    if (value.value === null) return constant(null, type, span);
    const restated = value.type.kind === 'number' && type.kind === 'number' && restate(value, type);
    if (restated) return restated;
  }
  return { kind: 'conversion', operand: value, type, span };
}

export function needsConversion(from: ValueType, to: ValueType): boolean {
  if (isUntyped(to)) return false;
  return isUntyped(from) || sqlTypeOf(from) !== sqlTypeOf(to);
}

export function isText({ kind }: ValueType): boolean {
  return kind === 'string' || kind === 'region';
}

/** The type that the others must suit: literals and untyped values give way to any other. */
export function leadingType(values: readonly Value[]): ValueType {
  const leader =
    values.find((value) => !isUntyped(value.type) && !isConstant(value)) ??
    values.find((value) => !isUntyped(value.type) && !isStringLiteral(value)) ??
    values.find(({ type }) => type.kind === 'unknown') ??
    values.find(isStringLiteral);
  return (leader ?? values[0]!).type;
}

/** Brings the branches of CASE, or the arguments of COALESCE and its like, to one type. */
export function unify(
  values: readonly Value[],
  what: string,
  site: Site,
): { type: ValueType; args: Value[] } {
  const leader = leadingType(values);
  const read = values.map(
    (value) => (isStringLiteral(value) && readLiteral(value, leader, site)) || value,
  );
  const [first, ...others] = read.toSorted((a, b) => +isConstant(a) - +isConstant(b));
  let { type } = first!;
  for (const value of others) {
    if (!isConstant(first!) && leavesTypeAlone(value, type)) type = withoutNullValue(type);
    else type = commonType(type, value.type) ?? failToMix(type, value, what, site);
  }
  const args = read.map((value) => convert(value, type));
  return {
    type: read.every((value) => meansTheSame(value, first!)) ? type : withoutLabels(type),
    args,
  };
}

function meansTheSame(value: Value, { type }: Value): boolean {
  const { ucd, description } = value.type;
  return isConstant(value) || (ucd === type.ucd && description === type.description);
}

/** `GREATEST(ra, dec)` is in degrees, but is no right ascension. */
function withoutLabels({ ucd, utype, description, ...type }: ValueType): ValueType {
  return type;
}

function isConstant(value: Value): value is Constant {
  return value.kind === 'constant';
}

/**
 * `COALESCE(a_float, 99.9)` stays a float. But a decimal never becomes an integer, since division
 * would then change its meaning.
 */
function leavesTypeAlone(value: Value, type: ValueType): boolean {
  if (!isConstant(value) || value.type.kind !== 'number' || type.kind !== 'number') return false;
  return (isInteger(value.type) || !isInteger(type)) && restate(value, type) !== undefined;
}

function failToMix(type: ValueType, value: Value, what: string, site: Site): never {
  return site.fail('type-mismatch', `${what} mixes ${describeMix(type, value.type)}`, {
    span: value.span,
  });
}

export function describeMix(a: ValueType, b: ValueType): string {
  if (isGeometry(a) && isGeometry(b)) return 'two coordinate frames';
  if (a.kind !== b.kind) return `${describeType(a)} with ${describeType(b)}`;
  return 'arrays of different types or shapes';
}

/**
 * The type that holds the values of both, or nothing. It means what `a` means (ADQL 2.1, section
 * 4.6), unless the units disagree: then no unit or description would be true of every value.
 */
export function commonType(a: ValueType, b: ValueType): ValueType | undefined {
  if (a.kind === 'unknown' || b.kind === 'unknown') return UNKNOWN;
  if (a.kind === 'null') return b;
  if (b.kind === 'null') return a;
  const type = commonStorage(a, b);
  if (type === undefined) return undefined;
  if (a.unit && b.unit && !sameUnit(a.unit, b.unit)) return type;
  return withMeaningOf(a, withMeaningOf(b, type));
}

/** Another value's rows may hold this one's stand-in for NULL as a true number. */
function withoutNullValue({ nullValue, ...type }: ValueType): ValueType {
  return type;
}

function commonStorage(a: ValueType, b: ValueType): ValueType | undefined {
  if (isGeometry(a) && !agree(frameOfField(a), frameOfField(b))) return undefined;
  // Only a region's text can hold shapes of several kinds.
  if (a.kind !== b.kind && isGeometry(a) && isGeometry(b)) {
    return { ...REGION, frame: mostDefinite([a, b].map(frameOfField)) };
  }
  if (a.kind !== b.kind) return isText(a) && isText(b) ? textFrom([a, b]) : undefined;
  const arraysize = commonArraysize(a, b);
  if (arraysize === null) return undefined;
  const datatype = commonDatatype(a.datatype, b.datatype);
  if (datatype === undefined || (a.xtype === 'timestamp') !== (b.xtype === 'timestamp'))
    return undefined;
  const xtype = a.xtype === b.xtype || a.kind === 'region' ? a.xtype : undefined;
  return { kind: a.kind, datatype, arraysize, xtype, frame: mostDefinite([a.frame, b.frame]) };
}

function commonDatatype(a: Datatype, b: Datatype): Datatype | undefined {
  return a === b ? a : HOLDERS.find((held) => held.includes(a) && held.includes(b))?.[0];
}

/** Only the last dimension may differ; null says that another does. */
function commonArraysize(a: ValueType, b: ValueType): string | undefined | null {
  if (a.arraysize === b.arraysize) return a.arraysize;
  const [ours, theirs] = [a, b].map(({ arraysize = '' }) => arraysize.replace(/[^x]*$/, '*'));
  return ours === theirs ? ours : null;
}
