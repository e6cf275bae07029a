/** Reads a request's body within bounds of size and patience. */
import type { IncomingMessage } from 'node:http';
import { TapwellError } from '../base/errors.js';
import type { Limits } from '../config/settings.js';

/** A body that brings less in each period gives way to others who need its turn. */
const SLOW = { bytes: 30_000, ms: 3000 };

/** Gives a function that ends the watch. */
export function cutOffIfSlow(request: IncomingMessage, isWanted: () => boolean): () => void {
  const { socket } = request;
  let before = socket.bytesRead;
  const check = () => {
    if (!request.complete && socket.bytesRead - before < SLOW.bytes && isWanted()) socket.destroy();
    before = socket.bytesRead;
  };
  // If it was the server that stood still, what has arrived is read first.
  const timer = setInterval(() => setImmediate(check), SLOW.ms);
  return () => clearInterval(timer);
}

/** A character of a query may take three bytes, escaped or in UTF-8. */
export function maxTextBytes({ queryLength }: Limits): number {
  return 3 * queryLength + 64 * 1024;
}

/**
 * If reading stops early, the rest of the body is let run past, unread: many clients look for an
 * answer only when they have sent everything, and would take a closed connection for a network fault.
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
