/**
 * Declares MOC, as DaCHS has it, and checks and writes the tests and the area of MOCs. A MOC is a
 * string with the xtype `moc`, so whatever works on text works on it too.
 */
import { memoize } from '../../base/memoize.js';
import { type Sql, sql, text } from '../../base/sql.js';
import { agree, type Frame, frameOfField } from '../../region/frames.js';
import { checkOrder, type Moc, printMoc, readMoc } from '../../region/moc.js';
import { constant, constantNumber, isStringLiteral } from '../check/constants.js';
import { findValue } from '../check/walk.js';
import {
  type Call,
  isAggregate,
  isCallOf,
  isVolatile,
  operandsOf,
  type Value,
} from '../checked.js';
import { coordinatesSql, formulaSql, shapeSql } from '../sql/geometry/values.js';
import { INT, isMoc, MOC, type ValueType } from '../value-type.js';
import type { MacroDeclaration, Operation, Site, SqlWriter } from './declaration.js';
import { inFrame } from './geometry-frames.js';
import { located } from './located.js';

/** Checks the text of a MOC that differs from row to row. */
export const MOC_OF_TEXT: Operation = {
  name: 'MOC of text',
  sql: ({ args }, writer) => sql`tapwell.canonical_moc(${writer.value(args[0]!)})`,
};

/** Takes an order, and a geometry or a MOC. */
export const MOC_AT_ORDER: Operation = {
  name: 'MOC at order',
  sql: (call, writer) => sql`tapwell.moc_text(${orderAndSource(call, writer)})`,
};

/** Stands for a MOC that a helper relation has already parsed. */
export const PARSED_MOC: Operation = {
  name: 'parsed MOC',
  sql: ({ args }, writer) => writer.value(args[0]!),
};

/** Parses a MOC in a subquery, which PostgreSQL runs again only when the MOC changes. */
export const MOC_PARSED_ONCE: Operation = {
  name: 'MOC parsed once',
  sql: ({ args }, writer) => sql`(SELECT ${rangesSql(args[0]!, writer)})`,
};

export const MOC_CONTAINS: Operation = {
  name: 'CONTAINS of a MOC',
  sql: ({ args: [inner, outer] }, writer) => sql`(${containsSql(inner!, outer!, writer)})::int4`,
};

/** The second argument is always a MOC. */
export const MOC_INTERSECTS: Operation = {
  name: 'INTERSECTS of a MOC',
  sql: ({ args: [other, moc] }, writer) => sql`(${intersectsSql(other!, moc!, writer)})::int4`,
};

const MOC_AREA: Operation = {
  name: 'AREA of a MOC',
  sql: ({ args }, writer) => sql`tapwell.moc_area(${rangesSql(args[0]!, writer)})`,
};

export const MOC_FUNCTIONS: readonly MacroDeclaration[] = [
  {
    name: 'MOC',
    parameters: ['string'],
    expand: ([source], site) => {
      const { span } = site;
      if (!isStringLiteral(source!)) {
        const type = isMoc(source!.type) ? { ...MOC, frame: frameOfField(source!.type) } : MOC;
        return callOf(MOC_OF_TEXT, [source!], type, site);
      }
      const moc = located(site, source.span, () => readMoc(source.value));
      return constant(printMoc(moc), MOC, span);
    },
    feature: {
      // pyvo looks for MOC under this type, which is DaCHS's, before it sends one.
      type: 'ivo://org.gavo.dc/std/exts#extra-adql-keywords',
      form: 'MOC',
      description:
        "A coverage for CONTAINS, INTERSECTS and AREA. MOC('1/1 2/12-14') reads the ASCII form, and " +
        'MOC(order, geometry) gives the HEALPix cells of that order that the geometry reaches.',
    },
  },
  {
    name: 'MOC',
    parameters: ['integer', 'geometryOrMoc'],
    expand: ([order, source], site) => {
      const number = constantNumber(order!);
      if (number !== undefined) located(site, order!.span, () => checkOrder(number));
      const args = [order!, inFrameOf(undefined, source!, site)];
      const type = isMoc(source!.type) ? { ...MOC, frame: frameOfField(source!.type) } : MOC;
      return callOf(MOC_AT_ORDER, args, type, site);
    },
  },
];

export function callOf(
  operation: Operation,
  args: readonly Value[],
  type: ValueType,
  { span }: Pick<Site, 'span'>,
): Call {
  return { kind: 'call', operation, args, type, span };
}

