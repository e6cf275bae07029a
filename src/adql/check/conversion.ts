/** Converts values between types, and finds the common type of several values. */
import type { Datatype } from '../../model/field.js';
import { sameUnit } from '../../model/units/index.js';
import { agree, frameOfField, hasStcsName, mostDefinite } from '../../region/frames.js';
import { type Constant, originOf, type Value } from '../checked.js';
import type { Site } from '../functions/declaration.js';
import { geometryNode } from '../geometry-nodes.js';
import {
  describeType,
  DOUBLE,
  isGeometry,
  isInteger,
  isUntyped,
  isWideInteger,
  REGION,
  sqlTypeOf,
  textFrom,
  UNKNOWN,
  type ValueType,
  WIDE_INTEGER,
  withMeaningOf,
} from '../value-type.js';
import { constant, isStringLiteral, readLiteral, restate } from './constants.js';
import { alignWideIntegers, textTypeOf } from './wide-integers.js';

/** The common type of two datatypes heads the first of these rows that lists both. */
const WIDENINGS: readonly (readonly [holder: Datatype, ...held: Datatype[]])[] = [
  ['boolean', 'bit'],
  ['unicodeChar', 'char'],
  ['short', 'unsignedByte'],
  ['int', 'short', 'unsignedByte'],
  ['long', 'int', 'short', 'unsignedByte'],
  ['float', 'short', 'unsignedByte'],
  ['double', 'float', 'long', 'int', 'short', 'unsignedByte'],
  ['doubleComplex', 'floatComplex'],
];

/**
 * Converts a value to the SQL type of `type`. Returns the same node if it already has that type.
 */
export function convert(value: Value, type: ValueType): Value {
  const changes = needsConversion(value.type, type) || needsFrameInText(value, type);
  return changes ? cast(value, type) : value;
}

/** Converts a value to exactly `type`, even if the SQL type stays the same. */
export function cast(value: Value, type: ValueType): Value {
  const { span } = value;
  if (value.kind === 'constant') {
    if (value.value === null) return constant(null, type, span);
    const restated = value.type.kind === 'number' && type.kind === 'number' && restate(value, type);
    if (restated) return restated;
  }
  if (!isGeometry(value.type) || type.kind !== 'string') {
    return { kind: 'conversion', operand: value, type, span };
  }
  // DALI's numbers cannot state a frame, so the type keeps it in case the text is parsed again.
  const framed = { ...type, frame: frameOfField(value.type) };
  return needsFrameInText(value, type)
    ? geometryNode('regionText', [value], framed, span)
    : { kind: 'conversion', operand: value, type: framed, span };
}

/** Tests whether a region must state its frame to become a string. Stored text is left as it is. */
function needsFrameInText(value: Value, { kind }: ValueType): boolean {
  if (value.type.kind !== 'region' || kind !== 'string') return false;
  return hasStcsName(value.type.frame) && originOf(value) === undefined;
}

export function needsConversion(from: ValueType, to: ValueType): boolean {
  if (isUntyped(to)) return false;
  return isUntyped(from) || sqlTypeOf(from) !== sqlTypeOf(to);
}

export function isText({ kind }: ValueType): boolean {
  return kind === 'string' || kind === 'region';
}

/**
 * Chooses the type to which the other values are converted. Literals and untyped values lead only
 * if there is nothing else.
 */
export function leadingType(values: readonly Value[]): ValueType {
  const leader =
    values.find((value) => !isUntyped(value.type) && !isConstant(value)) ??
    values.find((value) => !isUntyped(value.type) && !isStringLiteral(value)) ??
    values.find(({ type }) => type.kind === 'unknown') ??
    values.find(isStringLiteral);
  return (leader ?? values[0]!).type;
}

/** Converts the branches of CASE, or the arguments of a function like COALESCE, to one type. */
export function unify(
  given: readonly Value[],
  what: string,
  site: Site,
): { type: ValueType; args: Value[] } {
  const values = alignWideIntegers(given);
  const leader = leadingType(values);
  const read = values.map(
    (value) => (isStringLiteral(value) && readLiteral(value, leader, site)) || value,
  );
  const [first, ...others] = read.toSorted((a, b) => +isConstant(a) - +isConstant(b));
  let { type } = first!;
  for (const value of others) {
    if (!isConstant(first!) && fitsWithoutWidening(value, type)) type = withoutNullValue(type);
    else type = commonType(type, value.type) ?? failToMix(type, value, what, site);
  }
  const args = read.map((value) => convert(value, type));
  return {
    type: read.every((value) => hasSameLabels(value, first!)) ? type : withoutLabels(type),
    args,
  };
}

function hasSameLabels(value: Value, { type }: Value): boolean {
  const { ucd, description } = value.type;
  return isConstant(value) || (ucd === type.ucd && description === type.description);
}

/** Drops the UCD, utype and description: `GREATEST(ra, dec)` is in degrees, but is not an RA. */
function withoutLabels({ ucd, utype, description, ...type }: ValueType): ValueType {
  return type;
}

function isConstant(value: Value): value is Constant {
  return value.kind === 'constant';
}

/**
 * Tests whether a constant fits `type` without widening it, so that `COALESCE(a_float, 99.9)` stays
 * a float. A decimal literal never becomes an integer, because that would change the meaning of
 * division.
 */
function fitsWithoutWidening(value: Value, type: ValueType): boolean {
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
 * Returns the type that can hold the values of both types, or undefined if there is none. It takes
 * its annotations from `a` (ADQL 2.1, section 4.6). If the units disagree it has none, because no
 * unit or description would be true of every value.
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

/** Drops the number that stands for NULL, because another operand may hold it as a real value. */
function withoutNullValue({ nullValue, ...type }: ValueType): ValueType {
  return type;
}

function commonStorage(a: ValueType, b: ValueType): ValueType | undefined {
  if (isWideInteger(a) !== isWideInteger(b)) return commonWithWideInteger(a, b);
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
  const frame = agree(a.frame, b.frame) ? mostDefinite([a.frame, b.frame]) : undefined;
  return { kind: a.kind, datatype, arraysize, xtype, frame, isDecimal: a.isDecimal ?? b.isDecimal };
}

function commonWithWideInteger(a: ValueType, b: ValueType): ValueType | undefined {
  if (a.kind !== b.kind) return commonStorage(textTypeOf(a), textTypeOf(b));
  if (!isInteger(a) || !isInteger(b)) return DOUBLE;
  return { ...WIDE_INTEGER, isDecimal: a.isDecimal ?? b.isDecimal };
}

function commonDatatype(a: Datatype, b: Datatype): Datatype | undefined {
  return a === b ? a : WIDENINGS.find((held) => held.includes(a) && held.includes(b))?.[0];
}

/** Only the last dimension may differ. Returns null if another one does. */
function commonArraysize(a: ValueType, b: ValueType): string | undefined | null {
  if (a.arraysize === b.arraysize) return a.arraysize;
  const [ours, theirs] = [a, b].map(({ arraysize = '' }) => arraysize.replace(/[^x]*$/, '*'));
  return ours === theirs ? ours : null;
}
