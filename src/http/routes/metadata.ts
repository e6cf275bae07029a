/** Serves the resources that describe a service: tables, capabilities, availability, examples. */
import { setTimeout as sleep } from 'node:timers/promises';
import type { FastifyInstance } from 'fastify';
import { quote } from '../../base/quote.js';
import { element, textElement } from '../../base/xml.js';
import { requireTable } from '../../model/table-names.js';
import { badParameter } from '../../query/parameters.js';
import { callerOf, rootUrlOf } from '../caller.js';
import type { ServerContext } from '../context.js';
import { capabilitiesDocument } from '../documents/capabilities.js';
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
      tablesetDocument(await catalog.visibleTo(callerOf(request)), detail === 'max'),
    );
    return reply;
  });

  app.get<{ Params: { '*': string } }>('/tables/*', async (request, reply) => {
    const current = await catalog.visibleTo(callerOf(request));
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

  app.get('/capabilities', LOGIN_OPTIONAL, async (request, reply) => {
    const root = rootUrlOf(context.settings, request);
    // pyvo reads this document before it logs in, so it stays open, but then names no table.
    const visible = isLoginMissing(context, request)
      ? { tables: [] }
      : await catalog.visibleTo(callerOf(request));
    const document = capabilitiesDocument(context, visible, root, mount.path);
    // VOSI 1.1, section 3.1. Given the date alone, a cache would guess how long the document lasts.
    reply.headers({
      'last-modified': catalog.changeTime.toUTCString(),
      'cache-control': 'no-cache',
    });
    await sendXml(context, reply, withSecurityMethods(context, request, document));
    return reply;
  });

  app.get('/availability', LOGIN_OPTIONAL, async (_, reply) => {
    await sendXml(context, reply, [availabilityDocument(context, await isAvailable(context))]);
    return reply;
  });

  app.get('/examples', async (request, reply) => {
    const document = examplesDocument(context, await catalog.visibleTo(callerOf(request)));
    await sendXml(context, reply, [document], 'application/xhtml+xml');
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
