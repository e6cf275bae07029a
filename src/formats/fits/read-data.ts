/** Reads the data of a FITS table: the rows in batches, and the heap that follows them. */
import { badFile, BadValue } from '../read/errors.js';
import { checkBytes, checkRowBytes, checkRows } from '../read/limits.js';
import { readAt, readAtSync } from '../read/read-at.js';
import type { OpenFile } from '../read/with-file.js';
import type { Hdu } from './read-header.js';

const BATCH_BYTES = 256 * 1024;
const HEAP_WINDOW_BYTES = 16 * 1024;

export class TableData {
  readonly rowBytes: number;
  readonly rowCount: number;
  private readonly heapStart: number;
  private readonly heapLength: number;
  /** Many cells may point at the same heap bytes, so the limit counts the bytes that are read. */
  private heapBytesRead = 0;

  constructor(
    readonly source: OpenFile,
    private readonly hdu: Hdu,
  ) {
    const { header } = hdu;
    this.rowBytes = header.count('NAXIS1');
    this.rowCount = header.count('NAXIS2');
    const tableBytes = this.rowBytes * this.rowCount;
    if (tableBytes > hdu.length)
      throw header.invalid(header.count('NAXIS') === 2 ? 'GCOUNT' : 'NAXIS');
    if (this.rowBytes === 0 && this.rowCount > 0) throw header.invalid('NAXIS1');
    checkRowBytes(this.rowBytes, source.file);
    checkRows(this.rowCount, source.file, source.options);
    const heapOffset = header.count('THEAP', tableBytes);
    this.heapStart = hdu.start + heapOffset;
    this.heapLength = hdu.length - heapOffset;
  }

  /** Yields batches of whole rows. It may be called more than once. */
  async *batches(): AsyncGenerator<Buffer> {
    const { file, handle, options } = this.source;
    const batchRows = Math.ceil(BATCH_BYTES / this.rowBytes);
    this.heapBytesRead = 0;
    for (let row = 0; row < this.rowCount; row += batchRows) {
      options.signal?.throwIfAborted();
      const length = Math.min(batchRows, this.rowCount - row) * this.rowBytes;
      const bytes = await readAt(handle, this.hdu.start + row * this.rowBytes, length);
      if (bytes.length < length) throw badFile(file, 'The file shrank while it was being read.');
      yield bytes;
      options.onProgress?.(Math.min(1, (row + batchRows) / this.rowCount));
    }
  }

  /**
   * Returns a buffered heap reader. Each column needs its own, because some writers fill the heap
   * one column at a time.
   */
  heapReader(): (offset: number, length: number) => Buffer {
    const { file, handle, options } = this.source;
    let window: Buffer = Buffer.alloc(0);
    let windowOffset = 0;
    return (offset, length) => {
      if (length === 0) return window.subarray(0, 0);
      if (offset + length > this.heapLength) throw new BadValue('The array lies outside the heap.');
      checkRowBytes(length, file);
      checkBytes((this.heapBytesRead += length), file, options);
      if (offset < windowOffset || offset + length > windowOffset + window.length) {
        window = readAtSync(handle, this.heapStart + offset, Math.max(length, HEAP_WINDOW_BYTES));
        windowOffset = offset;
      }
      return window.subarray(offset - windowOffset, offset - windowOffset + length);
    };
  }
}
