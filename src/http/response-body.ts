/**
 * Sends a body that is produced piece by piece, at the client's pace and gzipped if it accepts that.
 * The first pieces are held back, so that a small body gets a length and an early failure a status.
 */
import type { OutgoingHttpHeaders } from 'node:http';
import type { Writable } from 'node:stream';
import type { FastifyReply } from 'fastify';
import { TapwellError } from '../base/errors.js';
import { acceptsGzip, createGzipFor, gzipWhole } from './gzip.js';

const HELD_BYTES = 32 * 1024;
/** A shorter body fits one packet anyway. */
const MIN_GZIP_BYTES = 1400;
/** A client that has blocked us for this long in total is dropped if others need its slot. */
const SLOW_CLIENT_MS = 3000;
const CHECK_MS = 250;

export interface SlowClientRules {
  readonly stallSeconds: number;
  /** Returns true if another request is waiting for the slot that this response holds. */
  readonly isWanted?: () => boolean;
}

export class ResponseBody {
  readonly #reply: FastifyReply;
  readonly #rules: SlowClientRules;
  readonly #gzip: boolean;
  #held: Uint8Array[] = [];
  #heldBytes = 0;
  #stream: Writable | undefined;
  #blockedMs = 0;

  constructor(reply: FastifyReply, rules: SlowClientRules, { compress = true } = {}) {
    this.#reply = reply;
    this.#rules = rules;
    this.#gzip = compress && acceptsGzip(reply);
  }

  /** Is true once the status line has been sent. */
  get started(): boolean {
    return this.#stream !== undefined;
  }

  readonly write = (chunk: Uint8Array): Promise<void> | void => {
    if (this.#stream === undefined) {
      if ((this.#heldBytes += chunk.length) < HELD_BYTES) return void this.#held.push(chunk);
      this.#stream = this.#start();
      if (this.#held.length > 0) this.#stream.write(Buffer.concat(this.#held.splice(0)));
    }
    if (!this.#stream.write(chunk)) return this.#drained(this.#stream);
  };

  /** Ends the body. `late` holds headers known only now; they become trailers if it is too late. */
  end(late: Record<string, string> = {}): void {
    const reply = this.#reply;
    if (this.#stream !== undefined) {
      reply.raw.addTrailers(late);
      this.#stream.end();
      // The query's slot is released before the last bytes are sent. The socket still needs a
      // timeout.
      reply.raw.setTimeout(this.#rules.stallSeconds * 1000, () => reply.raw.destroy());
      return;
    }
    const body = Buffer.concat(this.#held);
    reply.headers(late);
    if (!this.#gzip || body.length < MIN_GZIP_BYTES) reply.send(body);
    else reply.header('content-encoding', 'gzip').send(gzipWhole(body));
  }

  /** Resets the connection. An HTTP/1.0 client or proxy would take a normal close for the end. */
  break(): void {
    this.#reply.raw.socket?.resetAndDestroy();
    this.#reply.raw.destroy();
  }

  #start(): Writable {
    const reply = this.#reply;
    if (this.#gzip) reply.header('content-encoding', 'gzip').removeHeader('content-length');
    reply.hijack();
    reply.raw.writeHead(reply.statusCode, reply.getHeaders() as OutgoingHttpHeaders);
    if (!this.#gzip) return reply.raw;
    const gzip = createGzipFor(reply.request.raw);
    gzip.on('error', () => this.break()).pipe(reply.raw);
    reply.raw.once('close', () => gzip.destroy());
    return gzip;
  }

  #drained(stream: Writable): Promise<void> {
    const { raw } = this.#reply;
    const { stallSeconds, isWanted } = this.#rules;
    const since = performance.now();
    return new Promise((resolve, reject) => {
      const settle = (problem?: string) => {
        clearInterval(timer);
        stream.off('drain', settle);
        raw.off('close', onClose);
        this.#blockedMs += performance.now() - since;
        if (problem === undefined) resolve();
        else reject(new TapwellError('aborted', problem));
      };
      const onClose = () => settle('The client hung up.');
      const timer = setInterval(() => {
        const waited = performance.now() - since;
        const blocksOthers = this.#blockedMs + waited > SLOW_CLIENT_MS && isWanted?.();
        if (blocksOthers || waited > stallSeconds * 1000) settle('The client reads too slowly.');
      }, CHECK_MS);
      stream.once('drain', settle);
      raw.once('close', onClose);
      if (raw.destroyed) onClose();
    });
  }
}

/** Sends all of `pieces`. If they fail after the status has gone out, the connection is broken. */
export async function sendPieces(
  body: ResponseBody,
  pieces: Iterable<string> | AsyncIterable<string | Uint8Array>,
): Promise<void> {
  try {
    for await (const piece of pieces) {
      await body.write(typeof piece === 'string' ? Buffer.from(piece) : piece);
    }
    body.end();
  } catch (error) {
    if (!body.started) throw error;
    body.break();
  }
}
