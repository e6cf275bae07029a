/** Writes a log line and records metrics for each request, even if its client hung up. */
import type { FastifyInstance, FastifyRequest } from 'fastify';
import type { Metrics } from '../base/metrics.js';

/** Holds the fields that a route adds to its request's log line. */
export interface RequestNote {
  user?: string;
  runId?: string;
  jobId?: string;
  rows?: number;
  error?: string;
}

const notes = new WeakMap<FastifyRequest, RequestNote>();

export function noteOf(request: FastifyRequest): RequestNote {
  if (!notes.has(request)) notes.set(request, {});
  return notes.get(request)!;
}

export function logRequests(app: FastifyInstance, metrics: Metrics): void {
  app.addHook('onRequest', (request, reply, done) => {
    const started = performance.now();
    const { id: reqId, ip, method } = request;
    reply.header('x-request-id', reqId);
    reply.raw.once('close', () => {
      const elapsed = performance.now() - started;
      // Log the route's pattern, because the URL's parameters may hold an upload's credentials.
      const route = request.routeOptions.url ?? 'unknown';
      const { statusCode, headersSent, writableFinished: complete } = reply.raw;
      const status = headersSent ? statusCode : 0;
      metrics.requests.observe({ route, status }, elapsed / 1000);
      const ms = Math.round(elapsed * 10) / 10;
      app.log.info(
        { reqId, ip, method, route, status, complete, ms, ...notes.get(request) },
        'request',
      );
    });
    done();
  });
}
