/** Sends a stored file, or the part of it that a Range asks for (RFC 9110, section 14). */
import { open } from 'node:fs/promises';
import type { OutgoingHttpHeaders } from 'node:http';
import type { FastifyReply } from 'fastify';
import { codeOf, TapwellError } from '../base/errors.js';
import { ResponseBody, sendPieces, type SlowClientRules } from './response-body.js';

const READ_BYTES = 64 * 1024;

/** Sends the file at `path`. The caller sets the media type. Ranges are never compressed. */
export async function sendFile(
  reply: FastifyReply,
  path: string,
  rules: SlowClientRules,
  { compress = true } = {},
): Promise<void> {
  const { headers, method } = reply.request;
  const file = await open(path).catch((cause: unknown) => {
    if (codeOf(cause) !== 'ENOENT') throw cause;
    throw new TapwellError('not-found', 'The file is no longer on the server.', { cause });
  });
  try {
    const { size } = await file.stat();
    // Only a GET can ask for a range. We send no ETag or date, so no If-Range can match.
    const whole = method !== 'GET' || headers['if-range'] !== undefined;
    const range = whole ? undefined : parseRange(headers.range, size);
    const [start, end] = range ?? [0, size - 1];
    reply.header('accept-ranges', 'bytes');
    if (range !== undefined && start >= size) {
      return void reply.status(416).header('content-range', `bytes */${size}`).send();
    }
    if (range) reply.status(206).header('content-range', `bytes ${start}-${end}/${size}`);
    reply.header('content-length', end - start + 1);
    if (method === 'HEAD' || size === 0) {
      reply
        .hijack()
        .raw.writeHead(reply.statusCode, reply.getHeaders() as OutgoingHttpHeaders)
        .end();
      return;
    }
    const pieces = file.createReadStream({
      start,
      end,
      autoClose: false,
      highWaterMark: READ_BYTES,
    });
    await sendPieces(new ResponseBody(reply, rules, { compress: compress && !range }), pieces);
  } finally {
    await file.close();
  }
}

/** Parses a single range, with both ends included. Returns undefined for anything else. */
function parseRange(header: string | undefined, size: number): [number, number] | undefined {
  const [, first, last] = /^bytes=(\d*)-(\d*)$/i.exec(header?.trim() ?? '') ?? [];
  if (!first) return last ? [Math.max(0, size - Number(last)), size - 1] : undefined;
  if (last && Number(last) < Number(first)) return undefined;
  return [Number(first), Math.min(last ? Number(last) : Infinity, size - 1)];
}
