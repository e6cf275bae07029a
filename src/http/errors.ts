/** Turns errors into HTTP statuses and VOTable error documents, and logs our own failures. */
import type { FastifyReply } from 'fastify';
import { codeOf, type ErrorCode, messageOf, TapwellError } from '../base/errors.js';
import { toTapwellError } from '../db/errors.js';
import { errorVotable } from '../formats/votable/error.js';
import { VOTABLE_MEDIA_TYPE } from '../formats/votable/write.js';
import { noteOf } from './request-log.js';

/** Every 429 and 503 response carries this header. The value is in seconds. */
export const RETRY_AFTER = { 'retry-after': 5 };

/** Any other code is the request's fault, and gets 400. */
const STATUSES: Partial<Record<ErrorCode, number>> = {
  unauthorized: 401,
  forbidden: 403,
  'not-found': 404,
  'wrong-method': 405,
  conflict: 409,
  'too-large': 413,
  'too-many-requests': 429,
  internal: 500,
  'bad-setting': 500,
  'catalog-outdated': 500,
  'upstream-failed': 502,
  aborted: 503,
  overloaded: 503,
  'database-unavailable': 503,
  // Status 408 would make browsers send the query again.
  timeout: 504,
  'storage-full': 507,
};

export interface ErrorAnswer {
  readonly status: number;
  readonly mediaType: string;
  readonly body: string;
}

export type Problem = Pick<TapwellError, 'code' | 'message'>;

export function statusOf(code: ErrorCode): number {
  return STATUSES[code] ?? 400;
}

/**
 * Builds the error response of DALI 1.1, section 4.2. It is a VOTable whatever format was
 * requested, because clients look for one.
 */
export function standardError({ code, message }: Problem): ErrorAnswer {
  const body = errorVotable(message, [{ name: 'ERROR_CODE', value: code }]);
  return { status: statusOf(code), mediaType: VOTABLE_MEDIA_TYPE, body };
}

/** Records a failure for the request's log line, and logs the details of one that is our fault. */
export function reportError(reply: FastifyReply, thrown: unknown): TapwellError {
  const error = fromFastify(thrown) ?? toTapwellError(thrown);
  noteOf(reply.request).error = error.code;
  if (error.code === 'internal') reply.log.error({ err: error }, 'request failed');
  return error;
}

export function sendError(reply: FastifyReply, thrown: unknown, answer = standardError): void {
  const { status, mediaType, body } = answer(reportError(reply, thrown));
  if ((status === 429 || status === 503) && !reply.hasHeader('retry-after'))
    reply.headers(RETRY_AFTER);
  reply.removeHeader('content-disposition');
  reply.status(status).type(mediaType).send(Buffer.from(body));
}

function fromFastify(error: unknown): TapwellError | undefined {
  if (!codeOf(error)?.startsWith('FST_')) return undefined;
  const { statusCode = 500 } = error as { statusCode?: number };
  return statusCode < 500 ? new TapwellError('bad-parameter', `${messageOf(error)}.`) : undefined;
}
