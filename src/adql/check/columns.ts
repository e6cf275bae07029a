/** Resolves column names and table qualifiers, searching from the innermost SELECT outwards. */
import { quote } from '../../base/quote.js';
import { delimit, matches, spellName } from '../../model/identifiers.js';
import { schemaOf } from '../../model/table-lookup.js';
import type { SelectColumn, Value } from '../checked.js';
import type * as syntax from '../syntax/tree.js';
import { findUnquotedName } from './column-hints.js';
import type { Context, Scope, SelectList } from './context.js';
import { alternatives, MAX_CHOICES, type Mistakes } from './mistakes.js';
import { suggestName, written } from './name-index.js';
import { type Entry, type Namespace, type Range, valueAt } from './namespace.js';
import { sameValue } from './same-value.js';

/** Resolves a column reference. The returned `name` is the exact one, which the result uses. */
export function resolveColumn(
  reference: syntax.ColumnReference,
  context: Context,
): Pick<Entry, 'name' | 'generated' | 'value'> {
  const { qualifier, name, span } = reference;
  const { mistakes } = context;
  const scopes = scopesOf(context);
  for (const { namespace } of scopes) context.budget.spend(namespace.ranges.length, span);
  const namespaces =
    qualifier.length > 0
      ? [resolveRange(qualifier, context).namespace]
      : scopes.map((scope) => scope.namespace);

  for (const [depth, namespace] of namespaces.entries()) {
    const entry = findColumn(name, namespace, mistakes);
    if (entry) return { ...entry, value: valueAt(entry.value, span) };
    if (depth === 0 && qualifier.length === 0) {
      const { selected, clause } = scopes[0]!;
      const column = selected && clause !== 'WHERE' && findSelected(name, selected, mistakes);
      if (column) return column;
    }
  }
  refuseUnquotedName(name, namespaces, mistakes);
  const hint = hintForUnknownColumn(reference, namespaces, scopes[0]!);
  return failNoColumn(name, namespaces[0]!, mistakes, hint);
}

/**
 * Finds a column by name. Returns undefined only if the column certainly does not exist. If an
 * earlier mistake leaves that open, it abandons the expression.
 */
export function findColumn(
  name: syntax.Identifier,
  namespace: Namespace,
  mistakes: Mistakes,
): Entry | undefined {
  const found = namespace.find(name);
  if (found.length > 1) {
    const reason = `More than one column is called ${written(name)}`;
    mistakes.fail(
      'ambiguous-name',
      reason,
      name.span,
      hintForAmbiguity(found.slice(0, MAX_CHOICES)),
    );
  }
  return found[0] ?? (namespace.complete ? undefined : mistakes.abandon());
}

/** Reports `V-Mag` as one mistake, where it would otherwise be two unknown columns. */
function refuseUnquotedName(
  part: syntax.Identifier,
  namespaces: readonly Namespace[],
  mistakes: Mistakes,
): void {
  const found = findUnquotedName(mistakes.source, part.span, namesIn(namespaces));
  if (found === undefined) return;
  const reason = `${mistakes.quote(found.span)} is not read as one name`;
  mistakes.fail('unknown-column', reason, found.span, found.hint);
}

export function failNoColumn(
  name: syntax.Identifier,
  namespace: Namespace,
  mistakes: Mistakes,
  advice = suggestName(name.text, namesIn([namespace])),
): never {
  if (namespace.ranges.length === 0) {
    const hint = advice ?? 'This SELECT has no FROM clause.';
    return mistakes.fail('unknown-column', `No column ${written(name)}`, name.span, hint);
  }
  const labels = namespace.ranges
    .slice(0, MAX_CHOICES)
    .map(({ label }) => (label ? quote(label) : 'the result'));
  const reason = `No column ${written(name)} in ${alternatives(labels)}`;
  return mistakes.fail('unknown-column', reason, name.span, advice ?? listColumns(namespace));
}

function listColumns(namespace: Namespace): string {
  const names = [...new Set(namesIn([namespace]))];
  const shown = names.slice(0, MAX_CHOICES).map((name) => quote(spellName(name)));
  const rest = names.length - shown.length;
  return `Use ${alternatives(rest > 0 ? [...shown, `one of ${rest} more`] : shown)}.`;
}