/** MOC 2.0 puts the sky's cells in ICRS, but a column's metadata may state another frame. */
export function frameOfMoc(moc: Value | undefined): Frame {
  return (moc && frameOfField(moc.type)) ?? 'ICRS';
}

/** Converts a geometry to the frame of a MOC. Cells cannot be converted. */
function inFrameOf(moc: Value | undefined, value: Value, site: Site): Value {
  return isMoc(value.type) ? value : inFrame(value, frameOfMoc(moc), site);
}

/** Checks CONTAINS or INTERSECTS, of which at least one argument is a MOC. */
export function mocTest(operator: 'contains' | 'intersects', a: Value, b: Value, site: Site): Call {
  const [other, moc] = isMoc(b.type) ? [a, b] : [b, a];
  if (isMoc(other.type) && !agree(frameOfMoc(a), frameOfMoc(b))) {
    const reason = `A MOC in the frame ${frameOfMoc(a)} cannot be compared with one in ${frameOfMoc(b)}`;
    site.fail('invalid-geometry', reason);
  }
  const [operation, args] =
    operator === 'contains' ? [MOC_CONTAINS, [a, b]] : [MOC_INTERSECTS, [other, moc]];
  const framed = args.map((arg) => inFrameOf(moc, arg, site));
  return callOf(operation, framed, INT, site);
}

export function mocArea(moc: Value, type: ValueType, site: Site): Call {
  return callOf(MOC_AREA, [moc], type, site);
}

const parse = memoize((literal: Value & { readonly value: string }) => readMoc(literal.value));

export function literalMocOf(value: Value): Moc | undefined {
  return isStringLiteral(value) ? parse(value) : undefined;
}

function containsSql(inner: Value, outer: Value, writer: SqlWriter): Sql {
  if (inner.type.kind === 'point') return intersectsSql(inner, outer, writer);
  const [a, b] = [operandSql(inner, writer), operandSql(outer, writer)];
  if (!isMoc(inner.type)) return sql`tapwell.within_moc(${a}, ${b})`;
  return isMoc(outer.type) ? sql`${a} <@ ${b}` : sql`tapwell.holds_moc(${b}, ${a})`;
}

function intersectsSql(other: Value, moc: Value, writer: SqlWriter): Sql {
  const ranges = rangesSql(moc, writer);
  if (other.type.kind === 'point') {
    const [lon, lat] = coordinatesSql(other, writer) ?? [];
    const position = lon && lat ? sql`${lon}, ${lat}` : shapeSql(other, writer);
    return sql`${ranges} @> tapwell.ivo_healpix_index(29, ${position})`;
  }
  const operand = operandSql(other, writer);
  return isMoc(other.type)
    ? sql`${operand} && ${ranges}`
    : sql`tapwell.intersects_moc(${operand}, ${ranges})`;
}

function operandSql(value: Value, writer: SqlWriter): Sql {
  return isMoc(value.type) ? rangesSql(value, writer) : formulaSql(value, writer);
}

function orderAndSource({ args: [order, source] }: Call, writer: SqlWriter): Sql {
  return sql`${writer.value(order!)}, ${operandSql(source!, writer)}`;
}

/** Writes a MOC as the `int8multirange` that the functions in migrations/functions/ take. */
export function rangesSql(moc: Value, writer: SqlWriter): Sql {
  const literal = literalMocOf(moc);
  if (literal) {
    const ranges = literal.ranges.map(([start, end]) => `[${start},${end})`);
    return sql`${text(`{${ranges.join()}}`)}::int8multirange`;
  }
  if (isCallOf(moc, PARSED_MOC, MOC_PARSED_ONCE)) return writer.value(moc);
  const source = isCallOf(moc, MOC_OF_TEXT) ? operandsOf(moc)[0]! : moc;
  const ranges =
    moc.kind === 'call' && moc.operation === MOC_AT_ORDER
      ? sql`tapwell.cover(${orderAndSource(moc, writer)})`
      : sql`tapwell.read_moc(${writer.value(source)})`;
  // PostgreSQL computes a function of constants once, but one of a subquery's result for each row.
  const isFromSubquery = isFixed(moc) && findValue(moc, ({ kind }) => kind === 'subquery');
  return isFromSubquery ? sql`(SELECT ${ranges})` : ranges;
}

/** Tests whether a value is the same for every row of every query around it. */
export function isFixed(value: Value): boolean {
  if (value.kind === 'subquery') return value.standsAlone === true;
  if (value.kind === 'column' || 'query' in value) return false;
  if (isAggregate(value) || isVolatile(value)) return false;
  return operandsOf(value).every(isFixed);
}
