/**
 * Moves large decompressed pages to a temporary file, and reads them back through a small buffer.
 * DuckDB writes each column of a row group as one page of any size, and reading a row needs a page
 * of every column at once.
 */
import { closeSync, openSync, readSync, unlinkSync, writeSync } from 'node:fs';
import { temporaryPath } from '../../base/temporary.js';
import { ByteReader, Damaged } from './read-bytes.js';

/** Most writers aim at pages of 1 MiB, and those stay in memory. */
export const LARGE_PAGE_BYTES = 2 * 2 ** 20;
export const WINDOW_BYTES = 64 * 1024;

export class Spill {
  private file: number | undefined;
  private size = 0;

  constructor(private readonly directory?: string) {}

  add(bytes: Buffer): ByteReader {
    const file = (this.file ??= this.open());
    const start = this.size;
    for (let at = 0; at < bytes.length;) {
      at += writeSync(file, bytes, at, bytes.length - at, start + at);
    }
    return new SpilledPage(file, start, (this.size += bytes.length));
  }

  /** Discards the pages, which invalidates their readers. New pages may be added afterwards. */
  clear(): void {
    if (this.file !== undefined) closeSync(this.file);
    [this.file, this.size] = [undefined, 0];
  }

  /** Opens the file and unlinks it at once, so that not even a crash leaves it behind. */
  private open(): number {
    const path = temporaryPath(this.directory);
    const file = openSync(path, 'wx+', 0o600);
    unlinkSync(path);
    return file;
  }
}

/** Reads a page through a window. A buffer from `take` is valid only until the next read. */
class SpilledPage extends ByteReader {
  constructor(
    private readonly file: number,
    /** The window ends at this position in the file. */
    private position: number,
    private readonly end: number,
  ) {
    super(Buffer.allocUnsafeSlow(WINDOW_BYTES), WINDOW_BYTES);
  }

  override advance(length: number): number {
    if (length > this.remaining) this.fill(this.bytes.subarray(this.slide(length)));
    return super.advance(length);
  }

  override take(length: number): Buffer {
    if (length <= WINDOW_BYTES) return super.take(length);
    this.slide(length);
    return this.fill(Buffer.allocUnsafeSlow(length));
  }

  /** Empties the window, and returns the offset from which it should be refilled. */
  private slide(wanted: number): number {
    this.position -= this.remaining;
    const left = this.end - this.position;
    if (wanted > left) throw new Damaged('a length points past the data');
    return (this.offset = wanted > WINDOW_BYTES ? WINDOW_BYTES : Math.max(0, WINDOW_BYTES - left));
  }

  private fill(bytes: Buffer): Buffer {
    const length = readSync(this.file, bytes, 0, bytes.length, this.position);
    if (length < bytes.length) throw new Error('A spilled page was cut short.');
    this.position += length;
    return bytes;
  }
}
