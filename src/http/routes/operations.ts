/** Serves `/health` and `/metrics` for load balancers and monitoring systems. */
import type { FastifyInstance } from 'fastify';
import type { ServerContext } from '../context.js';
import { RETRY_AFTER } from '../errors.js';
import { LOGIN_IGNORED } from '../login/hooks.js';
import { isAvailable } from './metadata.js';

export function addOperationsRoutes(app: FastifyInstance, context: ServerContext): void {
  // VOSI's `/availability` answers 200 either way, and health checks read only the status.
  app.get('/health', LOGIN_IGNORED, async (_, reply) =>
    (await isAvailable(context))
      ? 'ok\n'
      : reply.status(503).headers(RETRY_AFTER).send('database unavailable\n'),
  );

  if (!context.settings.metrics) return;
  const { registry } = context.metrics;
  app.get('/metrics', async (_, reply) =>
    reply.type(registry.contentType).send(await context.siblings.metrics(registry)),
  );
}
