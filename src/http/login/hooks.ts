/** Sets the caller of every request, and refuses those with wrong or missing credentials. */
import type { IncomingHttpHeaders, OutgoingHttpHeaders, ServerResponse } from 'node:http';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { Admission } from '../../base/admission.js';
import { TapwellError } from '../../base/errors.js';
import { addressOf, callerOf, setCaller } from '../caller.js';
import type { ServerContext } from '../context.js';
import { noteOf } from '../request-log.js';
import { challengesFor, hasLogin, needsLogin } from './announce.js';
import { hasCredentials, identify, type Login } from './credentials.js';
import { SESSION_COOKIES } from './session.js';

declare module 'fastify' {
  interface FastifyContextConfig {
    /** Without this, a route refuses anonymous callers wherever login is compulsory. */
    login?: 'optional' | 'ignored';
  }
}

/** These route options admit anonymous callers even when login is compulsory. */
export const LOGIN_OPTIONAL = { config: { login: 'optional' } } as const;
/** These route options also skip the check of credentials, so the caller is always anonymous. */
export const LOGIN_IGNORED = { config: { login: 'ignored' } } as const;
/** With these route options, a route does not exist while nobody can log in. */
export const ONLY_WITH_LOGIN = { constraints: { login: 'offered' } } as const;

export const HIDDEN = '[hidden]';

const methods = new WeakMap<FastifyRequest, Login['method']>();
const withCredentials = new WeakSet<FastifyRequest>();
const refusals = new WeakMap<FastifyRequest, Error>();

/** Returns how the caller logged in, or undefined for an anonymous one. */
export function loginMethodOf(request: FastifyRequest): Login['method'] | undefined {
  return methods.get(request);
}

/** Copies a request's headers, with the credentials that are meant for this service hidden. */
export function headersWithoutSecrets(request: FastifyRequest): IncomingHttpHeaders {
  const headers = { ...request.headers };
  if (!withCredentials.has(request)) return headers;
  const { authorization, cookie } = headers;
  if (authorization) headers.authorization = authorization.replace(/^(\w+ )?.*/s, `$1${HIDDEN}`);
  if (cookie) headers.cookie = cookie.replaceAll(SESSION_COOKIES, `$1=${HIDDEN}`);
  return headers;
}

/** Returns the name of the user who sent a request. Throws a 401 if it is anonymous. */
export function requireLogin(request: FastifyRequest): string {
  const { user } = callerOf(request);
  if (user === undefined) throw loginNeeded();
  return user;
}

/** Tells whether a request is anonymous although login is compulsory. */
export function isLoginMissing(context: ServerContext, request: FastifyRequest): boolean {
  return needsLogin(context, request) && !methods.has(request);
}

/** Teaches the router `ONLY_WITH_LOGIN`. This must come before the first route that uses it. */
function constrainLoginRoutes(app: FastifyInstance, context: ServerContext): void {
  const current = () => (hasLogin(context) ? ONLY_WITH_LOGIN.constraints.login : 'none');
  app.addConstraintStrategy({ name: 'login', storage: () => new Map(), deriveConstraint: current });
  app.decorate('currentConstraints', () => ({ login: current() }));
}

export function identifyCallers(app: FastifyInstance, context: ServerContext): void {
  // The other limits count by user, so they come later. Checking credentials needs its own limit.
  const { requests, requestsPerCaller, queueSeconds } = context.settings.limits;
  const checks = new Admission('requests', {
    ...{ running: requests, runningPerCaller: requestsPerCaller },
    ...{ waiting: 0, waitingPerCaller: 0, waitSeconds: queueSeconds },
  });
  const { signal } = new AbortController();

  constrainLoginRoutes(app, context);
  app.addHook('onRequest', (request, reply, done) => {
    const mayLogIn = hasCredentials(context, request);
    if (!mayLogIn && !hasLogin(context)) return done();
    addLoginHeaders(context, reply);
    if (mayLogIn) withCredentials.add(request);
    if (!mayLogIn || request.routeOptions.config.login === 'ignored') return done();
    void checks
      .run(addressOf(request), signal, () => identify(context, reply))
      .then(
        (login) => login && accept(request, login),
        (error: Error) => refusals.set(request, error),
      )
      .then(() => {
        // Later hooks wait for the response to close, which would never happen again.
        done(reply.raw.closed ? new TapwellError('aborted', 'The client hung up.') : undefined);
      });
  });

  // The refusal comes after the other `onRequest` hooks, so that the limits count it too.
  app.addHook('preParsing', (request, _, __, done) => {
    const isMissing = isLoginMissing(context, request) && !request.routeOptions.config.login;
    done(refusals.get(request) ?? (isMissing ? loginNeeded() : null));
  });
}

function accept(request: FastifyRequest, { caller, method }: Login): void {
  setCaller(request, caller);
  methods.set(request, method);
  noteOf(request).user = caller.user;
}

function loginNeeded(): TapwellError {
  return new TapwellError('unauthorized', 'You must log in for this.');
}

/** Adds the headers just before they are sent, so that no route can override or forget them. */
function addLoginHeaders(context: ServerContext, { request, raw }: FastifyReply): void {
  const writeHead = raw.writeHead.bind(raw);
  raw.writeHead = ((status: number, given?: OutgoingHttpHeaders) => {
    const { user } = callerOf(request);
    const headers: OutgoingHttpHeaders = { ...given };
    const extend = (name: string, values: string) =>
      (headers[name] = [given?.[name] ?? raw.getHeader(name) ?? [], values].flat().join(', '));
    extend('vary', 'Authorization, Cookie');
    extend('access-control-expose-headers', 'WWW-Authenticate, X-VO-Authenticated');
    if (user !== undefined) {
      headers['x-vo-authenticated'] = user;
      headers['cache-control'] = 'private, no-store';
    }
    // A challenge on a successful answer from /capabilities is how AuthVO offers an optional login.
    if (status === 401 || request.routeOptions.url?.endsWith('/capabilities')) {
      headers['www-authenticate'] ??= challengesFor(context, request);
    }
    return writeHead(status, headers);
  }) as ServerResponse['writeHead'];
}
