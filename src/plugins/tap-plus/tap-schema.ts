/**
 * Rewrites queries on TAP_SCHEMA so that they agree with TAP+'s results and `/tables`, where a
 * timestamp has no xtype and a reserved word has no quotes.
 */
import { mapTree } from '../../adql/syntax/map-tree.js';
import { parse } from '../../adql/syntax/parse.js';
import type { Identifier, NamedTable, Query } from '../../adql/syntax/tree.js';
import { levelsOf } from '../../adql/syntax/walk.js';
import { memoize } from '../../base/memoize.js';
import { delimit, matches, quoteName, quoteString, spellName } from '../../model/identifiers.js';
import { columnSpeller, listedNameOf } from '../../model/listed-names.js';
import { isReserved } from '../../model/reserved-words.js';
import type { Catalog, Table } from '../../model/table.js';
import { matchingTables } from '../../model/table-lookup.js';
import { adqlNameOf } from '../../model/table-names.js';
import type { RewriteContext } from '../../query/request.js';

/** Matches the columns of TAP_SCHEMA that hold a name, spelt as a query would write it. */
const HOLDS_A_NAME = /^(schema|table|column)_name$|^(from|target)_(table|column)$/;

/** Replaces each TAP_SCHEMA table in the query by a derived table of the same name. */
export function withTapPlusSchema(query: Query, { catalog, uploads }: RewriteContext): Query {
  const findTable = (parts: readonly Identifier[]) => {
    const [table, other] = [catalog.tables, uploads].flatMap((list) => matchingTables(list, parts));
    return table?.origin === 'system' && other === undefined ? table : undefined;
  };
  const scopes = withScopes(query);
  const isWithQuery = ({ name: [name, more], span }: NamedTable) =>
    more === undefined &&
    scopes.some((s) => s.start <= span.start && span.end <= s.end && matches(name!, s.name.text));
  return mapTree(query, (node) => {
    if (node.kind === 'column' || node.kind === 'allColumns') {
      const { qualifier } = node;
      return findTable(qualifier) ? { ...node, qualifier: qualifier.slice(-1) } : node;
    }
    // A sampled table is left for the checker to refuse.
    if (node.kind !== 'namedTable' || node.sample) return node;
    const table = findTable(node.name);
    if (table === undefined || isWithQuery(node)) return node;
    const { alias = node.name.at(-1)!, span } = node;
    return { kind: 'derivedTable', query: parse(selectFrom(table, catalog)), alias, span };
  });
}

/** Lists the WITH queries, each with the part of the text in which it hides a table's bare name. */
function withScopes(query: Query) {
  return [...levelsOf(query)]
    .flat()
    .flatMap((node) =>
      node.kind === 'query'
        ? node.with.map(({ name, span }) => ({ name, start: span.end, end: node.span.end }))
        : [],
    );
}

function selectFrom(table: Table, catalog: Catalog): string {
  const whens = respellings(catalog).map(
    ([from, to]) => `WHEN ${quoteString(from)} THEN ${quoteString(to)}`,
  );
  const items = table.columns.map(({ name }) => {
    if (name === 'xtype') return "NULLIF(xtype, 'timestamp') AS xtype";
    if (!HOLDS_A_NAME.test(name)) return quoteName(name);
    const respelt = `CASE ${name} ${whens.join(' ')} ELSE ${name} END`;
    const twins = name.includes('column') ? twinTests(name, catalog) : [];
    if (twins.length === 0) return `${respelt} AS ${name}`;
    return `CASE WHEN ${twins.join(' OR ')} THEN ${name} ELSE ${respelt} END AS ${name}`;
  });
  return `SELECT ${items.join(', ')} FROM ${adqlNameOf(table)}`;
}

/** Lists the names that TAP+ spells differently. TAP_SCHEMA's own `size` is always one. */
const respellings = memoize((catalog: Catalog): [standard: string, tapPlus: string][] => {
  const pairs = catalog.tables.flatMap((table): [string, string][] => [
    [listedNameOf(table, catalog), listedNameOf(table, catalog, spellName)],
    ...[table.schema, ...table.columns.map(({ name }) => name)].map((name): [string, string] => [
      quoteName(name),
      spellName(name),
    ]),
  ]);
  return [...new Map(pairs)].filter(([standard, tapPlus]) => standard !== tapPlus);
});

/** Lists the reserved words that keep their quotes, since a column differs from them only in case. */
const reservedTwins = memoize((catalog: Catalog) =>
  catalog.tables.flatMap((table) => {
    const spell = columnSpeller(table.columns, spellName);
    return table.columns
      .filter(({ name }) => isReserved(name) && spell(name) !== name)
      .map(({ name }) => ({ table: listedNameOf(table, catalog), column: delimit(name) }));
  }),
);

/** A row of `key_columns` names no table, so there such a word keeps its quotes in every table. */
function twinTests(name: string, catalog: Catalog): string[] {
  return reservedTwins(catalog).map(({ table, column }) => {
    const test = `${name} = ${quoteString(column)}`;
    return name === 'column_name' ? `${test} AND table_name = ${quoteString(table)}` : test;
  });
}
