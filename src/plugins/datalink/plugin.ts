/**
 * Serves DataLink 1.1, and describes it in every result that has a table's IDs. The IDs of
 * `ivoa.ObsCore` are looked up at `/datalink`, and those of another table at `/datalink/SCHEMA.TABLE`.
 */
import type { FastifyReply } from 'fastify';
import type { LinkId } from '../../adql/link-ids.js';
import { TapwellError } from '../../base/errors.js';
import { textElement } from '../../base/xml.js';
import type { ServiceDescriptor } from '../../formats/write/writer.js';
import { callerOf, rootUrlOf, watchClient } from '../../http/caller.js';
import type { ServerContext } from '../../http/context.js';
import { capability, httpInterface } from '../../http/documents/capabilities.js';
import { faultError } from '../../http/faults.js';
import { withInput } from '../../http/input.js';
import { mountAt, STANDARD_MOUNT } from '../../http/mount.js';
import type { Plugin } from '../../http/plugin.js';
import { addSiblingRoutes } from '../../http/routes/metadata.js';
import { findObsCore, isNamedObsCore, linkIdOf } from '../../model/links.js';
import type { Catalog, Table } from '../../model/table.js';
import { adqlNameOf, requireTable } from '../../model/table-names.js';
import type { QueryRequest } from '../../query/request.js';
import { findLinks } from './links.js';
import { DATALINK_ID, type LinkRow, readFormat, sendLinks } from './response.js';

const MOUNT = { ...STANDARD_MOUNT, path: '/datalink', answerError: faultError };

/** The answer to more IDs than this is marked as an overflow (section 2.1.1). */
const MAX_IDS = 1000;

/** pyvo first posts every ID of a result, and learns from the overflow how many to send. */
const MAX_POSTED_IDS = 100_000;

export const DATALINK_PLUGIN: Plugin = {
  capabilities: linkCapabilities,
  beforeSyncQuery: withDescriptors,
  beforeJobQuery: (query) => Promise.resolve(withDescriptors(query)),
  addRoutes: (app, context) =>
    mountAt(app, MOUNT, (datalink) => {
      addSiblingRoutes(datalink, context, MOUNT, linkCapabilities);
      for (const url of ['/', '/*']) {
        datalink.route<{ Params: { '*'?: string } }>({
          method: ['GET', 'POST'],
          url,
          config: { maxParameters: MAX_POSTED_IDS },
          handler: ({ params }, reply) => answer(context, reply, params['*']),
        });
      }
    }),
};

function linksUrl(rootUrl: string, table: Table): string {
  const name = isNamedObsCore(table) ? '' : `/${encodeURIComponent(adqlNameOf(table))}`;
  return rootUrl + MOUNT.path + name;
}

function linkCapabilities(catalog: Catalog | undefined, rootUrl: string): string[] {
  if (catalog === undefined) {
    return [
      capability({ standardID: DATALINK_ID }, httpInterface(rootUrl + MOUNT.path, 'base', '1.1')),
    ];
  }
  return catalog.tables
    .filter(linkIdOf)
    .map((table) =>
      capability(
        { standardID: DATALINK_ID },
        textElement('description', `Links for the rows of ${adqlNameOf(table)}`),
        httpInterface(linksUrl(rootUrl, table), 'base', '1.1'),
      ),
    );
}

function withDescriptors<Query extends QueryRequest>(query: Query): Query {
  const { rootUrl, services } = query;
  if (rootUrl === undefined) return query;
  return {
    ...query,
    services: (ids) => [...ids.map((id) => descriptorOf(rootUrl, id)), ...(services?.(ids) ?? [])],
  };
}

function descriptorOf(rootUrl: string, { table, column }: LinkId): ServiceDescriptor {
  return {
    name: 'links',
    description: `Lists the files and other links of a row of ${adqlNameOf(table)}.`,
    standardId: DATALINK_ID,
    accessUrl: linksUrl(rootUrl, table),
    inputs: [{ name: 'ID', datatype: 'char', arraysize: '*', ucd: 'meta.id;meta.main', column }],
  };
}

async function answer(context: ServerContext, reply: FastifyReply, name: string | undefined) {
  const { request } = reply;
  const client = watchClient(reply);
  const catalog = await context.queryContext.catalog.visibleTo(callerOf(request));
  const table = name ? requireTable(catalog, name) : findObsCore(catalog);
  if (table === undefined || linkIdOf(table) === undefined) {
    const subject = table ? `The table ${adqlNameOf(table)}` : 'This service';
    throw new TapwellError('not-found', `${subject} has no links here.`);
  }
  await withInput(context, request, client.signal, async ({ parameters }) => {
    const format = readFormat(parameters.get('RESPONSEFORMAT'));
    const ids = [...new Set(parameters.given('ID'))];
    const links = await findLinks(context, request, client, table, ids.slice(0, MAX_IDS));
    const elsewhere =
      request.method === 'GET' && otherService(links, rootUrlOf(context.settings, request));
    if (elsewhere) return void reply.redirect(elsewhere, 303);
    await sendLinks(context, reply, format, links, ids.length > MAX_IDS);
  });
  return reply;
}

/**
 * Returns the URL of an ID's only link, if that is another DataLink service. pyvo prefers our
 * descriptor to `access_url`, and would otherwise download that service's list as the dataset.
 */
function otherService([link, ...others]: readonly LinkRow[], rootUrl: string): string | undefined {
  const { access_url: url = '', content_type: type = '' } = link ?? {};
  const isList = others.length === 0 && /content="?datalink/i.test(type);
  const isOther =
    /^https?:/.test(url) && URL.canParse(url) && !url.startsWith(rootUrl + MOUNT.path);
  return isList && isOther ? new URL(url).href : undefined;
}
