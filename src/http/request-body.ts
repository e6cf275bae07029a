/** Reads a request's body, enforcing a size limit and a timeout for clients that stall. */
import type { IncomingMessage } from 'node:http';
import { TapwellError } from '../base/errors.js';
import type { Limits } from '../config/settings.js';

/** A client that sends fewer bytes than this per period is dropped if others need its slot. */
const SLOW = { bytes: 30_000, ms: 3000 };

/** Drops a slow sender whose slot is wanted. Returns a function that stops watching. */
export function cutOffIfSlow(request: IncomingMessage, isWanted: () => boolean): () => void {
  const { socket } = request;
  let before = socket.bytesRead;
  const check = () => {
    if (!request.complete && socket.bytesRead - before < SLOW.bytes && isWanted()) socket.destroy();
    before = socket.bytesRead;
  };
  // If the event loop was blocked, let it first read what has arrived in the meantime.
  const timer = setInterval(() => setImmediate(check), SLOW.ms);
  return () => clearInterval(timer);
}

/** A character of a query may take three bytes, escaped or in UTF-8. */
export function maxTextBytes({ queryLength }: Limits): number {
  return 3 * queryLength + 64 * 1024;
}

/**
 * Yields the body's chunks. If reading stops early, the rest of the body is discarded as it
 * arrives. Many clients read the response only after sending everything, and would report a closed
 * connection as a network fault.
 */
export async function* chunksOf(
  request: IncomingMessage,
  { stallSeconds }: Limits,
  maxBytes: number,
  tooLarge: () => TapwellError,
): AsyncGenerator<Buffer> {
  const stalled = setTimeout(() => request.destroy(), stallSeconds * 1000);
  let bytes = 0;
  try {
    if (Number(request.headers['content-length']) > maxBytes) throw tooLarge();
    for await (const chunk of request.iterator({
      destroyOnReturn: false,
    }) as AsyncIterable<Buffer>) {
      if ((bytes += chunk.length) > maxBytes) throw tooLarge();
      yield chunk;
      stalled.refresh();
    }
  } catch (cause) {
    if (cause instanceof TapwellError) throw cause;
    throw new TapwellError('aborted', 'The request was cut off.', { cause });
  } finally {
    clearTimeout(stalled);
    request.resume();
  }
}
