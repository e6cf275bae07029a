/**
 * Defines the checked query tree, which the checker produces and the SQL writer reads. Every name
 * is resolved, every value has a type, and every conversion is a node. The tree is simpler than the
 * syntax tree: `*` is expanded, NATURAL and USING have become ON, and only a `Select` is ordered or
 * limited.
 */
import type { Field } from '../model/field.js';
import type { Column, Table } from '../model/table.js';
import type { Operation } from './functions/declaration.js';
import type { GeometryNode, HelperRows, SpatialFilter } from './geometry-nodes.js';
import type * as syntax from './syntax/tree.js';
import type { ValueType } from './value-type.js';

export interface CheckedQuery {
  /** The WITH queries, sorted so that each comes after those that it reads. */
  readonly with: readonly WithQuery[];
  readonly select: Select;
  /** The columns of the result, with distinct names. */
  readonly fields: readonly Field[];
  /** The tables that the query reads, uploads included, each once. */
  readonly tables: readonly Table[];
}

export interface WithQuery {
  readonly id: number;
  readonly query: Query;
}

export type Query = Select | SetOperation;

export interface ResultColumn {
  /** Two columns may share a name here. Only `CheckedQuery.fields` has distinct names. */
  readonly name: string;
  /** Whether the checker generated the name because the query has no alias for the column. */
  readonly generated: boolean;
  readonly type: ValueType;
}

export interface SelectColumn extends ResultColumn {
  readonly value: Value;
}

export interface Select {
  readonly kind: 'select';
  readonly distinct: boolean;
  readonly columns: readonly SelectColumn[];
  readonly from: readonly FromItem[];
  readonly where?: Value;
  /** Whether rows are merged, by GROUP BY, HAVING or an aggregate. */
  readonly grouped: boolean;
  /** A term here or in `orderBy` that is also selected is the same object in both places. */
  readonly groupBy: readonly Value[];
  readonly having?: Value;
  readonly orderBy: readonly OrderTerm[];
  readonly offset?: bigint;
  readonly top?: bigint;
}

export interface OrderTerm {
  readonly value: Value;
  readonly descending: boolean;
}

/** A UNION, EXCEPT or INTERSECT. The columns of both operands have the same SQL types. */
export interface SetOperation extends Pick<syntax.SetOperation, 'kind' | 'operator' | 'all'> {
  readonly columns: readonly ResultColumn[];
  readonly left: Query;
  readonly right: Query;
}

export type FromItem = Source | Join;

/**
 * A relation that has columns. Its `id` is unique in the query, and its SQL alias is made from it.
 */
export type Source = TableSource | DerivedSource | LateralSource;

export interface TableSource {
  readonly kind: 'table';
  readonly id: number;
  readonly table: Table;
  readonly sample?: Sample;
}

export interface Sample {
  readonly method: 'SYSTEM' | 'BERNOULLI';
  readonly percent: number;
  readonly seed?: number;
}

/** A subquery in FROM, or one use of a WITH query. */
export interface DerivedSource {
  readonly kind: 'derived';
  readonly id: number;
  readonly query: Query;
  /** The id of the WITH query that this reads. */
  readonly withId?: number;
  /** The table of the catalogue whose rows the query gives, as for `ivoa.ObsCore`. */
  readonly standsFor?: Table;
}

/**
 * A helper relation that the geometry rewrite adds: `LATERAL <rows> AS alias(<width> columns)`. It
 * may read the sources before it.
 */
export interface LateralSource {
  readonly kind: 'lateral';
  /** The id is negative, and is unique only within its own SELECT. */
  readonly id: number;
  readonly rows: HelperRows;
  readonly width: number;
}

export interface Join {
  readonly kind: 'join';
  readonly type: Exclude<syntax.Join['type'], 'CROSS'>;
  readonly left: FromItem;
  readonly right: FromItem;
  /** If the condition is absent, every pair of rows matches. */
  readonly on?: Value;
}

/** An expression or a condition. Its SQL has exactly the type `sqlTypeOf(value.type)`. */
export type Value =
  | Constant
  | ColumnValue
  | Conversion
  | Unary
  | Binary
  | Call
  | Case
  | ScalarSubquery
  | Logical
  | Comparison
  | Between
  | InList
  | InQuery
  | Like
  | IsNull
  | Exists
  | GeometryNode
  | SpatialFilter;

export interface Node<Kind extends string> {
  readonly kind: Kind;
  readonly type: ValueType;
  readonly span: syntax.Span;
}

/** A literal, or the result of signs and arithmetic that were applied to literals. */
export interface Constant extends Node<'constant'> {
  /**
   * An integer is a bigint, any other number is a number, and a timestamp is its SQL text in UTC.
   */
  readonly value: bigint | number | string | boolean | null;
  /** A decimal literal as written, since it may have more digits than `value`. */
  readonly digits?: string;
}

/**
 * A column of one source, which may belong to an outer query. A USING column resolves to the side
 * that always has a row. In a FULL JOIN it is a call of COALESCE instead.
 */
export interface ColumnValue extends Node<'column'> {
  readonly source: Source;
  /** The position among the source's columns, counted from 0. */
  readonly index: number;
}

/** Converts `operand` to the type of this node. */
export interface Conversion extends Node<'conversion'> {
  readonly operand: Value;
}

