/** Serves the resources that describe a service: tables, capabilities, availability, examples. */
import { setTimeout as sleep } from 'node:timers/promises';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import { TapwellError } from '../../base/errors.js';
import { quote } from '../../base/quote.js';
import { element, textElement } from '../../base/xml.js';
import type { Catalog } from '../../model/table.js';
import { requireTable } from '../../model/table-names.js';
import { badParameter } from '../../query/parameters.js';
import { callerOf, rootUrlOf } from '../caller.js';
import type { ServerContext } from '../context.js';
import {
  capabilitiesDocument,
  capabilityElements,
  vosiCapabilities,
} from '../documents/capabilities.js';
import { examplesDocument } from '../documents/examples.js';
import { sendXml } from '../documents/send.js';
import { tableDocument, tablesetDocument } from '../documents/tableset.js';
import { urlParameters } from '../input.js';
import { withSecurityMethods } from '../login/announce.js';
import { isLoginMissing, LOGIN_OPTIONAL } from '../login/hooks.js';
import type { Mount } from '../mount.js';

const AVAILABILITY_TIMEOUT_MS = 5000;

export function addTablesRoutes(app: FastifyInstance, context: ServerContext): void {
  const { catalog } = context.queryContext;

  app.get('/tables', async (request, reply) => {
    const detail = urlParameters(request).get('DETAIL')?.toLowerCase() ?? 'max';
    if (detail !== 'min' && detail !== 'max') {
      throw badParameter(`detail must be min or max, not ${quote(detail)}.`);
    }
    await sendXml(
      context,
      reply,
      tablesetDocument(await catalog.withUserTables(callerOf(request)), detail === 'max'),
    );
    return reply;
  });

  app.get<{ Params: { '*': string } }>('/tables/*', async (request, reply) => {
    const current = await catalog.withUserTables(callerOf(request), request.params['*']);
    await sendXml(context, reply, [
      tableDocument(requireTable(current, request.params['*']), current),
    ]);
    return reply;
  });
}

export function addDescriptionRoutes(
  app: FastifyInstance,
  context: ServerContext,
  mount: Mount,
): void {
  const { catalog } = context.queryContext;

  addVosiRoutes(app, context, (visible = { tables: [] }, root) =>
    capabilityElements(context, visible, root, mount.path),
  );

  app.get('/examples', async (request, reply) => {
    const document = examplesDocument(context, await catalog.visibleTo(callerOf(request)));
    await sendXml(context, reply, [document], 'application/xhtml+xml');
    return reply;
  });
}

/**
 * Lists a service's capabilities. pyvo reads them before it logs in, so they stay open where login is
 * compulsory, but an anonymous caller then has no catalogue.
 */
export type ListCapabilities = (visible: Catalog | undefined, rootUrl: string) => Iterable<string>;

/** Adds the VOSI resources of a service beside TAP. It exists only while it has a capability. */
export function addSiblingRoutes(
  app: FastifyInstance,
  context: ServerContext,
  { path }: Mount,
  list: ListCapabilities,
): void {
  addVosiRoutes(
    app,
    context,
    (visible, root) => {
      const own = [...list(visible, root)];
      if (own.length > 0) return [...vosiCapabilities(root + path), ...own];
      throw new TapwellError('not-found', `This service has nothing to serve at ${path}.`);
    },
    true,
  );
}

/** TAP's own availability does not wait for the catalogue, which a hung database could hold up. */
function addVosiRoutes(
  app: FastifyInstance,
  context: ServerContext,
  list: ListCapabilities,
  mustExist = false,
): void {
  const { catalog } = context.queryContext;
  const listFor = async (request: FastifyRequest) =>
    list(
      isLoginMissing(context, request) ? undefined : await catalog.visibleTo(callerOf(request)),
      rootUrlOf(context.settings, request),
    );

  app.get('/capabilities', LOGIN_OPTIONAL, async (request, reply) => {
    const document = capabilitiesDocument(await listFor(request));
    // VOSI 1.1, section 3.1. Given the date alone, a cache would guess how long the document lasts.
    reply.headers({
      'last-modified': catalog.changeTime.toUTCString(),
      'cache-control': 'no-cache',
    });
    await sendXml(context, reply, withSecurityMethods(context, request, document));
    return reply;
  });

  app.get('/availability', LOGIN_OPTIONAL, async (request, reply) => {
    if (mustExist) await listFor(request);
    await sendXml(context, reply, [availabilityDocument(context, await isAvailable(context))]);
    return reply;
  });
}

/** Checks that the database answers the query role. The result is never cached. */
export async function isAvailable({ queryContext }: ServerContext): Promise<boolean> {
  const timeout = new AbortController();
  const answered = queryContext.pools.isUp();
  const late = sleep(AVAILABILITY_TIMEOUT_MS, false, { signal: timeout.signal });
  return Promise.race([answered, late]).finally(() => timeout.abort());
}

/** Builds the availability document of VOSI 1.1, section 3.2. */
function availabilityDocument({ startTime }: ServerContext, available: boolean): string {
  return element(
    'vosi:availability',
    { 'xmlns:vosi': 'http://www.ivoa.net/xml/VOSIAvailability/v1.0' },
    textElement('vosi:available', available),
    available
      ? textElement('vosi:upSince', startTime.toISOString())
      : textElement('vosi:note', 'The database cannot be reached.'),
  );
}
