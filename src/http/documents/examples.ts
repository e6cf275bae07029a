/** Builds the page of example queries, as XHTML with RDFa (DALI 1.1, 2.3; TAP 1.1, 2.6). */
import { check } from '../../adql/check/check.js';
import { AdqlError } from '../../adql/error.js';
import { parse } from '../../adql/syntax/parse.js';
import type { NamedTable } from '../../adql/syntax/tree.js';
import { levelsOf } from '../../adql/syntax/walk.js';
import { element, textElement } from '../../base/xml.js';
import type { Example } from '../../config/settings.js';
import { matches } from '../../model/identifiers.js';
import { listedNameOf } from '../../model/listed-names.js';
import type { Catalog } from '../../model/table.js';
import { matchingTables } from '../../model/table-lookup.js';
import type { ServerContext } from '../context.js';

/** This example is always included, so that every service has at least one. */
const LIST_TABLES: Example = {
  name: 'List the tables',
  description: 'TAP_SCHEMA describes everything that this service offers.',
  query: 'SELECT table_name, description\nFROM TAP_SCHEMA.tables\nORDER BY table_index',
};

export function examplesDocument(context: ServerContext, catalog: Catalog): string {
  const title = `${context.settings.title}: example queries`;
  const given = [context.settings, ...context.plugins].flatMap(({ examples = [] }) => examples);
  // An example would give away a restricted table, even one that is unpublished for the moment.
  const mayHide = context.queryContext.catalog.hasRestrictions || context.users.exist;
  const shown = given.filter(({ query }) => !mayHide || !needsMissingTable(query, catalog));
  const examples = [...shown, LIST_TABLES].map(({ name, description, query }, index) => {
    const id = `example-${index + 1}`;
    return element(
      'div',
      { id, resource: `#${id}`, typeof: 'example' },
      textElement('h2', name, { property: 'name' }),
      textElement('p', description),
      textElement('pre', query.trim(), { property: 'query' }),
      ...tablesOf(query, context, catalog).map((table) =>
        element('p', {}, 'Table: ', textElement('span', table, { property: 'table' })),
      ),
    );
  });
  const body = [textElement('h1', title), ...examples].join('\n');
  return element(
    'html',
    { xmlns: 'http://www.w3.org/1999/xhtml', lang: 'en' },
    element('head', {}, textElement('title', title)),
    element('body', { vocab: 'http://www.ivoa.net/rdf/examples#' }, body),
  );
}

function needsMissingTable(adql: string, { tables }: Catalog): boolean {
  const nodes = [...levelsOf(parse(adql))].flat();
  const local = nodes.flatMap((node) => (node.kind === 'query' ? node.with : []));
  const exists = ({ name }: NamedTable) =>
    matchingTables(tables, name).length > 0 ||
    (name.length === 1
      ? local.some((query) => matches(name[0]!, query.name.text))
      : matches(name[0]!, 'TAP_UPLOAD'));
  return nodes.some((node) => node.kind === 'namedTable' && !exists(node));
}

/** Returns the tables that a query reads, or none if it needs an upload or a missing table. */
function tablesOf(query: string, { language }: ServerContext, catalog: Catalog): string[] {
  try {
    const { tables } = check(parse(query), query, { catalog, language });
    return [...new Set(tables.map((table) => listedNameOf(table, catalog)))];
  } catch (error) {
    if (error instanceof AdqlError) return [];
    throw error;
  }
}
