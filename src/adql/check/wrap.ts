/** Wraps a checked query in another SELECT, to order it or to convert its columns. */
import type { DerivedSource, Query, Select, Value } from '../checked.js';
import type { Span } from '../syntax/tree.js';
import { isOutputAsText, type ValueType } from '../value-type.js';
import type { Context } from './context.js';
import { convert, needsConversion } from './conversion.js';

export function derivedSource(
  query: Query,
  span: Span,
  { budget }: Context,
  withId?: number,
): DerivedSource {
  return { kind: 'derived', id: budget.newId(span), query, withId };
}

/** Builds `SELECT * FROM source`. */
export function selectAll(source: DerivedSource, span: Span): Select {
  const columns = source.query.columns.map(({ name, generated, type }, index) => {
    const value: Value = { kind: 'column', source, index, type, span };
    return { name, generated, type, value };
  });
  const unchanged = { distinct: false, grouped: false, groupBy: [], orderBy: [] };
  return { kind: 'select', columns, from: [source], ...unchanged };
}

/**
 * Returns the outermost SELECT, which outputs wide integers and values of unknown type as text. A
 * DISTINCT query that is ordered by such a value is wrapped, because it could otherwise sort only by
 * that text, with 10 before 9.
 */
export function asResult(query: Query, span: Span, context: Context): Select {
  const wrapped = () => selectAll(derivedSource(query, span, context), span);
  if (query.kind !== 'select') return wrapped();
  if (!query.distinct || query.orderBy.every(({ value }) => !isOutputAsText(value.type))) {
    return query;
  }
  const select = wrapped();
  const orderBy = query.orderBy.map(({ value, descending }) => {
    const index = query.columns.findIndex((column) => column.value === value);
    return { value: select.columns[index]!.value, descending };
  });
  return { ...select, orderBy };
}

/**
 * Converts a query's columns in an outer SELECT, so that its own DISTINCT and ORDER BY see the
 * unconverted values.
 */
export function withColumnTypes(
  query: Query,
  types: readonly ValueType[],
  span: Span,
  context: Context,
): Query {
  if (!query.columns.some(({ type }, i) => needsConversion(type, types[i]!))) return query;
  const select = selectAll(derivedSource(query, span, context), span);
  const columns = select.columns.map((column, i) => {
    const value = convert(column.value, types[i]!);
    return { ...column, value, type: value.type };
  });
  return { ...select, columns };
}
