/** Sends a file, or the part of it that a Range asks for (RFC 9110, sections 13.1.5 and 14). */
import { open } from 'node:fs/promises';
import type { OutgoingHttpHeaders } from 'node:http';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { codeOf, TapwellError } from '../base/errors.js';
import {
  type BodyOptions,
  ResponseBody,
  sendPieces,
  type SlowClientRules,
} from './response-body.js';

const READ_BYTES = 64 * 1024;

export interface Download {
  readonly size: number;
  /** A strong validator, with its quotes. Without one, no If-Range can match. */
  readonly etag?: string;
  /**
   * Is true if later bytes come only after earlier ones. Ranges then work but are not advertised,
   * because sunpy would ask for five parts at once and time out on the last.
   */
  readonly isSequential?: boolean;
  /** Yields the bytes from `start` up to, but not including, `end`. */
  read(start: number, end: number): Iterable<Uint8Array> | AsyncIterable<Uint8Array>;
}

/** Sends the file at `path`. The caller sets the media type. */
export async function sendFile(
  reply: FastifyReply,
  path: string,
  rules: SlowClientRules,
): Promise<void> {
  const file = await open(path).catch((cause: unknown) => {
    if (codeOf(cause) !== 'ENOENT') throw cause;
    throw new TapwellError('not-found', 'The file is no longer on the server.', { cause });
  });
  try {
    const { size } = await file.stat();
    const read = (start: number, end: number) =>
      file.createReadStream({ start, end: end - 1, autoClose: false, highWaterMark: READ_BYTES });
    await sendDownload(reply, { size, read }, rules);
  } finally {
    await file.close();
  }
}

/** Sends a download, or the range of it that was asked for. Ranges are never compressed. */
export async function sendDownload(
  reply: FastifyReply,
  download: Download,
  rules: SlowClientRules,
  { compress = true, heldBytes }: BodyOptions = {},
): Promise<void> {
  const { size, etag, isSequential } = download;
  const { headers, method } = reply.request;
  // Only a GET can ask for a range.
  const whole = method !== 'GET' || (headers['if-range'] ?? etag) !== etag;
  const range = whole ? undefined : parseRange(headers.range, size);
  const [first, last] = range ?? [0, size - 1];
  if (!isSequential) reply.header('accept-ranges', 'bytes');
  if (etag !== undefined) reply.header('etag', etag);
  if (method !== 'POST' && isCached(reply.request, etag)) return void reply.status(304).send();
  if (range !== undefined && first >= size) {
    return void reply.status(416).header('content-range', `bytes */${size}`).send();
  }
  if (range) reply.status(206).header('content-range', `bytes ${first}-${last}/${size}`);
  reply.header('content-length', last - first + 1);
  if (method === 'HEAD' || size === 0) {
    reply
      .hijack()
      .raw.writeHead(reply.statusCode, reply.getHeaders() as OutgoingHttpHeaders)
      .end();
    return;
  }
  const body = new ResponseBody(reply, rules, { compress: compress && !range, heldBytes });
  await sendPieces(body, download.read(first, last + 1)).catch((error: unknown) => {
    // An error document will be sent instead, and these headers do not describe it.
    reply.removeHeader('etag').removeHeader('content-range').removeHeader('content-length');
    throw error;
  });
}

/** Tests whether the client has this version already (section 13.1.2). */
export function isCached({ headers }: FastifyRequest, etag: string | undefined): boolean {
  const tags = headers['if-none-match']?.match(/"[^"]*"|\*/g) ?? [];
  return etag !== undefined && tags.some((tag) => tag === etag || tag === '*');
}

/** Parses a single range, with both ends included. Returns undefined for anything else. */
function parseRange(header: string | undefined, size: number): [number, number] | undefined {
  const [, first, last] = /^bytes=(\d*)-(\d*)$/i.exec(header?.trim() ?? '') ?? [];
  if (!first) return last ? [Math.max(0, size - Number(last)), size - 1] : undefined;
  if (last && Number(last) < Number(first)) return undefined;
  return [Number(first), Math.min(last ? Number(last) : Infinity, size - 1)];
}
