/** Serves `/tables` with the filters and attributes of TAP+. */
import type { FastifyInstance } from 'fastify';
import { TapwellError } from '../../base/errors.js';
import { quote } from '../../base/quote.js';
import { callerOf } from '../../http/caller.js';
import type { ServerContext } from '../../http/context.js';
import { sendXml } from '../../http/documents/send.js';
import {
  tableDocument,
  tablesetDocument,
  type TablesetStyle,
} from '../../http/documents/tableset.js';
import { sendError } from '../../http/errors.js';
import { urlParameters } from '../../http/input.js';
import { spellName } from '../../model/identifiers.js';
import type { Catalog, Table } from '../../model/table.js';
import { selectTables } from '../../model/table-lookup.js';
import { requireTable } from '../../model/table-names.js';
import { badParameter, type Parameters } from '../../query/parameters.js';
import { errorAnswer } from './errors.js';
import { isTrue, listOf } from './parameters.js';
import { asPlainText } from './timestamps.js';

/** astroquery fails on a column without `flags`, or with another prefix for it. */
const STYLE: TablesetStyle = {
  root: 'vod:tableset',
  namespaces: {
    'xmlns:vod': 'http://www.ivoa.net/xml/VODataService/v1.1',
    'xmlns:esatapplus': 'http://esa.int/xml/EsaTapPlus',
  },
  spell: spellName,
  tableAttributes: ({ rowCount }) => ({ 'esatapplus:size': rowCount, 'esatapplus:flags': 0 }),
  columnAttributes: { 'esatapplus:flags': 0 },
};

export function addTapPlusTablesRoutes(app: FastifyInstance, context: ServerContext): void {
  app.get('/tables', async (request, reply) => {
    const parameters = urlParameters(request);
    // Older versions of astroquery double the schema, and this is SOAR's answer to that.
    const doubled = listOf(parameters, 'TABLES').find((name) => /^(\w+)\.\1\./.test(name));
    if (doubled !== undefined) {
      const error = badParameter(`Schema cannot be null: ${quote(doubled)} names it twice.`);
      sendError(reply, error, ({ message }) => errorAnswer(500, message));
      return reply;
    }
    const catalog = await context.queryContext.catalog.withUserTables(callerOf(request));
    const tables = chooseTables(catalog, parameters).map(asDeclared);
    const style = { ...STYLE, whole: catalog, onlySchemas: isTrue(parameters, 'ONLY_SCHEMAS') };
    const withColumns = !isTrue(parameters, 'ONLY_TABLES');
    await sendXml(context, reply, tablesetDocument({ ...catalog, tables }, withColumns, style));
    return reply;
  });

  // VOSI 1.1 has these, and the capabilities announce it.
  app.get<{ Params: { '*': string } }>('/tables/*', async (request, reply) => {
    const catalog = await context.queryContext.catalog.withUserTables(
      callerOf(request),
      request.params['*'],
    );
    const table = asDeclared(requireTable(catalog, request.params['*']));
    await sendXml(context, reply, [tableDocument(table, catalog, STYLE)]);
    return reply;
  });
}

function asDeclared(table: Table): Table {
  return { ...table, columns: table.columns.map(asPlainText) };
}

function chooseTables(catalog: Catalog, parameters: Parameters): readonly Table[] {
  const chosen = new Set([
    ...listOf(parameters, 'TABLES').map((name) => requireTable(catalog, name)),
    ...listOf(parameters, 'SCHEMAS').flatMap((name) => tablesIn(catalog, name)),
  ]);
  return chosen.size > 0 ? [...chosen] : catalog.tables;
}

function tablesIn(catalog: Catalog, name: string): Table[] {
  const tables = selectTables(catalog.tables, { schema: name });
  if (tables.length > 0) return tables;
  throw new TapwellError('not-found', `There is no schema ${quote(name)}.`);
}
