/** Describes a TAP service at one URL path. The standard one is `/tap`; plugins may add others. */
import type { FastifyInstance } from 'fastify';
import type { Example } from '../config/settings.js';
import { type Dialect, STANDARD_DIALECT } from '../query/request.js';
import type { Interceptor } from '../uws/interceptor.js';
import type { ServerContext } from './context.js';
import { type ErrorAnswer, type Problem, standardError } from './errors.js';

export interface Mount {
  /** The path starts at the server's root and has no final slash. */
  readonly path: string;
  readonly dialect: Dialect;
  readonly answerError: (problem: Problem) => ErrorAnswer;
  /** Returns the Content-Disposition of a result. A synchronous result has no job id. */
  readonly disposition: (extension: string, jobId?: string) => string;
}

export const STANDARD_MOUNT: Mount = {
  path: '/tap',
  dialect: STANDARD_DIALECT,
  answerError: standardError,
  disposition: (extension) => `inline; filename="result.${extension}"`,
};

/** Something that the core serves without knowing it. */
export interface Plugin {
  readonly dialects?: readonly Dialect[];
  readonly examples?: readonly Example[];
  /** A server has at most one. */
  readonly interceptor?: Interceptor;
  addRoutes?(app: FastifyInstance, context: ServerContext): Promise<void> | void;
}
