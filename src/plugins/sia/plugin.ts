/** Declares ObsCore and serves Simple Image Access 2.0, to callers who can see `ivoa.ObsCore`. */
import type { FastifyReply, FastifyRequest } from 'fastify';
import { TapwellError } from '../../base/errors.js';
import { textElement } from '../../base/xml.js';
import { findOutputFormat } from '../../formats/result-formats.js';
import type { ServiceDescriptor, ServiceInput } from '../../formats/write/writer.js';
import { callerOf, rootUrlOf, watchClient } from '../../http/caller.js';
import type { ServerContext } from '../../http/context.js';
import { capability, httpInterface } from '../../http/documents/capabilities.js';
import { sendError } from '../../http/errors.js';
import { faultError, plainFaultError } from '../../http/faults.js';
import { withInput } from '../../http/input.js';
import { mountAt, STANDARD_MOUNT } from '../../http/mount.js';
import type { Plugin } from '../../http/plugin.js';
import { requestUrlOf } from '../../http/request-url.js';
import { addSiblingRoutes } from '../../http/routes/metadata.js';
import { answerQuery } from '../../http/routes/sync.js';
import { smallQuery } from '../../http/small-query.js';
import { delimit } from '../../model/identifiers.js';
import { findObsCore, obsCoreColumn } from '../../model/links.js';
import { OBSCORE_NAMES } from '../../model/obscore.js';
import type { Catalog, Table } from '../../model/table.js';
import { exactNameOf } from '../../model/table-names.js';
import type { Parameters } from '../../query/parameters.js';
import { conditionOf, CONSTRAINTS } from './constraints.js';

const SIA_ID = 'ivo://ivoa.net/std/SIA#query-2.0';

const MOUNT = { ...STANDARD_MOUNT, path: '/sia', answerError: faultError };

const REPEATED = new Set([
  ...CONSTRAINTS.map(({ field }) => field.name),
  'MAXREC',
  'RESPONSEFORMAT',
]);

const COMPULSORY = OBSCORE_NAMES.filter((name) => name !== 'obs_release_date');

/** A parameter that has more values than this is described without a list of them. */
const MAX_OPTIONS = 200;

export const SIA_PLUGIN: Plugin = {
  capabilities: siaCapabilities,
  dataModels: obsCoreModel,
  addRoutes: (app, context) =>
    mountAt(app, MOUNT, (sia) => {
      addSiblingRoutes(sia, context, MOUNT, siaCapabilities);
      // People also paste the service's own URL where a client wants that of the query.
      for (const url of ['/query', '/']) {
        sia.route({ method: ['GET', 'POST'], url, handler: (_, reply) => search(context, reply) });
      }
    }),
};

function obsCoreModel(catalog: Catalog): string[] {
  const id = 'ivo://ivoa.net/std/ObsCore#core-1.1';
  const table = findObsCore(catalog);
  const isWhole = table && COMPULSORY.every((name) => obsCoreColumn(table, name));
  return isWhole ? [textElement('dataModel', 'ObsCore-1.1', { 'ivo-id': id })] : [];
}

function siaCapabilities(catalog: Catalog | undefined, rootUrl: string): string[] {
  if (catalog && findObsCore(catalog) === undefined) return [];
  return [capability({ standardID: SIA_ID }, httpInterface(queryUrl(rootUrl), 'base', '2.0'))];
}

function queryUrl(rootUrl: string): string {
  return `${rootUrl}${MOUNT.path}/query`;
}

async function search(context: ServerContext, reply: FastifyReply): Promise<FastifyReply> {
  const { request } = reply;
  const client = watchClient(reply);
  const table = findObsCore(await context.queryContext.catalog.visibleTo(callerOf(request)));
  if (table === undefined) throw new TapwellError('not-found', 'This service has no images.');
  await withInput(context, request, client.signal, async ({ parameters }) => {
    // FORMAT is a constraint here, and not the synonym of RESPONSEFORMAT that it is in TAP.
    const format = findOutputFormat(parameters.get('RESPONSEFORMAT'));
    try {
      const adql = `SELECT * FROM ${exactNameOf(table)} WHERE ${conditionOf(table, parameters)}`;
      const itself = await describeService(context, request, client, table, parameters);
      const query = {
        adql,
        format,
        maxrec: parameters.integer('MAXREC', 0),
        runId: parameters.get('RUNID'),
        uploads: [],
        protocol: SIA_ID,
        url: () => requestUrlOf(context.settings, request, parameters, REPEATED),
        services: () => [itself],
      };
      await answerQuery(context, reply, query, client);
    } catch (error) {
      // Section 3.2 asks for plain text where the result would have been plain text.
      if (!/^text\/(csv|tab-|tsv)/.test(format.mediaType)) throw error;
      sendError(reply, error, plainFaultError);
    }
  });
  return reply;
}

/** Only MAXREC=0, which asks for metadata, lists the values that occur, since that reads every row. */
async function describeService(
  context: ServerContext,
  request: FastifyRequest,
  client: AbortController,
  table: Table,
  parameters: Parameters,
): Promise<ServiceDescriptor> {
  const listsValues = parameters.integer('MAXREC', 0) === 0;
  const inputs: ServiceInput[] = [];
  for (const { field, columns, isListed } of CONSTRAINTS) {
    const column = obsCoreColumn(table, columns[0]!);
    if (column === undefined && field.name === 'RELEASEDATE') continue;
    let options: string[] = [];
    if (column && isListed && listsValues) {
      const name = delimit(column.name);
      const adql = `SELECT DISTINCT TOP ${MAX_OPTIONS + 1} ${name} FROM ${exactNameOf(table)} WHERE ${name} IS NOT NULL`;
      options = (await smallQuery(context, request, client, adql)).map(String).sort();
    }
    inputs.push(options.length > MAX_OPTIONS ? field : { ...field, options });
  }
  return {
    name: 'this',
    description: 'Searches this service for images and cubes.',
    standardId: SIA_ID,
    accessUrl: queryUrl(rootUrlOf(context.settings, request)),
    inputs,
  };
}