/** Finds the item of the select list that has this name. */
export function findSelected(
  name: syntax.Identifier,
  { columns, failed }: SelectList,
  mistakes: Mistakes,
): SelectColumn | undefined {
  if (failed.some((alias) => alias !== undefined && matches(name, alias))) mistakes.abandon();
  const [first, ...others] = columns.filter((column) => matches(name, column.name));
  if (others.some((other) => !sameValue(other.value, first!.value))) {
    const reason = `More than one selected column is called ${written(name)}`;
    const hint = 'Qualify it with its table, or use its position.';
    mistakes.fail('ambiguous-name', reason, name.span, hint);
  }
  return first;
}

export function resolveRange(qualifier: readonly syntax.Identifier[], context: Context): Range {
  const name = qualifier.at(-1)!;
  const schema = schemaOf(qualifier.slice(0, -1));
  const span = { start: qualifier[0]!.span.start, end: name.span.end };
  const isNamed = (range: Range) =>
    matches(name, range.name) &&
    (!schema || (range.schema !== undefined && matches(schema, range.schema)));

  const scopes = scopesOf(context);
  for (const { namespace } of scopes) {
    const found = namespace.ranges.filter(isNamed);
    if (found.length === 1) return found[0]!;
    if (found.length > 1) {
      const reason = `More than one table in FROM is called ${written(...qualifier)}`;
      context.mistakes.fail('ambiguous-name', reason, span, 'Give each its own alias.');
    }
  }
  const ranges = scopes.flatMap(({ namespace }) => namespace.ranges);
  // FROM has an unknown table, and this qualifier may be its correct spelling.
  if (ranges.some((range) => !range.source && range.schema !== undefined)) {
    context.mistakes.abandon();
  }
  refuseUnquotedName(
    name,
    scopes.map(({ namespace }) => namespace),
    context.mistakes,
  );
  const place = scopes[0]!.clause === 'ON' ? 'this join' : 'FROM';
  const reason = `No table ${written(...qualifier)} in ${place}`;
  return context.mistakes.fail('unknown-table', reason, span, suggestRange(name, ranges));
}

/** Lists the enclosing scopes, from the innermost outwards. */
export function scopesOf({ scope }: Context): Scope[] {
  const scopes = [];
  for (let next = scope; next; next = next.outer) scopes.push(next);
  return scopes;
}

export function isColumnOf({ namespace }: Pick<Scope, 'namespace'>, value: Value): boolean {
  return value.kind === 'column' && namespace.ranges.some(({ source }) => source === value.source);
}

function hintForAmbiguity(found: readonly Entry[]): string {
  const differIn = (key: 'name' | 'label') =>
    new Set(found.map((entry) => entry[key])).size === found.length;
  if (differIn('label')) {
    const choices = found.map(({ label, name }) => quote(`${label}.${spellName(name)}`));
    return `Write ${alternatives(choices)}.`;
  }
  if (!differIn('name')) return 'Give each its own alias.';
  const choices = found.map(({ name }) => quote(delimit(name)));
  return `They differ only in case, so use quotes: ${alternatives(choices)}.`;
}

function hintForUnknownColumn(
  { name, qualifier }: syntax.ColumnReference,
  namespaces: readonly Namespace[],
  { selected, clause }: Scope,
): string | undefined {
  const aliases = qualifier.length > 0 ? [] : (selected?.columns.map((item) => item.name) ?? []);
  if (clause === 'WHERE' && aliases.some((alias) => matches(name, alias))) {
    return 'WHERE cannot use an alias of the select list; repeat its expression.';
  }
  return (
    suggestName(name.text, [...namesIn(namespaces), ...aliases]) ??
    (name.delimited && qualifier.length === 0 ? 'A string takes single quotes.' : undefined)
  );
}

function suggestRange(name: syntax.Identifier, ranges: readonly Range[]): string {
  if (ranges.length === 0) return 'This SELECT has no FROM clause.';
  const aliased = ranges.find(
    ({ source }) => source?.kind === 'table' && matches(name, source.table.name),
  );
  if (aliased) return `Here that table is called ${quote(aliased.label)}.`;
  const names = ranges.map((range) => range.name);
  if (names[0] === '')
    return 'The columns of a set operation or bracketed query take no qualifier.';
  const labels = ranges.slice(0, MAX_CHOICES).map(({ label }) => quote(label));
  return suggestName(name.text, names) ?? `Use ${alternatives(labels)}.`;
}

function namesIn(namespaces: readonly Namespace[]): string[] {
  return namespaces.flatMap((namespace) => namespace.all().map(({ name }) => name));
}
