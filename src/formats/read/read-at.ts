/** Reads bytes at a given position in an open file. */
import { readSync } from 'node:fs';
import type { FileHandle } from 'node:fs/promises';

/** Reads `length` bytes. Returns fewer only at the end of the file. */
export async function readAt(
  handle: FileHandle,
  position: number,
  length: number,
): Promise<Buffer> {
  const bytes = Buffer.allocUnsafeSlow(length);
  let filled = 0;
  while (filled < length) {
    const { bytesRead } = await handle.read(bytes, filled, length - filled, position + filled);
    if (bytesRead === 0) break;
    filled += bytesRead;
  }
  return bytes.subarray(0, filled);
}

/**
 * Reads synchronously. Use it for the few bytes or the one page that a single cell needs, where a
 * promise for each cell would cost more than blocking does.
 */
export function readAtSync(handle: FileHandle, position: number, length: number): Buffer {
  const bytes = Buffer.allocUnsafeSlow(length);
  return bytes.subarray(0, readSync(handle.fd, bytes, 0, length, position));
}
