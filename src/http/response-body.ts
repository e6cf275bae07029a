/**
 * Sends a body that is produced piece by piece, at the client's pace and gzipped if it accepts that.
 * If producing it fails, the client gets an error status or, later on, a visibly broken transfer.
 */
import type { OutgoingHttpHeaders } from 'node:http';
import type { Duplex, Writable } from 'node:stream';
import type { FastifyReply } from 'fastify';
import { TapwellError } from '../base/errors.js';
import { resetSocket } from './connections.js';
import { reportError } from './errors.js';
import { acceptsGzip, createGzip, endWithoutTrailer, gzipWhole } from './gzip.js';
import { HoldBack, SMALL_BODY_BYTES } from './hold-back.js';

/** Browsers and proxies drop unread bytes when a transfer breaks, so they get this long to read. */
const BEFORE_BREAK_MS = 200;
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

export interface BodyOptions {
  readonly compress?: boolean;
  /** Limits how much of the body is held back before the status is sent. */
  readonly heldBytes?: number;
}

export class ResponseBody {
  readonly #reply: FastifyReply;
  readonly #rules: SlowClientRules;
  readonly #compress: boolean;
  readonly #held: HoldBack;
  #stream: Writable | undefined;
  #gzip: Duplex | undefined;
  #blockedMs = 0;

  constructor(reply: FastifyReply, rules: SlowClientRules, options: BodyOptions = {}) {
    const { compress = true, heldBytes = SMALL_BODY_BYTES } = options;
    this.#reply = reply;
    this.#rules = rules;
    this.#compress = compress && acceptsGzip(reply);
    this.#held = new HoldBack(heldBytes, () => this.#start());
  }

  /** Is true once the status line has been sent. */
  get started(): boolean {
    return this.#stream !== undefined;
  }

  readonly write = (chunk: Uint8Array): Promise<void> | void => {
    if (this.#stream !== undefined) {
      if (!this.#stream.write(chunk)) return this.#drained(this.#stream);
    } else if (!this.#held.add(chunk)) {
      return this.#sendHeld();
    }
  };

  /**
   * Ends the body. `late` holds headers known only now. A body that is not small has them as
   * trailers, and also as headers if it was held back whole.
   */
  async end(late: Record<string, string> = {}): Promise<void> {
    const reply = this.#reply;
    if (!this.started) {
      reply.headers(late);
      if (this.#held.bytes < SMALL_BODY_BYTES) return this.#sendWhole();
      await this.#sendHeld();
    }
    reply.raw.addTrailers(late);
    this.#gzip?.once('end', () => reply.raw.end());
    this.#stream!.end();
    this.#resetIfStalled();
  }

  /**
   * Throws `error` if an error status is still possible. Otherwise logs it, sends what has been
   * written, and breaks the transfer.
   */
  fail(error: unknown): void {
    this.#held.release();
    if (!this.started) throw error;
    if (reportError(this.#reply, error).code === 'aborted') return this.#reset();
    this.#resetIfStalled();
    if (this.#gzip === undefined) return this.#breakWhenSent();
    endWithoutTrailer(this.#gzip.once('end', () => this.#breakWhenSent()));
  }

  #sendWhole(): void {
    const body = Buffer.concat(this.#held.take());
    if (!this.#compress || body.length < MIN_GZIP_BYTES) this.#reply.send(body);
    else this.#reply.header('content-encoding', 'gzip').send(gzipWhole(body));
  }

  async #sendHeld(): Promise<void> {
    if (!this.#start()) await this.#drained(this.#stream!);
  }

  /** Sends the status and the held chunks. Returns false if the client must catch up first. */
  #start(): boolean {
    const reply = this.#reply;
    const { raw } = reply;
    if (this.#compress) reply.header('content-encoding', 'gzip').removeHeader('content-length');
    reply.hijack();
    raw.writeHead(reply.statusCode, reply.getHeaders() as OutgoingHttpHeaders);
    if (this.#compress) {
      const gzip = (this.#gzip = createGzip());
      gzip.on('error', () => this.#reset()).pipe(raw, { end: false });
      raw.once('close', () => gzip.destroy());
    }
    const stream = (this.#stream = this.#gzip ?? raw);
    let hasRoom = true;
    for (const chunk of this.#held.take()) hasRoom = stream.write(chunk);
    if (hasRoom || raw.destroyed) {
      this.#held.release();
    } else {
      stream.once('drain', this.#held.release);
      raw.once('close', this.#held.release);
    }
    return hasRoom;
  }

  /**
   * A chunked body shows its break by lacking the last chunk, so a normal close will do, and that
   * loses no bytes. An HTTP/1.0 client or proxy would take a normal close for the body's end.
   */
  #breakWhenSent(): void {
    const { socket, chunkedEncoding } = this.#reply.raw;
    if (socket === null) return this.#reset();
    socket.write('', () => {
      setTimeout(() => (chunkedEncoding ? socket.destroy() : this.#reset()), BEFORE_BREAK_MS);
    });
  }

  /** The query's slot is released before the last bytes are sent, so they need a timeout. */
  #resetIfStalled(): void {
    this.#reply.raw.setTimeout(this.#rules.stallSeconds * 1000, () => this.#reset());
  }

  #reset(): void {
    const { raw } = this.#reply;
    if (raw.socket !== null) resetSocket(raw.socket);
    raw.destroy();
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

/** Sends all of `pieces`. If they fail after the status has gone out, the transfer is broken. */
export async function sendPieces(
  body: ResponseBody,
  pieces: Iterable<string | Uint8Array> | AsyncIterable<string | Uint8Array>,
): Promise<void> {
  try {
    for await (const piece of pieces) {
      await body.write(typeof piece === 'string' ? Buffer.from(piece) : piece);
    }
    await body.end();
  } catch (error) {
    body.fail(error);
  }
}
