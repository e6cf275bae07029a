/** Serves the service's record for the VO Registry at `/registry`. */
import { createHash } from 'node:crypto';
import type { FastifyInstance } from 'fastify';
import { memoize } from '../../base/memoize.js';
import { rootUrlOf } from '../../http/caller.js';
import type { ServerContext } from '../../http/context.js';
import { sendXml } from '../../http/documents/send.js';
import { type ErrorAnswer, type Problem, sendError, statusOf } from '../../http/errors.js';
import type { Plugin } from '../../http/plugin.js';
import { ANONYMOUS } from '../../model/caller.js';
import type { Catalog } from '../../model/table.js';
import { CoverageFinder } from '../../query/coverage.js';
import { printMoc } from '../../region/moc.js';
import { datesOf } from './dates.js';
import { recordContent, recordDocument, requireRecordSettings } from './record.js';

export const REGISTRY_PLUGIN: Plugin = { addRoutes: addRegistryRoute };

function addRegistryRoute(app: FastifyInstance, context: ServerContext): void {
  const { settings, database, queryContext } = context;
  const coverages = new CoverageFinder(database.pool, queryContext);
  // The digest leaves out a root URL that comes from the request, or any caller could change it.
  const digestOf = memoize((catalog: Catalog) => {
    const hash = createHash('sha256');
    for (const piece of recordContent(context, catalog, settings.publicUrl ?? ''))
      hash.update(piece);
    return hash.digest('hex');
  });

  app.route({
    method: 'GET',
    url: '/registry',
    errorHandler: (error, _, reply) => sendError(reply, error, plainError),
    async handler(request, reply) {
      requireRecordSettings(settings);
      const catalog = await queryContext.catalog.visibleTo(ANONYMOUS);
      const moc = await coverages.find(catalog.tables, ANONYMOUS);
      // An empty MOC would tell registries that the service has nothing anywhere on the sky.
      const coverage = moc?.ranges.length ? printMoc(moc) : undefined;
      const digest =
        digestOf(catalog) + (coverage ? createHash('sha256').update(coverage).digest('hex') : '');
      const dates = await datesOf(database.pool, digest);
      reply.headers({ 'last-modified': dates.updated.toUTCString(), 'cache-control': 'no-cache' });
      const since = Date.parse(request.headers['if-modified-since'] ?? '');
      if (since >= dates.updated.getTime()) return reply.status(304).send();
      const content = recordContent(context, catalog, rootUrlOf(settings, request), coverage);
      await sendXml(context, reply, recordDocument(dates, content));
      return reply;
    },
  });
}

/** The reader of an error here is the operator, in a browser or with curl. */
function plainError({ code, message }: Problem): ErrorAnswer {
  return { status: statusOf(code), mediaType: 'text/plain; charset=utf-8', body: `${message}\n` };
}
