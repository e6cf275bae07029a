/** Iterates over the lines of a text file as ranges of UTF-8 bytes, without making strings. */
import { isAscii } from 'node:buffer';
import { OutputBuffer } from '../../write/output-buffer.js';
import { badFile } from '../errors.js';
import { checkRowBytes } from '../limits.js';
import type { ReadOptions } from '../reader.js';
import { type TextFile, utf8Blocks } from '../text/decode.js';

const [TAB, LF, CR, CONTROL_Z, SPACE] = [0x09, 0x0a, 0x0d, 0x1a, 0x20];

export class Lines {
  /** The current line lies between `start` and `end` in `bytes`, without its line break. */
  bytes: Buffer = Buffer.alloc(0);
  start = 0;
  end = 0;
  number = 0;
  /** Is false for a last line that has no line break. */
  terminated = true;

  private readonly buffer = new OutputBuffer();
  private nextStart = 0;
  private lineBreak: number | undefined;
  private blockIsAscii = true;
  private atEnd = false;

  constructor(
    readonly file: TextFile,
    private readonly options: ReadOptions,
  ) {}

  /** Reads the file block by block, and yields this object whenever `next` may find more lines. */
  async *blocks(): AsyncGenerator<this> {
    for await (const block of utf8Blocks(this.file, this.options)) {
      this.append(block);
      yield this;
    }
    this.atEnd = true;
    yield this;
  }

  next(): boolean {
    const { bytes, nextStart } = this;
    if (nextStart >= bytes.length) return false;
    let end = bytes.indexOf(this.lineBreak ?? LF, nextStart);
    this.terminated = end >= 0;
    if (end < 0) {
      if (!this.atEnd) return false;
      end = bytes.length;
    }
    this.nextStart = end + 1;
    // DOS programs end a file with a Control-Z.
    while (end > nextStart && (bytes[end - 1] === CR || bytes[end - 1] === CONTROL_Z)) end--;
    this.start = nextStart;
    this.end = end;
    this.number++;
    return true;
  }

  text(start = this.start, end = this.end): string {
    return this.bytes.toString('utf8', start, end);
  }

  isAscii(): boolean {
    return this.blockIsAscii || isAscii(this.bytes.subarray(this.start, this.end));
  }

  isBlank(): boolean {
    for (let at = this.start; at < this.end; at++) {
      if (this.bytes[at] !== SPACE && this.bytes[at] !== TAB) return false;
    }
    return true;
  }

  /** Returns a `bad-file` error that points to the current line. */
  error(reason: string, hint?: string): Error {
    return badFile(this.file, reason, { place: `line ${this.number}`, hint });
  }

  /** Keeps the unfinished line of the last block, and adds a new block after it. */
  private append(block: Buffer): void {
    const { buffer } = this;
    checkRowBytes(buffer.length - this.nextStart, this.file);
    buffer.length = buffer.bytes.copy(buffer.bytes, 0, this.nextStart, buffer.length);
    buffer.copy(block, 0, block.length);
    this.bytes = buffer.contents();
    this.nextStart = 0;
    this.blockIsAscii = isAscii(this.bytes);
    if (this.lineBreak !== undefined) return;
    if (this.bytes.includes(LF)) this.lineBreak = LF;
    else if (this.bytes.subarray(0, -1).includes(CR)) this.lineBreak = CR;
  }
}

/** Headers are held in memory. A header of 1,600 described columns takes a tenth of this. */
const MAX_HEADER_BYTES = 4 * 2 ** 20;
const MAX_HEADER_LINES = 50_000;

/**
 * Returns a file's first lines, up to and including the first for which `isLast` is true. It also
 * stops at the limit on a header's size, and `complete` is then false.
 */
export async function readFirstLines(
  file: TextFile,
  { signal }: ReadOptions,
  isLast: (line: string) => boolean = () => false,
): Promise<{ lines: string[]; complete: boolean }> {
  const lines: string[] = [];
  let size = 0;
  for await (const block of new Lines(file, { signal }).blocks()) {
    while (block.next()) {
      const line = block.text();
      // A description cannot hold a NUL, `.` in a pattern does not match the line separators,
      // and text that was copied from a web page has no-break spaces.
      lines.push(line.replace(/[\0\r\u2028\u2029\u00a0]/g, ' '));
      if (isLast(line)) return { lines, complete: true };
      size += line.length;
      if (size > MAX_HEADER_BYTES || lines.length > MAX_HEADER_LINES) {
        return { lines, complete: false };
      }
    }
  }
  return { lines, complete: true };
}
