/** Decides whether to gzip a response, and compresses it on several threads. */
import { Duplex } from 'node:stream';
import { promisify } from 'node:util';
import zlib from 'node:zlib';
import type { FastifyReply } from 'fastify';

const { Z_BEST_SPEED: LEVEL, Z_DEFAULT_STRATEGY, Z_HUFFMAN_ONLY, Z_SYNC_FLUSH } = zlib.constants;
const deflateRaw = promisify(zlib.deflateRaw);

/** The start of a body is always fully compressed, since that takes too little time to notice. */
const FULLY_COMPRESSED_BYTES = 2_000_000;
/** One response compresses this many chunks at once. Node has four threads for such work. */
const PARALLEL_CHUNKS = 3;

/** This gzip header declares deflate, no file name, no time and an unknown operating system. */
const HEADER = Buffer.from([0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 0xff]);

export function acceptsGzip(reply: FastifyReply): boolean {
  const vary = reply.getHeader('vary');
  reply.header('vary', vary ? `${String(vary)}, Accept-Encoding` : 'Accept-Encoding');
  const accepted = String(reply.request.headers['accept-encoding'] ?? '');
  const match = /(?:^|,)\s*gzip\s*(?:;\s*q\s*=\s*([\d.]+))?\s*(?:,|$)/i.exec(accepted);
  return match !== null && Number(match[1] ?? 1) > 0;
}

export function gzipWhole(body: Buffer): Buffer {
  return zlib.gzipSync(body, { level: LEVEL });
}

export function createGzip(): Duplex {
  // `crc32` came with Node 20.15.
  return typeof zlib.crc32 === 'function'
    ? new ParallelGzip()
    : zlib.createGzip({ level: LEVEL, chunkSize: 64 * 1024 });
}

/** Ends the output after all input so far, without gzip's trailer, so that it reads as cut off. */
export function endWithoutTrailer(gzip: Duplex): void {
  if (gzip instanceof ParallelGzip) gzip.endWithoutTrailer();
  else (gzip as zlib.Gzip).flush(Z_SYNC_FLUSH, () => gzip.push(null));
}

/**
 * Compresses each chunk on its own, and joins the results into one gzip stream (RFC 1952).
 *
 * Even zlib's fastest level is slower than the database and than a fast network. So a chunk is
 * fully compressed only if earlier ones are still waiting for the client. Otherwise it gets Huffman
 * coding alone, which is quicker. Uncompressed blocks would not work: they unpack
 * to fewer bytes than were read, which pyvo mistakes for the end of the file.
 */
class ParallelGzip extends Duplex {
  #size = 0;
  #crc = 0;
  #running = 0;
  #isOutputFull = false;
  #wantsTrailer = true;
  /** Resolves once every chunk so far has been passed on, in order. */
  #passedOn: Promise<void> = Promise.resolve();
  #acceptNext: (() => void) | undefined;

  constructor() {
    super({ writableHighWaterMark: 512 * 1024, readableHighWaterMark: 256 * 1024 });
    this.push(HEADER);
  }

  endWithoutTrailer(): void {
    this.#wantsTrailer = false;
    this.end();
  }

  override _write(chunk: Buffer, _: BufferEncoding, done: () => void): void {
    const hasTime = this.#size < FULLY_COMPRESSED_BYTES || this.readableLength > 0;
    const strategy = hasTime ? Z_DEFAULT_STRATEGY : Z_HUFFMAN_ONLY;
    const chunkSize = chunk.length + 1024;
    const block = deflateRaw(chunk, {
      level: LEVEL,
      strategy,
      chunkSize,
      finishFlush: Z_SYNC_FLUSH,
    });
    this.#size += chunk.length;
    this.#crc = zlib.crc32(chunk, this.#crc);
    this.#running++;
    this.#passedOn = Promise.all([block, this.#passedOn]).then(
      ([bytes]) => {
        this.#running--;
        this.#isOutputFull = !this.push(bytes);
        this.#proceed();
      },
      (error: Error) => void this.destroy(error),
    );
    this.#acceptNext = done;
    this.#proceed();
  }

  override _read(): void {
    this.#isOutputFull = false;
    this.#proceed();
  }

  override _final(done: () => void): void {
    const trailer = Buffer.alloc(8);
    trailer.writeUInt32LE(this.#crc, 0);
    trailer.writeUInt32LE(this.#size % 2 ** 32, 4);
    void this.#passedOn.then(() => {
      if (this.#wantsTrailer) this.push(Buffer.concat([zlib.deflateRawSync(''), trailer]));
      this.push(null);
      done();
    });
  }

  #proceed(): void {
    if (this.#running >= PARALLEL_CHUNKS || this.#isOutputFull) return;
    const accept = this.#acceptNext;
    this.#acceptNext = undefined;
    accept?.();
  }
}
