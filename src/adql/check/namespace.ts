/** Tracks the table and column names that a FROM clause, or a part of one, brings into scope. */
import { memoize } from '../../base/memoize.js';
import type { Table } from '../../model/table.js';
import type { DerivedSource, ResultColumn, TableSource, Value } from '../checked.js';
import type { Identifier, Span } from '../syntax/tree.js';
import { typeOfColumn } from '../value-type.js';
import { NameIndex } from './name-index.js';

/** A column in scope. Looking up the same column twice returns the same object. */
export interface Entry {
  readonly name: string;
  readonly generated: boolean;
  readonly value: Value;
  /** The name that messages use for the column's table. */
  readonly label: string;
}

export interface Namespace {
  readonly ranges: readonly Range[];
  /** It is false if a mistake has left some columns unknown. */
  readonly complete: boolean;
  find(name: Identifier): readonly Entry[];
  /** Lists the columns in the order of `SELECT *`. */
  all(): readonly Entry[];
}

/** The name by which a qualifier refers to a table: its alias, or else its own name and schema. */
export interface RangeName {
  readonly name: string;
  readonly schema?: string;
  /** The name that messages use. It is empty for the result of a set operation. */
  readonly label: string;
  readonly span: Span;
}

export interface Range extends RangeName {
  /** The source is absent if the table reference has a mistake. */
  readonly source?: TableSource | DerivedSource;
  readonly namespace: Namespace;
}

type IndexedColumn = ResultColumn & { readonly index: number };

const indexTableColumns = memoize(
  ({ columns }: Table) =>
    new NameIndex<IndexedColumn>(
      columns.map((column, index) => {
        const declared = typeOfColumn(column);
        const type = column.untyped ? { ...declared, kind: 'null' as const } : declared;
        return { name: column.name, generated: false, type, index };
      }),
    ),
);

export function sourceNamespace(name: RangeName, source: Range['source']): Namespace {
  const indexed = source ? indexColumns(source) : new NameIndex<IndexedColumn>([]);
  const entries = new Map<IndexedColumn, Entry>();
  const entryOf = (column: IndexedColumn): Entry => {
    let entry = entries.get(column);
    if (entry === undefined) {
      const { index, type, generated } = column;
      const value: Value = { kind: 'column', source: source!, index, type, span: name.span };
      entries.set(column, (entry = { name: column.name, generated, value, label: name.label }));
    }
    return entry;
  };
  const ranges: Range[] = [];
  const namespace: Namespace = {
    ranges,
    complete: source !== undefined,
    find: (column) => indexed.find(column).map(entryOf),
    all: () => indexed.items.map(entryOf),
  };
  ranges.push({ source, namespace, ...name });
  return namespace;
}

/** A column that NATURAL or USING merges, with the two columns that it replaces. */
export interface SharedColumn {
  readonly merged: Entry;
  readonly left: Entry;
  readonly right: Entry;
}

/**
 * Combines the namespaces of several FROM items. Each shared column is listed once, before the
 * others. A qualified name still refers to that side's own column.
 */
export function combineNamespaces(
  parts: readonly Namespace[],
  shared: readonly SharedColumn[] = [],
): Namespace {
  if (parts.length === 1) return parts[0]!;
  const merged = new NameIndex(shared.map((column) => column.merged));
  const covered = new Set(shared.flatMap(({ left, right }) => [left, right]));
  const uncovered = (entries: readonly Entry[]) => entries.filter((entry) => !covered.has(entry));
  return {
    ranges: parts.flatMap((part) => part.ranges),
    complete: parts.every((part) => part.complete),
    find: (name) => [...merged.find(name), ...parts.flatMap((part) => uncovered(part.find(name)))],
    all: () => [...merged.items, ...parts.flatMap((part) => uncovered(part.all()))],
  };
}

/**
 * Copies a value with the span at which the query refers to it. The shared column of a FULL JOIN
 * has operands, which get the span too.
 */
export function valueAt(value: Value, span: Span): Value {
  if (value.kind === 'conversion') return { ...value, operand: valueAt(value.operand, span), span };
  if (value.kind !== 'call') return { ...value, span };
  return { ...value, args: value.args.map((arg) => valueAt(arg, span)), span };
}

function indexColumns(source: TableSource | DerivedSource): NameIndex<IndexedColumn> {
  if (source.kind === 'derived') {
    return new NameIndex(source.query.columns.map((column, index) => ({ ...column, index })));
  }
  return indexTableColumns(source.table);
}
