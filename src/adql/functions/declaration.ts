/** How a function or a CAST target is declared, once, for checker, translator and capabilities. */
import type { ErrorCode } from '../../base/errors.js';
import { join, type Sql, sql, trusted } from '../../base/sql.js';
import type { Call, ColumnValue, Value } from '../checked.js';
import type { Span } from '../syntax/tree.js';
import type { GeometryKind, ValueType } from '../value-type.js';

export type Geometry = 'portable' | 'pgsphere';

/** What the translator lends to the SQL of a function. */
export interface SqlWriter {
  readonly geometry: Geometry;
  /**
   * SQL of type `sqlTypeOf(value.type)`, safe as an operand without further brackets. A point,
   * circle or polygon is DALI's flat `float8[]` in degrees, and a region is text. A string
   * constant is a bare literal, and a value of unknown kind has whatever type it has.
   */
  value(value: Value): Sql;
  /** A column as it is stored: in the `dbType` of `originOf(column)`, where there is one. */
  stored(column: ColumnValue): Sql;
}

/** What a `Call` node does. A rewrite may make its own, for SQL that no query can ask for. */
export interface Operation {
  readonly name: string;
  readonly aggregate?: boolean;
  /** Whether two calls with the same arguments may differ, so that none may be written twice. */
  readonly volatile?: boolean;
  /** Must keep the promises of `SqlWriter.value`, for the type `call.type`. */
  readonly sql: (call: Call, writer: SqlWriter) => Sql;
}

/** What an argument must be. NULL and values of unknown type are converted to fit any of them. */
export type Parameter =
  /** Any number, left in its own type. */
  | 'number'
  /** Any number, converted to a double. */
  | 'double'
  /** A number of an integer type, converted to a long. */
  | 'integer'
  /** Text. A timestamp gives its ISO text, and a region its own. */
  | 'string'
  /** Text is converted. */
  | 'timestamp'
  | 'boolean'
  | GeometryKind
  | 'geometry'
  /** Points, circles and polygons are arrays too. */
  | 'array'
  | 'any';

/** The place in the query that is being checked. */
export interface Site {
  readonly span: Span;
  /** Reports a mistake, here unless `span` says otherwise, and gives up on this expression. */
  fail(code: ErrorCode, reason: string, details?: { span?: Span; hint?: string }): never;
}

/** A result type, with the arguments that the call is to have in place of those given. */
export interface Resolution {
  readonly type: ValueType;
  readonly args: readonly Value[];
  /** Where the call is to be of another operation than the declared one. */
  readonly operation?: Operation;
}

/** An entry of TAPRegExt's `languageFeatures`. */
export interface Feature {
  readonly type: string;
  readonly form: string;
  readonly description?: string;
}

/** Several declarations of one name are overloads: the one that the arguments fit best is taken. */
export interface FunctionDeclaration extends Operation {
  readonly parameters: readonly Parameter[];
  /** How many arguments must be given; all of `parameters` unless said otherwise. */
  readonly required?: number;
  /** Whether the last parameter may be given any number of times. */
  readonly repeats?: boolean;
  /** As a function, it sees arguments that already fit `parameters`, and may check them further. */
  readonly returns: ValueType | ((args: readonly Value[], site: Site) => ValueType | Resolution);
  /** Absent for what every ADQL service has. */
  readonly feature?: Feature;
}

export interface CastDeclaration {
  /** In capitals, words one space apart. */
  readonly name: string;
  /** Checks `CAST(value AS name(parameters))`, and gives the node that stands for it. */
  readonly cast: (value: Value, parameters: readonly Value[], site: Site) => Value;
}

/**
 * ADQL 2.1 asks for lower case, and for clients to ignore case. TOPCAT 4.8 and STILTS 3.4 do not,
 * and find no functions unless it is spelt as in TAPRegExt 1.0.
 */
const TAPREGEXT = 'ivo://ivoa.net/std/TAPRegExt#features-';

/** ADQL 2.1, section 4. */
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

/** The feature for a function that is not in the standard; `form` is its signature. */
export function udf(form: string, description?: string): Feature {
  return { type: FEATURE_TYPES.udf, form, ...(description && { description }) };
}

/** The SQL of an operation that hands its arguments to one PostgreSQL function. */
export function callsSql(name: string): Operation['sql'] {
  return ({ args, distinct }, writer) => {
    const list = join(args.map((arg) => writer.value(arg)));
    return sql`${trusted(name)}(${distinct ? sql`DISTINCT ${list}` : list})`;
  };
}
