/** Decompresses a Parquet page, and never produces more bytes than the page's header declares. */
import { brotliDecompressSync, gunzipSync } from 'node:zlib';
import { type CompressionCodec, snappyUncompress } from 'hyparquet';
import { decompressLz4, decompressLz4Raw, decompressZstd } from 'hyparquet-compressors';
import { ByteReader, Damaged, guarded } from './read-bytes.js';

const CODECS: Partial<Record<CompressionCodec, (input: Buffer, length: number) => Uint8Array>> = {
  UNCOMPRESSED: (input) => input,
  GZIP: (input, maxOutputLength) => gunzipSync(input, { maxOutputLength }),
  BROTLI: (input, maxOutputLength) => brotliDecompressSync(input, { maxOutputLength }),
  LZ4: decompressLz4,
  LZ4_RAW: decompressLz4Raw,
  SNAPPY(input, length) {
    const output = new Uint8Array(length);
    snappyUncompress(input, output);
    return output;
  },
  ZSTD(input, length) {
    checkZstdFrame(input, length);
    return decompressZstd(input, new Uint8Array(length));
  },
};

export function decompress(codec: CompressionCodec, input: Buffer, length: number): Buffer {
  if (length === 0) return Buffer.alloc(0);
  const decoder = CODECS[codec];
  if (!decoder) throw new Damaged(`its compression, ${codec}, is not read`);
  const output = guarded(() => decoder(input, length));
  if (output.length !== length) throw new Damaged('a page is not of its declared size');
  return Buffer.from(output.buffer, output.byteOffset, length);
}

const ZSTD_MAGIC = 0xfd2fb528;
const ZSTD_BLOCK_BYTES = 128 * 1024;

/**
 * Checks that the page is one frame whose blocks produce the declared length and little more (RFC
 * 8878, section 3.1.1). The decoder neither stops at the end of its output nor reports its size.
 */
function checkZstdFrame(input: Buffer, length: number): void {
  const reader = new ByteReader(input);
  const hasMagic = reader.uint32() === ZSTD_MAGIC;
  const flags = reader.byte();
  const singleSegment = (flags >> 5) & 1;
  reader.advance(1 - singleSegment + [0, 1, 2, 4][flags & 3]!);
  const size = reader.take([singleSegment, 2, 4, 8][flags >> 6]!);
  const declared = size.length === 0 ? length : size.readUIntLE(0, Math.min(size.length, 6));

  let [min, max] = [0, 0];
  for (let last = 0; !last;) {
    const header = reader.take(3).readUIntLE(0, 3);
    const [type, blockSize] = [(header >> 1) & 3, header >> 3];
    reader.advance(type === 1 ? 1 : blockSize);
    min += type === 2 ? 1 : blockSize;
    max += type === 2 ? ZSTD_BLOCK_BYTES : blockSize;
    last = header & 1;
  }
  reader.advance(flags & 4);
  const matches = declared + (size.length === 2 ? 256 : 0) === length;
  if (!hasMagic || !matches || min > length || max < length || reader.remaining > 0) {
    throw new Error('a page is not of its declared size');
  }
}