export interface Unary extends Node<'unary'> {
  readonly operator: '-' | '~' | 'NOT';
  readonly operand: Value;
}

export interface Binary extends Node<'binary'> {
  readonly operator: Exclude<syntax.Binary['operator'], '%'>;
  readonly left: Value;
  readonly right: Value;
}

export interface Call extends Node<'call'> {
  readonly operation: Operation;
  /** The list is empty for `COUNT(*)`. */
  readonly args: readonly Value[];
  /** Whether an aggregate was called with DISTINCT. */
  readonly distinct?: boolean;
}

export interface Case extends Node<'case'> {
  readonly operand?: Value;
  readonly branches: readonly { readonly when: Value; readonly then: Value }[];
  readonly otherwise?: Value;
}

export interface ScalarSubquery extends Node<'subquery'> {
  readonly query: Query;
  /** Whether it is known to read no column of the queries around it. */
  readonly standsAlone?: boolean;
}

export interface Logical extends Node<'logical'> {
  readonly operator: 'AND' | 'OR';
  readonly operands: readonly Value[];
}

/** Numbers of different types are compared as they are, which keeps their indexes usable. */
export interface Comparison extends Node<'comparison'> {
  readonly operator: syntax.Comparison['operator'];
  readonly left: Value;
  readonly right: Value;
}

/**
 * NOT BETWEEN, NOT IN, NOT LIKE and IS NOT NULL have no nodes. They are wrapped in a `Unary` NOT.
 */
export interface Between extends Node<'between'> {
  readonly value: Value;
  readonly low: Value;
  readonly high: Value;
}

export interface InList extends Node<'inList'> {
  readonly value: Value;
  readonly list: readonly Value[];
}

export interface InQuery extends Node<'inQuery'> {
  readonly value: Value;
  readonly query: Query;
}

export interface Like extends Node<'like'> {
  readonly operator: syntax.Like['operator'];
  readonly value: Value;
  readonly pattern: Value;
}

export interface IsNull extends Node<'isNull'> {
  readonly value: Value;
}

export interface Exists extends Node<'exists'> {
  readonly query: Query;
}

/** Returns the direct operands of a value. It does not look inside subqueries. */
export function operandsOf(value: Value): readonly Value[] {
  switch (value.kind) {
    case 'constant':
    case 'column':
    case 'subquery':
    case 'exists':
      return [];
    case 'conversion':
    case 'unary':
      return [value.operand];
    case 'binary':
    case 'comparison':
      return [value.left, value.right];
    case 'call':
    case 'geometry':
      return value.args;
    case 'spatialFilter':
      return [value.test];
    case 'case': {
      const branches = value.branches.flatMap(({ when, then }) => [when, then]);
      return [value.operand, ...branches, value.otherwise].filter((part) => part !== undefined);
    }
    case 'logical':
      return value.operands;
    case 'between':
      return [value.value, value.low, value.high];
    case 'inList':
      return [value.value, ...value.list];
    case 'like':
      return [value.value, value.pattern];
    case 'inQuery':
    case 'isNull':
      return [value.value];
  }
}

export function isCallOf(value: Value, ...operations: readonly Operation[]): boolean {
  return value.kind === 'call' && operations.includes(value.operation);
}

export function isAggregate(value: Value): boolean {
  return value.kind === 'call' && value.operation.aggregate === true;
}

export function isVolatile(value: Value): boolean {
  return value.kind === 'call' && value.operation.volatile === true;
}

/** Lists the sources in a FROM item, from left to right. */
export function sourcesOf(item: FromItem): Source[] {
  return item.kind === 'join' ? [...sourcesOf(item.left), ...sourcesOf(item.right)] : [item];
}

/** Returns a copy of a FROM item in which each source is replaced. */
export function mapSources(item: FromItem, replace: (source: Source) => FromItem): FromItem {
  if (item.kind !== 'join') return replace(item);
  return { ...item, left: mapSources(item.left, replace), right: mapSources(item.right, replace) };
}

/** Tests whether each row of a query comes from one row of its FROM clause, with no merging. */
export function keepsRows(query: Query): query is Select {
  return query.kind === 'select' && !query.distinct && !query.grouped;
}

/**
 * Returns the select-list expression that defines a column of a derived table or WITH query.
 * Returns undefined if that query merges rows.
 */
export function definitionOf({ source, index }: ColumnValue): Value | undefined {
  const transparent = source.kind === 'derived' && keepsRows(source.query);
  return transparent ? source.query.columns[index]!.value : undefined;
}

export interface Origin {
  readonly source: TableSource;
  readonly column: Column;
}

/**
 * Traces a value back to a column of the catalogue, through any subqueries that do not merge rows.
 * Such subqueries pass the column on unconverted, so `SqlWriter.stored` returns it in its `dbType`.
 */
export function originOf(value: Value | undefined): Origin | undefined {
  if (value?.kind !== 'column') return undefined;
  const { source, index } = value;
  if (source.kind !== 'table') return originOf(definitionOf(value));
  return { source, column: source.table.columns[index]! };
}

/**
 * Tests whether a value is a table's column, at most cast. PostgreSQL inlines a function of such
 * values. A view's column may stand for a costly expression, with which it would not.
 */
export function isTableColumn(value: Value): boolean {
  const origin = originOf(value.kind === 'conversion' ? value.operand : value);
  return origin !== undefined && origin.source.table.type !== 'view';
}
