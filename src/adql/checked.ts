/**
 * The resolved tree, which the checker gives and the translator takes. Every name is resolved,
 * every value has a type, and every conversion is a node. It is also simpler than the syntax:
 * `*` is expanded, NATURAL and USING have become ON, and only a `Select` is ordered or limited.
 */
import type { Field } from '../model/field.js';
import type { Column, Table } from '../model/table.js';
import type { Operation } from './functions/declaration.js';
import type * as syntax from './syntax/tree.js';
import type { ValueType } from './value-type.js';

export interface CheckedQuery {
  /** In an order in which each comes after those that it reads. */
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
  /** Not always distinct: only `CheckedQuery.fields` promises that. */
  readonly name: string;
  /** Whether the checker made the name up, for want of an alias. */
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
  /** A term here or in `orderBy` that is also selected is the very same object. */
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

/** The columns of both operands have the same SQL types. */
export interface SetOperation extends Pick<syntax.SetOperation, 'kind' | 'operator' | 'all'> {
  readonly columns: readonly ResultColumn[];
  readonly left: Query;
  readonly right: Query;
}

export type FromItem = Source | Join;

/** What a column can belong to. Its `id` is unique in the whole query, and makes its SQL alias. */
export type Source = TableSource | DerivedSource | LateralSource;

export interface TableSource {
  readonly kind: 'table';
  readonly id: number;
  readonly table: Table;
}

/** A subquery in FROM, or one use of a WITH query. */
export interface DerivedSource {
  readonly kind: 'derived';
  readonly id: number;
  readonly query: Query;
  /** The id of the WITH query that this reads. */
  readonly withId?: number;
}

/**
 * A helper relation that a rewrite adds: `LATERAL <rows> AS alias(<width> columns)`. The SQL of
 * `rows` is a set-returning call or a bracketed query, and may read the sources before it.
 */
export interface LateralSource {
  readonly kind: 'lateral';
  /** Negative, and unique only in its own SELECT. */
  readonly id: number;
  readonly rows: Call;
  readonly width: number;
}

export interface Join {
  readonly kind: 'join';
  readonly type: Exclude<syntax.Join['type'], 'CROSS'>;
  readonly left: FromItem;
  readonly right: FromItem;
  /** Without it, every pair of rows matches. */
  readonly on?: Value;
}

/** Values and conditions alike. The SQL for one has exactly the type `sqlTypeOf(value.type)`. */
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
  | Exists;

interface Node<Kind extends string> {
  readonly kind: Kind;
  readonly type: ValueType;
  readonly span: syntax.Span;
}

/** A literal, or signs and arithmetic on literals, already worked out. */
export interface Constant extends Node<'constant'> {
  /** An integer is a bigint, any other number a number, a timestamp its SQL text in UTC. */
  readonly value: bigint | number | string | boolean | null;
  /** A decimal literal as written, since it may have more digits than `value`. */
  readonly digits?: string;
}

/**
 * A column of one source, perhaps of an outer query. A USING column is that of the side which
 * always has a row, or for a FULL JOIN a call of COALESCE.
 */
export interface ColumnValue extends Node<'column'> {
  readonly source: Source;
  /** Among the source's columns, from 0. */
  readonly index: number;
}

/** To the node's own type. */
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
  /** Empty for `COUNT(*)`. */
  readonly args: readonly Value[];
  /** For an aggregate. */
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

/** NOT BETWEEN, NOT IN, NOT LIKE and IS NOT NULL are a `Unary` NOT of these. */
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

/** The values that `value` is directly made of, without those inside a subquery. */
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
      return value.args;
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

export function isVolatile(value: Value): boolean {
  return value.kind === 'call' && value.operation.volatile === true;
}

/** The sources in a FROM item, from left to right. */
export function sourcesOf(item: FromItem): Source[] {
  return item.kind === 'join' ? [...sourcesOf(item.left), ...sourcesOf(item.right)] : [item];
}

/** A FROM item with each of its sources replaced. */
export function mapSources(item: FromItem, replace: (source: Source) => FromItem): FromItem {
  if (item.kind !== 'join') return replace(item);
  return { ...item, left: mapSources(item.left, replace), right: mapSources(item.right, replace) };
}

/** Whether each row of a query is one row of its FROM clause, with no merging. */
export function keepsRows(query: Query): query is Select {
  return query.kind === 'select' && !query.distinct && !query.grouped;
}

/** The select-list expression behind a column of a derived table or WITH query that keeps rows. */
export function definitionOf({ source, index }: ColumnValue): Value | undefined {
  const transparent = source.kind === 'derived' && keepsRows(source.query);
  return transparent ? source.query.columns[index]!.value : undefined;
}

export interface Origin {
  readonly source: TableSource;
  readonly column: Column;
}

/**
 * The catalogue's column that a value is, through any number of subqueries that keep rows. Those
 * hand it on as it is stored, so `SqlWriter.stored` gives it in its `dbType`.
 */
export function originOf(value: Value | undefined): Origin | undefined {
  if (value?.kind !== 'column') return undefined;
  const { source, index } = value;
  if (source.kind !== 'table') return originOf(definitionOf(value));
  return { source, column: source.table.columns[index]! };
}
