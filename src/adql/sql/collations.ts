/**
 * Chooses a collation where text columns of different collations meet, which PostgreSQL would
 * refuse. Text that meets no other collation keeps its own, and so keeps its order and its indexes.
 */
import { memoize } from '../../base/memoize.js';
import { type Sql, sql, trusted } from '../../base/sql.js';
import type { Collation } from '../../model/table.js';
import { replaceOperands } from '../check/replace.js';
import { operandsOf, originOf, type Query, type SetOperation, type Value } from '../checked.js';
import type { Operation } from '../functions/declaration.js';
import { sqlTypeOf } from '../value-type.js';

export const DEFAULT_COLLATION = sql`"default"`;

/** Returns the value with a collation stated for its text operands, if they need one. */
export function withCollation(value: Value): Value {
  if (value.kind === 'column' || value.kind === 'constant') return value;
  const collations = collationsMeetingIn(value);
  // PostgreSQL before 18 cannot match patterns in a nondeterministic collation.
  const isRefused = value.kind === 'like' && collations.some(({ deterministic }) => !deterministic);
  if (collations.length < 2 && !isRefused) return value;
  const name = collations.every(({ deterministic }) => deterministic)
    ? indexedCollation(value)
    : undefined;
  const operation = collate(name ?? DEFAULT_COLLATION);
  return replaceOperands(value, (operand) => {
    const { type, span } = operand;
    const isCollated = collationOf(operand).length > 0 || value.kind === 'inQuery';
    return isCollated ? { kind: 'call', operation, args: [operand], type, span } : operand;
  });
}

/** Tests whether the operands of a set operation have different collations in one column. */
export function hasMixedCollations(query: SetOperation, index: number): boolean {
  return collationsOfOperands(query, index).length > 1;
}

function collate(name: Sql): Operation {
  return {
    name: `COLLATE ${name}`,
    sql: ({ args }, writer) => sql`(${writer.value(args[0]!)} COLLATE ${name})`,
  };
}

/** Deterministic collations agree on equality, so an equality uses that of its largest indexed table. */
function indexedCollation(value: Value): Sql | undefined {
  if (value.kind !== 'comparison' || value.operator !== '=') return undefined;
  const [largest] = [value.left, value.right]
    .flatMap((operand) => originOf(operand) ?? [])
    .filter(({ column }) => column.indexed && column.collation?.usable)
    .sort((a, b) => (b.source.table.rowCount ?? 0) - (a.source.table.rowCount ?? 0));
  return largest && trusted(largest.column.collation!.name);
}

/** Returns a value's own collation as a list of one, or an empty list for the default. */
function collationOf(value: Value): readonly Collation[] {
  // Arrays of strings have a collation too.
  return sqlTypeOf(value.type).startsWith('text') ? collationOfText(value) : [];
}

const collationOfText = memoize((value: Value): readonly Collation[] => {
  if (value.kind === 'subquery') return collationOfColumn(value.query, 0);
  if (value.kind !== 'column') return unlessMixed(collationsMeetingIn(value));
  const { source, index } = value;
  if (source.kind === 'derived') return collationOfColumn(source.query, index);
  const collation = source.kind === 'table' && source.table.columns[index]!.collation;
  return collation ? [collation] : [];
});

function collationsMeetingIn(value: Value): readonly Collation[] {
  const own = operandsOf(value).flatMap((operand) =>
    operand.kind === 'constant' ? [] : collationOf(operand),
  );
  return distinct(value.kind === 'inQuery' ? [...own, ...collationOfColumn(value.query, 0)] : own);
}

function collationOfColumn(query: Query, index: number): readonly Collation[] {
  if (query.kind === 'select') return collationOf(query.columns[index]!.value);
  return unlessMixed(collationsOfOperands(query, index));
}

function collationsOfOperands({ left, right }: SetOperation, index: number): readonly Collation[] {
  return distinct([left, right].flatMap((operand) => collationOfColumn(operand, index)));
}

/** Where collations were mixed, the default has been stated. */
function unlessMixed(collations: readonly Collation[]): readonly Collation[] {
  return collations.length > 1 ? [] : collations;
}

function distinct(collations: readonly Collation[]): readonly Collation[] {
  if (collations.length < 2) return collations;
  return [...new Map(collations.map((collation) => [collation.name, collation])).values()];
}
