/** Carries out scripted faults: error statuses, redirects, disconnects, cut and failed results. */
import type { FastifyReply } from 'fastify';
import { ERROR_CODES, TapwellError } from '../../base/errors.js';
import type { RowBatch } from '../../formats/write/writer.js';
import { statusOf } from '../../http/errors.js';
import { mountOf } from '../../http/mount.js';
import type { SyncQuery } from '../../http/plugin.js';
import type { QueryRequest } from '../../query/request.js';
import type { Fault } from './types.js';

const RETRY_AFTER_SECONDS = 1;
/** SOAR has sent this message with status 200 (sunpy-soar, issue 26). */
const SOAR_TIMEOUT = 'Job timeout/aborted.';

/** Answers with the fault's status, in the error format of the dialect that was called. */
export function sendStatus(reply: FastifyReply, fault: Fault & { kind: 'status' }): FastifyReply {
  const { status = 503, message = `A scripted fault answers with status ${status}.` } = fault;
  const overloaded = status === 429 || status === 503;
  const retryAfter = fault.retryAfter ?? (overloaded ? RETRY_AFTER_SECONDS : undefined);
  const code =
    ERROR_CODES.findLast((candidate) => statusOf(candidate) === status) ??
    (status < 500 ? 'bad-parameter' : 'internal');
  const { mediaType, body } = mountOf(reply.request).answerError({ code, message }, status);
  if (retryAfter !== undefined) reply.header('retry-after', retryAfter);
  return reply.status(status).type(mediaType).send(Buffer.from(body));
}

/** Answers with an error document, but with status 200. */
export function sendErrorBody(reply: FastifyReply, message = SOAR_TIMEOUT): FastifyReply {
  return sendStatus(reply, { kind: 'status', status: 200, message });
}

/** Redirects the request. Its query string is kept, unless the fault's location has its own. */
export function redirect(reply: FastifyReply, fault: Fault & { kind: 'redirect' }): FastifyReply {
  const { url } = reply.request;
  const [, path = '', search = ''] = /^([^?]*)(.*)$/s.exec(url) ?? [];
  // A location that starts with two slashes would name another host.
  const { status = 307, location = path.replace(/^\/+/, '/') } = fault;
  return reply.redirect(location.includes('?') ? location : location + search, status);
}

/**
 * Closes the connection after `bytes` of the body, or half of its first piece, and always before
 * its last byte. An answer without a body is not sent at all.
 */
export function disconnect(reply: FastifyReply, bytes: number | undefined): void {
  const { raw, request } = reply;
  // Turn off gzip, so that the partial body is readable and `bytes` counts the document's bytes.
  delete request.headers['accept-encoding'];
  const write = raw.write.bind(raw);
  let left = bytes;
  let unsent: number | undefined;
  let over = false;

  function send(chunk: unknown, last: boolean): boolean {
    const hasBytes = typeof chunk === 'string' || chunk instanceof Uint8Array;
    const piece = Buffer.from(hasBytes && request.method !== 'HEAD' ? chunk : '');
    if (over) return false;
    left ??= Math.floor(piece.length / 2);
    unsent ??= Number(reply.getHeader('content-length') ?? Infinity);
    const room = Math.min(left, (last ? piece.length : unsent) - 1);
    if (!last && piece.length <= room) {
      left -= piece.length;
      unsent -= piece.length;
      return write(piece);
    }
    over = true;
    // Close normally, since a reset could overtake the bytes that were sent before it.
    const close = () => raw.socket?.destroySoon();
    if (piece.length === 0) close();
    else write(piece.subarray(0, room), close);
    return false;
  }

  raw.write = (chunk: unknown) => send(chunk, false);
  raw.end = (chunk?: unknown) => (send(chunk, true), raw);
}

/** Cuts the result to `rows`. Neither the document nor a header says that rows are missing. */
export function truncate<Query extends QueryRequest>(query: Query, rows: number): Query {
  const { format, maxrec = Infinity } = query;
  if (maxrec <= rows) return query;
  return {
    ...query,
    maxrec: undefined,
    format: {
      ...format,
      write: (result) => format.write({ ...result, batches: firstRows(result.batches, rows) }),
    },
  };
}

/** Fails the query after its first rows. Nothing is held back, so even a small result fails late. */
export function failLate(query: SyncQuery, fault: Fault & { kind: 'late-error' }): SyncQuery {
  const { format } = query;
  const { rows, ending = query.lateErrors, message = 'A scripted fault fails this query.' } = fault;
  async function* failing(batches: AsyncIterable<RowBatch>) {
    yield* firstRows(batches, rows);
    throw new TapwellError('query-failed', message);
  }
  return {
    ...query,
    lateErrors: ending,
    heldBytes: 0,
    format: {
      ...format,
      write: (result) => format.write({ ...result, batches: failing(result.batches) }),
    },
  };
}

async function* firstRows(batches: AsyncIterable<RowBatch>, rows: number) {
  for await (const batch of batches) {
    const count = Math.min(batch.count, rows);
    if (count > 0) yield { ...batch, count };
    if ((rows -= count) === 0) return;
  }
}
