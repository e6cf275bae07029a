/**
 * Defines how a function or a CAST type is declared. The checker, the SQL writer and the
 * capabilities document all read the same declaration.
 */
import type { ErrorCode } from '../../base/errors.js';
import { join, type Sql, sql, trusted } from '../../base/sql.js';
import type { Call, ColumnValue, Value } from '../checked.js';
import type { Span } from '../syntax/tree.js';
import type { GeometryKind, ValueType } from '../value-type.js';

export type Geometry = 'portable' | 'pgsphere';

/** Lets a function write the SQL of its arguments. */
export interface SqlWriter {
  readonly geometry: Geometry;
  /**
   * Returns SQL of type `sqlTypeOf(value.type)` that is safe to use as an operand without
   * parentheses. A point, circle or polygon is DALI's flat `float8[]` in degrees, and a region is
   * text. A string constant is an untyped literal. A value of unknown kind is not cast.
   */
  value(value: Value): Sql;
  /** Returns SQL for a column in its stored type, which is the `dbType` of `originOf(column)`. */
  stored(column: ColumnValue): Sql;
}

/** Describes what a `Call` node computes. A rewrite may define operations that ADQL cannot call. */
export interface Operation {
  readonly name: string;
  readonly aggregate?: boolean;
  /** Whether two calls with the same arguments may differ. Such a call must not be duplicated. */
  readonly volatile?: boolean;
  /** Whether no arguments can make it raise an error, so that it needs no guard. */
  readonly neverFails?: boolean;
  /** The operators that PostgreSQL counts for its own function of this name. The default is 1. */
  readonly plainCost?: number;
  /** Whether PostgreSQL's own function needs a cast for a `numeric` argument, which also counts. */
  readonly castsNumeric?: boolean;
  /** Writes the call as SQL of type `call.type`, following the rules of `SqlWriter.value`. */
  readonly sql: (call: Call, writer: SqlWriter) => Sql;
}

/** The kind of argument that a parameter accepts. NULL and values of unknown type fit any kind. */
export type Parameter =
  /** Any number, left in its own type. */
  | 'number'
  /** Any number, converted to a double. */
  | 'double'
  /** A number of an integer type, converted to a long. */
  | 'integer'
  /** Text. A timestamp is converted to ISO text, and a region is text already. */
  | 'string'
  /** A timestamp, or text that is converted to one. */
  | 'timestamp'
  | 'boolean'
  | GeometryKind
  | 'geometry'
  | 'geometryOrMoc'
  /** An array. Points, circles and polygons count as arrays. */
  | 'array'
  | 'any';

/** The call site: the part of the query that is being checked. */
export interface Site {
  readonly span: Span;
  /** Reports an error at this site, or at `span`, and stops checking the expression. */
  fail(code: ErrorCode, reason: string, details?: { span?: Span; hint?: string }): never;
}

/** The result type of a call, and the arguments that replace the ones in the query. */
export interface Resolution {
  readonly type: ValueType;
  readonly args: readonly Value[];
  /** Replaces the declared operation, if present. */
  readonly operation?: Operation;
}

/** An entry of TAPRegExt's `languageFeatures`. */
export interface Feature {
  readonly type: string;
  readonly form: string;
  readonly description?: string;
}

/**
 * Describes one way to call a function. If several have the same name, the checker picks the one
 * that fits the arguments best.
 */
export interface Overload {
  readonly name: string;
  readonly parameters: readonly Parameter[];
  /** The number of required arguments. By default, all of `parameters` are required. */
  readonly required?: number;
  /** Whether the last parameter may be repeated any number of times. */
  readonly repeats?: boolean;
  /** The entry in the capabilities document. Functions that ADQL requires have none. */
  readonly feature?: Feature;
}

/** Declares a function that has SQL of its own. */
export interface FunctionDeclaration extends Overload, Operation {
  /** Whether this is an aggregate whose SQL has no place for DISTINCT. */
  readonly refusesDistinct?: boolean;
  /**
   * The result type, or a function that computes it. The function receives arguments that already
   * fit `parameters`, and may check them further.
   */
  readonly returns: ValueType | ((args: readonly Value[], site: Site) => ValueType | Resolution);
}

/**
 * Declares a function that is shorthand for another expression. The checker replaces the call, so
 * the later stages treat it exactly like that expression, and use the same indexes for it.
 */
export interface MacroDeclaration extends Overload {
  /** Returns the expression. The arguments already fit `parameters`. */
  readonly expand: (args: readonly Value[], site: MacroSite) => Value;
}

export interface MacroSite extends Site {
  /** Checks a call of another function, as if the query had made it here. */
  call(name: string, args: readonly Value[]): Value;
  /** Checks an argument that must be a condition, or a string literal that holds one. */
  condition(argument: Value): Value;
}

export type Declaration = FunctionDeclaration | MacroDeclaration;

export interface CastDeclaration {
  /** The type's name in upper case, with single spaces between words. */
  readonly name: string;
  /** Checks `CAST(value AS name(parameters))`, and returns its checked node. */
  readonly cast: (value: Value, parameters: readonly Value[], site: Site) => Value;
}

/**
 * ADQL 2.1 says to write this in lower case, and that clients must ignore case. But TOPCAT 4.8 and
 * STILTS 3.4 find no functions unless it is spelt as in TAPRegExt 1.0.
 */
const TAPREGEXT = 'ivo://ivoa.net/std/TAPRegExt#features-';

/** These identify the optional features of ADQL 2.1, section 4. */
export const FEATURE_TYPES = {
  udf: `${TAPREGEXT}udf`,
  geometry: `${TAPREGEXT}adqlgeo`,
  string: `${TAPREGEXT}adql-string`,
  commonTable: `${TAPREGEXT}adql-common-table`,
  sets: `${TAPREGEXT}adql-sets`,
  type: `${TAPREGEXT}adql-type`,
  unit: `${TAPREGEXT}adql-unit`,
  offset: `${TAPREGEXT}adql-offset`,
} as const;

/** Returns the capabilities entry for a non-standard function, whose signature is `form`. */
export function udf(form: string, description?: string): Feature {
  return { type: FEATURE_TYPES.udf, form, ...(description && { description }) };
}

/** Returns a SQL writer that passes a call's arguments to the PostgreSQL function `name`. */
export function callsSql(name: string): Operation['sql'] {
  return ({ args, distinct }, writer) => {
    const list = join(args.map((arg) => writer.value(arg)));
    return sql`${trusted(name)}(${distinct ? sql`DISTINCT ${list}` : list})`;
  };
}
