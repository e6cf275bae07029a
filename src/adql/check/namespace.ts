/** The table and column names that a FROM clause, or a part of one, puts in sight. */
import { memoize } from '../../base/memoize.js';
import type { Table } from '../../model/table.js';
import type { DerivedSource, ResultColumn, TableSource, Value } from '../checked.js';
import type { Identifier, Span } from '../syntax/tree.js';
import { typeOfField } from '../value-type.js';
import { NameIndex } from './name-index.js';

/** A column in sight. Looking up the same column twice gives the same object. */
export interface Entry {
  readonly name: string;
  readonly generated: boolean;
  readonly value: Value;
  /** How messages call its table. */
  readonly label: string;
}

export interface Namespace {
  readonly ranges: readonly Range[];
  /** False where a mistake has left some columns unknown. */
  readonly complete: boolean;
  find(name: Identifier): readonly Entry[];
  /** In the order of `SELECT *`. */
  all(): readonly Entry[];
}

/** What a qualifier can name: a table by its alias, or else by its own name and schema. */
export interface RangeName {
  readonly name: string;
  readonly schema?: string;
  /** How messages call it; empty for the result of a set operation. */
  readonly label: string;
  readonly span: Span;
}

export interface Range extends RangeName {
  /** Absent after a mistake. */
  readonly source?: TableSource | DerivedSource;
  readonly namespace: Namespace;
}

type Slot = ResultColumn & { readonly index: number };

const slotsOfTable = memoize(
  ({ columns }: Table) =>
    new NameIndex<Slot>(
      columns.map((column, index) => {
        return { name: column.name, generated: false, type: typeOfField(column), index };
      }),
    ),
);

export function sourceNamespace(name: RangeName, source: Range['source']): Namespace {
  const slots = source ? slotsOf(source) : new NameIndex<Slot>([]);
  const entries = new Map<Slot, Entry>();
  const entryOf = (slot: Slot): Entry => {
    let entry = entries.get(slot);
    if (entry === undefined) {
      const { index, type, generated } = slot;
      const value: Value = { kind: 'column', source: source!, index, type, span: name.span };
      entries.set(slot, (entry = { name: slot.name, generated, value, label: name.label }));
    }
    return entry;
  };
  const ranges: Range[] = [];
  const namespace: Namespace = {
    ranges,
    complete: source !== undefined,
    find: (column) => slots.find(column).map(entryOf),
    all: () => slots.items.map(entryOf),
  };
  ranges.push({ source, namespace, ...name });
  return namespace;
}

/** A column of NATURAL or USING, and the two that it stands for. */
export interface SharedColumn {
  readonly merged: Entry;
  readonly left: Entry;
  readonly right: Entry;
}

/** Shared columns come once and first; a qualified name still reaches each side's own. */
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

/** An entry's value where a query names it. That of a FULL JOIN's shared column has parts. */
export function valueAt(value: Value, span: Span): Value {
  if (value.kind === 'conversion') return { ...value, operand: valueAt(value.operand, span), span };
  if (value.kind !== 'call') return { ...value, span };
  return { ...value, args: value.args.map((arg) => valueAt(arg, span)), span };
}

function slotsOf(source: TableSource | DerivedSource): NameIndex<Slot> {
  if (source.kind === 'derived') {
    return new NameIndex(source.query.columns.map((column, index) => ({ ...column, index })));
  }
  return slotsOfTable(source.table);
}
