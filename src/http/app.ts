/** Builds the Fastify app: the standard TAP service, and the routes of the plugins. */
import { randomUUID } from 'node:crypto';
import type { SecureContextOptions } from 'node:tls';
import cors from '@fastify/cors';
import {
  fastify,
  type FastifyBaseLogger,
  type FastifyInstance,
  type FastifyReply,
  LogController,
} from 'fastify';
import { VERSION } from '../base/package.js';
import { rootUrlOf } from './caller.js';
import { answerClientError } from './client-errors.js';
import { limitConnections, limitRequests } from './connections.js';
import type { ServerContext } from './context.js';
import { sendError } from './errors.js';
import { repairContentType } from './input.js';
import { identifyCallers, LOGIN_IGNORED, ONLY_WITH_LOGIN } from './login/hooks.js';
import { astroqueryCookie, STANDARD_COOKIE } from './login/session.js';
import {
  answerErrors,
  LOGIN_MOUNT,
  METHODS,
  type Mount,
  mountAt,
  STANDARD_MOUNT,
} from './mount.js';
import { limitRate } from './rate-limit.js';
import { logRequests } from './request-log.js';
import { JobRoutes } from './routes/jobs.js';
import { addLoginRoutes, addTokenRoutes } from './routes/login.js';
import { addDescriptionRoutes, addTablesRoutes } from './routes/metadata.js';
import { addOperationsRoutes } from './routes/operations.js';
import { addSyncRoute } from './routes/sync.js';
import { addUploadFormRoutes } from './routes/upload-form.js';
import { addUserTableRoutes } from './routes/user-tables.js';

/** This leaves room for a long query in the URL of a GET. */
const MAX_HEADER_BYTES = 1024 * 1024;

const EXPOSED_HEADERS = [
  ...['Location', 'Content-Disposition', 'Content-Range', 'Accept-Ranges', 'Retry-After'],
  ...['ETag', 'Tapwell-Overflow', 'X-Request-Id'],
];

/** With a certificate, the app speaks only HTTPS. */
export async function createApp(
  context: ServerContext,
  certificate?: SecureContextOptions,
): Promise<FastifyInstance> {
  const { settings, metrics, plugins } = context;
  // With our logger's own type, the app would not be a plain FastifyInstance.
  const log: FastifyBaseLogger = context.log;
  const app = fastify({
    loggerInstance: log,
    logController: new LogController({ disableRequestLogging: true }),
    genReqId: () => randomUUID(),
    trustProxy: settings.trustedProxies.length > 0 && settings.trustedProxies,
    http: { maxHeaderSize: MAX_HEADER_BYTES },
    ...(certificate && { https: { ...certificate, maxHeaderSize: MAX_HEADER_BYTES } }),
    // During shutdown, serve requests on open connections. Fastify's own 503 is not a TAP error.
    return503OnClosing: false,
    requestTimeout: Math.ceil(Math.max(settings.limits.syncSeconds, 600) * 1000),
    // Routes read parameters themselves, by TAP's rules.
    routerOptions: {
      ignoreTrailingSlash: true,
      ignoreDuplicateSlashes: true,
      maxParamLength: 1000,
      querystringParser: () => ({}),
    },
    // No route has a JSON schema, and Fastify's own compilers take long to load.
    schemaController: {
      compilersFactory: { buildValidator: noSchemas, buildSerializer: noSchemas },
    },
    clientErrorHandler: answerClientError,
    frameworkErrors: (error, _, reply: FastifyReply) => sendError(reply, error),
  });
  app.removeAllContentTypeParsers();
  app.addContentTypeParser('*', (_, __, done) => done(null));
  app.addHook('onRequest', repairContentType);
  answerErrors(app, STANDARD_MOUNT);

  logRequests(app, metrics);
  app.addHook('onRequest', (_, reply, done) => {
    reply.header('server', `Tapwell/${VERSION}`).header('x-content-type-options', 'nosniff');
    done();
  });
  const { corsOrigins } = settings;
  const anyOrigin = corsOrigins.includes('*');
  await app.register(cors, {
    origin: anyOrigin ? '*' : corsOrigins,
    credentials: !anyOrigin,
    methods: METHODS.filter((method) => method !== 'PUT'),
    exposedHeaders: EXPOSED_HEADERS,
    strictPreflight: false,
    maxAge: 3600,
  });
  limitConnections(app, settings.limits);
  identifyCallers(app, context);
  limitRate(app, settings.limits, context.siblings);
  limitRequests(app, settings.limits, context.siblings);

  for (const plugin of plugins) await plugin.addRoutes?.(app, context);
  await mountAt(app, STANDARD_MOUNT, (tap) => addTapRoutes(tap, context, STANDARD_MOUNT));
  if (!settings.tapPlusPaths.includes(LOGIN_MOUNT.path)) {
    await mountAt(app, LOGIN_MOUNT, (tap) => {
      tap.addHook('onRoute', (route) => void Object.assign(route, ONLY_WITH_LOGIN));
      addTapRoutes(tap, context, LOGIN_MOUNT);
    });
  }
  addLoginRoutes(app, context, STANDARD_COOKIE);
  addLoginRoutes(app, context, astroqueryCookie(STANDARD_MOUNT.path));
  addTokenRoutes(app, context);
  addUploadFormRoutes(app, context, STANDARD_MOUNT);
  // Only users' tables take PUT. The CORS hook answers a preflight, with this route's methods.
  app.options('*', { ...ONLY_WITH_LOGIN, config: { cors: { methods: METHODS } } }, () => '');
  addOperationsRoutes(app, context);
  return app;
}

function addTapRoutes(tap: FastifyInstance, context: ServerContext, mount: Mount): void {
  addSyncRoute(tap, context, mount);
  new JobRoutes(context, mount).addTo(tap);
  addTablesRoutes(tap, context);
  addUserTableRoutes(tap, context, mount);
  addDescriptionRoutes(tap, context, mount);
  tap.get('/', LOGIN_IGNORED, (request, reply) =>
    reply.redirect(`${rootUrlOf(context.settings, request)}/`),
  );
}

function noSchemas(): never {
  throw new Error('Routes cannot have JSON schemas.');
}
