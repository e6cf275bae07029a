/** Bytes from a given place in an open file. */
import { readSync } from 'node:fs';
import type { FileHandle } from 'node:fs/promises';

/** Fewer than `length` only where the file ends. */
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
 * The same, for a few bytes or a page that a single cell needs: a promise for each cell would cost
 * more than the wait.
 */
export function readAtSync(handle: FileHandle, position: number, length: number): Buffer {
  const bytes = Buffer.allocUnsafeSlow(length);
  return bytes.subarray(0, readSync(handle.fd, bytes, 0, length, position));
}
