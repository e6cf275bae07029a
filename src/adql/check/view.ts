/** Expands a table that a plugin defines by a query on other tables. */
import type { Table } from '../../model/table.js';
import type { Query } from '../checked.js';
import { parse } from '../syntax/parse.js';
import type { Span } from '../syntax/tree.js';
import { typeOfColumn } from '../value-type.js';
import type { Context } from './context.js';
import { convert } from './conversion.js';
import { checkQuery } from './query.js';
import { derivedSource, selectAll } from './wrap.js';

/** Returns undefined for any other table. */
export function expandView(table: Table, span: Span, context: Context): Query | undefined {
  const adql = context.viewOf?.(table, context.finder.catalog);
  if (adql === undefined) return undefined;
  const rows = checkQuery(parse(adql), { ...context, withNames: [], scope: undefined });
  const select = selectAll(derivedSource(rows, span, context), span);
  const columns = table.columns.map((column, at) => {
    const type = typeOfColumn(column);
    const value = convert(select.columns[at]!.value, type);
    return { name: column.name, generated: false, type, value };
  });
  return { ...select, columns };
}
