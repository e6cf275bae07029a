/** Sends an XML document as an HTTP response. */
import type { FastifyReply } from 'fastify';
import { XML_DECLARATION } from '../../base/xml.js';
import type { ServerContext } from '../context.js';
import { ResponseBody, sendPieces } from '../response-body.js';

export const XSI = { 'xmlns:xsi': 'http://www.w3.org/2001/XMLSchema-instance' };

/** A document may come in pieces, so that a long one is never whole in memory. */
export function sendXml(
  { settings }: ServerContext,
  reply: FastifyReply,
  pieces: Iterable<string | Uint8Array> | AsyncIterable<string>,
  mediaType = 'text/xml',
): Promise<void> {
  async function* document() {
    yield XML_DECLARATION;
    yield* pieces;
    yield '\n';
  }
  return sendPieces(new ResponseBody(reply.type(mediaType), settings.limits), document());
}
