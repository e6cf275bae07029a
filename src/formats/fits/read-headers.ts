/** Reads all the headers of a plain or gzipped FITS file, and as little of its data as it can. */
import { type FileHandle, open } from 'node:fs/promises';
import { Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { codeOf, messageOf } from '../../base/errors.js';
import { badFile } from '../read/errors.js';
import { readAt } from '../read/read-at.js';
import { endOf, type FitsBytes, type Hdu, requireWhole, scanHdus } from './read-header.js';

/** Most headers fit in one read of this size. */
const CHUNK = 8 * 2880;
const MAX_HDUS = 5000;

/** `name` is for messages. Throws if the file is not FITS, or is cut short. */
export async function readHeaders(
  file: { readonly path: string; readonly name: string; readonly size: number },
  signal?: AbortSignal,
): Promise<Hdu[]> {
  const handle = await open(file.path);
  let gzipped: GzippedBytes | undefined;
  try {
    const plain = plainBytes(file, handle, file.size);
    const first = await plain.read(0, 2);
    if (first.length === 0) throw badFile(file, 'The file is empty.');
    if (first[0] === 0x1f && first[1] === 0x8b) gzipped = new GzippedBytes(file, handle, signal);
    // A gzip file ends with its unpacked size, modulo 2^32 (RFC 1952, section 2.3.1).
    const trailer = gzipped && file.size > 4 && (await plain.read(file.size - 4, 4)).readUInt32LE();
    const hdus: Hdu[] = [];
    for await (const hdu of scanHdus(gzipped ?? plain)) {
      if (hdus.push(hdu) > MAX_HDUS) throw badFile(file, `The file has over ${MAX_HDUS} HDUs.`);
      if (endOf(hdu) % 2 ** 32 === trailer) return hdus;
    }
    if (gzipped) requireWhole(gzipped, hdus.at(-1)!);
    return hdus;
  } catch (cause) {
    if (!codeOf(cause)?.startsWith('Z_')) throw cause;
    throw badFile(file, `The gzip data are damaged or cut short (${messageOf(cause)}).`, { cause });
  } finally {
    gzipped?.close();
    await handle.close();
  }
}

export function plainBytes(file: FitsBytes['file'], handle: FileHandle, size: number): FitsBytes {
  let [start, bytes]: [number, Buffer] = [0, Buffer.alloc(0)];
  return {
    file,
    size,
    async read(position, length) {
      if (position < start || position + length > start + bytes.length) {
        [start, bytes] = [
          position,
          await readAt(handle, position, Math.min(CHUNK, size - position)),
        ];
      }
      return bytes.subarray(position - start, position - start + length);
    },
  };
}

export class GzippedBytes implements FitsBytes {
  size = Infinity;
  readonly #packed: Readable;
  readonly #gunzip = createGunzip({ chunkSize: 64 * 1024 });
  readonly #chunks = this.#gunzip[Symbol.asyncIterator]() as AsyncIterator<Buffer, void>;
  /** The unpacked bytes that may still be asked for, and the position after them. */
  #bytes: Buffer = Buffer.alloc(0);
  #end = 0;

  constructor(
    readonly file: FitsBytes['file'],
    handle: FileHandle,
    private readonly signal?: AbortSignal,
  ) {
    this.#packed = Readable.from(growingReads(handle), { highWaterMark: 0 });
    this.#packed.on('error', (error) => this.#gunzip.destroy(error)).pipe(this.#gunzip);
  }

  async read(position: number, length: number): Promise<Buffer> {
    const skipped = position - (this.#end - this.#bytes.length);
    if (skipped < 0) throw badFile(this.file, 'The parts of the gzipped file are out of order.');
    const pieces = [this.#bytes.subarray(skipped)];
    while (this.#end < Math.min(position + length, this.size)) {
      this.signal?.throwIfAborted();
      const { value: chunk } = await this.#chunks.next();
      if (!chunk) {
        this.size = this.#end;
      } else {
        const piece = chunk.subarray(Math.max(0, position - this.#end));
        if (piece.length > 0) pieces.push(piece);
        this.#end += chunk.length;
      }
    }
    this.#bytes = pieces.length === 1 ? pieces[0]! : Buffer.concat(pieces);
    return this.#bytes.subarray(0, length);
  }

  close(): void {
    this.#packed.destroy();
    this.#gunzip.destroy();
  }
}

/** Starts with small reads, which suffice for a header, and goes on to large ones to skip data. */
async function* growingReads(handle: FileHandle): AsyncGenerator<Buffer> {
  for (let position = 0; ;) {
    const bytes = await readAt(handle, position, Math.min(Math.max(position, 8192), 256 * 1024));
    if (bytes.length === 0) return;
    position += bytes.length;
    yield bytes;
  }
}
