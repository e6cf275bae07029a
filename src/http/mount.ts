/** Mounts a service at a URL path, with its own dialect and error format. TAP's is `/tap`. */
import type { FastifyInstance, FastifyRequest } from 'fastify';
import { TapwellError } from '../base/errors.js';
import { quote } from '../base/quote.js';
import { type Dialect, STANDARD_DIALECT } from '../query/request.js';
import { type ErrorAnswer, type Problem, sendError, standardError } from './errors.js';

export const METHODS = ['GET', 'HEAD', 'POST', 'PUT', 'DELETE'];

export interface Mount {
  /** The path starts at the server's root and has no final slash. */
  readonly path: string;
  readonly dialect: Dialect;
  /** Refuses anonymous callers here, even if the rest of the service admits them. */
  readonly requiresLogin?: boolean;
  /** Builds an error response. A dialect whose document states the status uses `status` if given. */
  readonly answerError: (problem: Problem, status?: number) => ErrorAnswer;
  /** Returns the Content-Type of a result whose format has this media type. */
  readonly contentType: (mediaType: string) => string;
  /** Returns the Content-Disposition of a result. A synchronous result has no job id. */
  readonly disposition: (extension: string, jobId?: string) => string;
}

export const STANDARD_MOUNT: Mount = {
  path: '/tap',
  dialect: STANDARD_DIALECT,
  answerError: standardError,
  contentType: withCharset,
  disposition: (extension) => `inline; filename="result.${extension}"`,
};

/** This is the same service with compulsory login, for clients that log in only after a 401. */
export const LOGIN_MOUNT: Mount = { ...STANDARD_MOUNT, path: '/auth/tap', requiresLogin: true };

/** Clients read text without a charset as Latin-1. XML names its encoding in its first line. */
export function withCharset(mediaType: string): string {
  const isUnlabelled = /^text\/(?!xml)/.test(mediaType) && !mediaType.includes('charset=');
  return isUnlabelled ? `${mediaType};charset=utf-8` : mediaType;
}

/** Adds routes below a mount's path. Their errors use the mount's error format. */
export async function mountAt(
  app: FastifyInstance,
  mount: Mount,
  addRoutes: (scope: FastifyInstance) => void,
): Promise<void> {
  await app.register(
    (scope, _, done) => {
      answerErrors(scope, mount);
      addRoutes(scope);
      done();
    },
    { prefix: mount.path },
  );
}

/** Returns the mount that serves a request, or the standard one if the path is outside them all. */
export function mountOf({ server }: FastifyRequest): Mount {
  return server.getDecorator<Mount>('mount');
}

/** Makes the errors and unknown paths of `scope` use the error format of `mount`. */
export function answerErrors(scope: FastifyInstance, mount: Mount): void {
  const { answerError } = mount;
  scope.decorate('mount', mount);
  scope.setErrorHandler((error, _, reply) => sendError(reply, error, answerError));
  scope.setNotFoundHandler(({ method, url }, reply) => {
    const path = url.split('?')[0]!;
    const reason = `There is nothing to ${method} at ${quote(path)}.`;
    // Some routes exist only while the service has login.
    const constraints = scope.getDecorator<() => Record<string, string>>('currentConstraints')();
    const allowed = METHODS.filter((other) => scope.findRoute({ method: other, url, constraints }));
    const code = allowed.length === 0 || allowed.includes(method) ? 'not-found' : 'wrong-method';
    if (code === 'wrong-method') reply.header('allow', allowed.join(', '));
    sendError(reply, new TapwellError(code, reason), answerError);
  });
}
