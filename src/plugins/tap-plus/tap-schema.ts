/**
 * Rewrites queries on TAP_SCHEMA so that they agree with TAP+'s results and `/tables`, where a
 * timestamp has no xtype and a reserved word has no quotes.
 */
import { mapTree } from '../../adql/syntax/map-tree.js';
import { parse } from '../../adql/syntax/parse.js';
import type { Identifier, Query } from '../../adql/syntax/tree.js';
import { memoize } from '../../base/memoize.js';
import { delimit, isRegular, matches, quoteName, quoteString } from '../../model/identifiers.js';
import type { Catalog, Table } from '../../model/table.js';
import { adqlNameOf } from '../../model/table-names.js';

/** Matches the columns of TAP_SCHEMA that hold a name, spelt as a query would write it. */
const HOLDS_A_NAME = /^(schema|table|column)_name$|^(from|target)_(table|column)$/;

export function spellName(name: string): string {
  return isRegular(name) ? name : delimit(name);
}

/** Replaces each TAP_SCHEMA table in the query by a derived table of the same name. */
export function withTapPlusSchema(query: Query, catalog: Catalog): Query {
  return mapTree(query, (node) => {
    if (node.kind === 'column' || node.kind === 'allColumns') {
      const { qualifier } = node;
      return findTable(qualifier, catalog) ? { ...node, qualifier: qualifier.slice(-1) } : node;
    }
    // A sampled table is left for the checker to refuse.
    if (node.kind !== 'namedTable' || node.sample) return node;
    const table = findTable(node.name, catalog);
    if (table === undefined) return node;
    const { alias = node.name.at(-1)!, span } = node;
    return { kind: 'derivedTable', query: parse(selectFrom(table, catalog)), alias, span };
  });
}

function findTable(parts: readonly Identifier[], { tables }: Catalog): Table | undefined {
  const [name, schema] = parts.toReversed();
  if (schema === undefined || !matches(schema, 'TAP_SCHEMA')) return undefined;
  return tables.find((table) => table.origin === 'system' && matches(name!, table.name));
}

function selectFrom(table: Table, catalog: Catalog): string {
  const whens = respellings(catalog).map(
    ([from, to]) => `WHEN ${quoteString(from)} THEN ${quoteString(to)}`,
  );
  const items = table.columns.map(({ name }) => {
    if (name === 'xtype') return "NULLIF(xtype, 'timestamp') AS xtype";
    if (!HOLDS_A_NAME.test(name)) return quoteName(name);
    return `CASE ${name} ${whens.join(' ')} ELSE ${name} END AS ${name}`;
  });
  return `SELECT ${items.join(', ')} FROM ${adqlNameOf(table)}`;
}

/** Lists the names that TAP+ spells differently. TAP_SCHEMA's own `size` is always one. */
const respellings = memoize(({ tables }: Catalog): [standard: string, tapPlus: string][] => {
  const names = tables.flatMap(({ schema, name, columns }) => [
    [schema],
    [schema, name],
    ...columns.map((column) => [column.name]),
  ]);
  const spellings = new Map(
    names.map((parts) => [parts.map(quoteName).join('.'), parts.map(spellName).join('.')]),
  );
  return [...spellings].filter(([standard, tapPlus]) => standard !== tapPlus);
});
