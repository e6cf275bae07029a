/** Finds the result columns that hold a table's DataLink IDs, whatever the query calls them. */
import { linkIdOf } from '../model/links.js';
import type { Table } from '../model/table.js';
import type { CheckedQuery, Query, Value } from './checked.js';

export interface LinkId {
  /** The position among the result's columns. */
  readonly column: number;
  readonly table: Table;
}

export function findLinkIds({ select, tables }: CheckedQuery): LinkId[] {
  if (!tables.some(linkIdOf)) return [];
  // Without this, WITH queries that each read the one before twice would take exponential time.
  const known = new Map<object, Table | undefined>();

  function inQuery(query: Query, index: number): Table | undefined {
    if (query.kind === 'select') return inValue(query.columns[index]!.value);
    const column = query.columns[index]!;
    if (!known.has(column)) {
      const left = inQuery(query.left, index);
      const isMixed = query.operator === 'UNION' && left !== inQuery(query.right, index);
      known.set(column, isMixed ? undefined : left);
    }
    return known.get(column);
  }

  function inValue(value: Value): Table | undefined {
    // Cone search casts its id column to text, which leaves the ID as it is.
    if (value.kind === 'conversion' && value.type.kind === 'string') return inValue(value.operand);
    if (value.kind !== 'column') return undefined;
    const { source, index } = value;
    if (source.kind === 'lateral') return undefined;
    if (source.kind === 'derived' && !source.standsFor) return inQuery(source.query, index);
    const table = source.kind === 'table' ? source.table : source.standsFor!;
    return table.columns[index] === linkIdOf(table) ? table : undefined;
  }

  return select.columns.flatMap(({ value }, column) => {
    const table = inValue(value);
    return table ? [{ column, table }] : [];
  });
}
