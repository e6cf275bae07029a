/** Finds the links of IDs through ADQL, so that they show only what the caller could query. */
import type { FastifyRequest } from 'fastify';
import { isInteger, typeOfColumn } from '../../adql/value-type.js';
import type { ServerContext } from '../../http/context.js';
import { smallQuery } from '../../http/small-query.js';
import { delimit, quoteString } from '../../model/identifiers.js';
import { hasDatasets, linkIdOf, obsCoreColumn } from '../../model/links.js';
import type { Column, Table } from '../../model/table.js';
import { exactNameOf } from '../../model/table-names.js';
import { addFileLinks, type Link } from './file-links.js';
import type { LinkRow } from './response.js';

/** Holds the values of one row as text. A null or blank value is missing. */
type Row = ReadonlyMap<Column | undefined, string>;

/** Returns at least one row for each ID, in the order of the IDs. */
export async function findLinks(
  context: ServerContext,
  request: FastifyRequest,
  client: AbortController,
  table: Table,
  ids: readonly string[],
): Promise<LinkRow[]> {
  const id = linkIdOf(table)!;
  const { columns, linksOf } = linkReader(table);
  const selected = [...new Set([id, ...columns])];
  const list = selected.map(({ name }) => `CAST(${delimit(name)} AS VARCHAR)`).join(', ');

  /** Returns the links of the rows in which `value` is one of the `literals`, by the rows' IDs. */
  async function lookUp(value: string, literals: readonly string[]) {
    const found = new Map<string, Link[]>();
    if (literals.length === 0) return found;
    const adql = `SELECT DISTINCT ${list} FROM ${exactNameOf(table)} WHERE ${value} IN (${literals.join(', ')})`;
    for (const values of await smallQuery(context, request, client, adql)) {
      const cells = selected.map((column, at) => [column, values[at] as string] as const);
      const key = values[0] as string;
      if (!found.has(key)) found.set(key, []);
      found.get(key)!.push(...linksOf(new Map(cells.filter(([, text]) => text?.trim()))));
    }
    if (hasDatasets(table)) await addFileLinks(context, request, found);
    return found;
  }

  const literals = isInteger(typeOfColumn(id))
    ? ids.filter((text) => /^-?\d{1,40}$/.test(text))
    : ids.map(quoteString);
  const exact = await lookUp(delimit(id.name), literals);
  // The case of an IVOA identifier does not count. An index may serve only the exact one.
  const others = ids.filter(
    (text) => hasDatasets(table) && !exact.has(text) && /^ivo:/i.test(text),
  );
  const lowered = others.map((text) => quoteString(text.toLowerCase()));
  const loose = [...(await lookUp(`LOWER(${delimit(id.name)})`, lowered))];

  return ids.flatMap((ID) => {
    const lower = ID.toLowerCase();
    const links = exact.get(ID) ?? loose.find(([key]) => key.toLowerCase() === lower)?.[1];
    const reason = links ? 'There are no links for this ID.' : 'There is no such ID.';
    const missing = { semantics: '#this', error_message: `NotFoundFault: ${reason}` };
    return (links?.length ? links : [missing]).map((link) => ({ ID, ...link }));
  });
}

/** Lists the columns that a table's links are made from, with the function that makes them. */
function linkReader(table: Table) {
  const declared = table.columns.filter(({ link }) => link);
  const [url, format, type] = ['access_url', 'access_format', 'dataproduct_type'].map((name) =>
    hasDatasets(table) ? obsCoreColumn(table, name) : undefined,
  );
  const linksOf = (row: Row): Link[] => {
    const dataset = {
      access_url: url?.link ? undefined : row.get(url),
      description: 'The dataset.',
      semantics: '#this',
      content_type: row.get(format),
      content_qualifier: row.has(type) ? `#${row.get(type)!}` : undefined,
    };
    const others = declared.map((column) => ({
      access_url: row.get(column),
      description: column.description ?? column.name,
      semantics: column.link!.semantics,
      content_type: column.link!.contentType,
    }));
    return [dataset, ...others].filter(({ access_url }) => access_url !== undefined);
  };
  return { columns: [url, format, type, ...declared].filter((it) => it !== undefined), linksOf };
}
