/** Decodes a tile that was compressed with the Rice algorithm (FITS 4.0, section 10.4.1). */
import { setImmediate as yieldToOthers } from 'node:timers/promises';

/** For each width of a pixel in bytes: the bits of a block's code, and the code for raw values. */
const CODES = new Map([
  [1, { codeBits: 3, rawCode: 7 }],
  [2, { codeBits: 4, rawCode: 15 }],
  [4, { codeBits: 5, rawCode: 26 }],
]);

const BLOCKS_BETWEEN_PAUSES = 8192;

/** Returns undefined if the bytes do not hold `count` pixels. */
export async function decodeRice(
  bytes: Uint8Array,
  count: number,
  pixelBytes: number,
  blockSize: number,
): Promise<Uint8Array | Int16Array | Int32Array | undefined> {
  const codes = CODES.get(pixelBytes);
  if (codes === undefined || !(blockSize >= 1 && blockSize <= 1024)) return undefined;
  const pixels = new (pixelBytes === 1 ? Uint8Array : pixelBytes === 2 ? Int16Array : Int32Array)(
    count,
  );
  const bits = new BitReader(bytes);
  let value = bits.read(8 * pixelBytes);
  for (let at = 0, blocks = 1; at < count; blocks++) {
    const code = bits.read(codes.codeBits);
    // In a block with the code 0, every pixel repeats the one before.
    for (const end = Math.min(at + blockSize, count); at < end; at++) {
      let difference = 0;
      if (code === codes.rawCode) difference = bits.read(8 * pixelBytes);
      else if (code > 0) difference = (bits.countZeros() << (code - 1)) | bits.read(code - 1);
      // The lowest bit is the sign. The array's type makes the sum wrap round.
      pixels[at] = value = (value + ((difference >>> 1) ^ -(difference & 1))) | 0;
    }
    if (bits.isPastEnd) return undefined;
    if (blocks % BLOCKS_BETWEEN_PAUSES === 0) await yieldToOthers();
  }
  return pixels;
}

class BitReader {
  #at = 0;

  constructor(private readonly bytes: Uint8Array) {}

  get isPastEnd(): boolean {
    return this.#at > 8 * this.bytes.length;
  }

  read(count: number): number {
    if (count > 24) return (this.read(count - 16) << 16) | this.read(16);
    const value = count === 0 ? 0 : this.#peek() >>> (32 - count);
    this.#at += count;
    return value;
  }

  /** Reads up to and including the next 1, and returns the number of zeros before it. */
  countZeros(): number {
    const start = this.#at;
    while (this.#peek() >>> 8 === 0 && !this.isPastEnd) this.#at += 24;
    this.#at += Math.clz32(this.#peek()) + 1;
    return this.#at - start - 1;
  }

  /** Returns the next 25 bits or more, at the top of a word. Bytes past the end count as 0. */
  #peek(): number {
    const { bytes } = this;
    const at = this.#at >>> 3;
    const word = (bytes[at]! << 24) | (bytes[at + 1]! << 16) | (bytes[at + 2]! << 8);
    return (word | bytes[at + 3]!) << (this.#at & 7);
  }
}
