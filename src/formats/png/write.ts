/** Encodes a grey image as a PNG file. */
import { promisify } from 'node:util';
import { deflate, gzipSync } from 'node:zlib';

const SIGNATURE = Buffer.from('\x89PNG\r\n\x1a\n', 'latin1');

/** `grey` has a byte for each pixel, with the top row first. */
export async function greyPng(width: number, grey: Uint8Array): Promise<Buffer> {
  const height = grey.length / width;
  const header = Buffer.alloc(13);
  header.writeUInt32BE(width, 0);
  header.writeUInt32BE(height, 4);
  header[8] = 8;
  // Each row starts with its filter type, and 0 is none.
  const rows = Buffer.alloc(grey.length + height);
  for (let y = 0; y < height; y++) {
    rows.set(grey.subarray(y * width, (y + 1) * width), y * (width + 1) + 1);
  }
  const data = await promisify(deflate)(rows);
  return Buffer.concat([SIGNATURE, chunk('IHDR', header), chunk('IDAT', data), chunk('IEND')]);
}

function chunk(type: string, data: Uint8Array = Buffer.alloc(0)): Buffer {
  const bytes = Buffer.concat([Buffer.alloc(4), Buffer.from(type), data, Buffer.alloc(4)]);
  bytes.writeUInt32BE(data.length);
  // Node has `zlib.crc32` only from 20.15 on, but a gzip trailer holds the same checksum.
  const stored = gzipSync(bytes.subarray(4, -4), { level: 0 });
  bytes.writeUInt32BE(stored.readUInt32LE(stored.length - 8), bytes.length - 4);
  return bytes;
}
