/** Decodes the rows in a BINARY or BINARY2 stream (VOTable 1.5, sections 5.3 and 5.4). */
import { elementCount, parseArraysize } from '../../model/arraysize.js';
import type { Datatype } from '../../model/field.js';
import { COPY_NULL } from '../read/copy-text.js';
import { bitAt, byteLength } from '../read/elements.js';
import { BadValue, quoted } from '../read/errors.js';
import { checkRowBytes } from '../read/limits.js';
import { Base64Decoder } from './read-base64.js';
import type { DeclaredField } from './read-metadata.js';
import type { Rows, Serialization } from './read-rows.js';
import type { XmlAttributes } from './read-xml.js';

/** Describes the two ways in which writers differ in how they store a variable-length array. */
export interface Dialect {
  /** The count before a `2x*` array is the number of pairs, not the number of values. */
  readonly countsSlices: boolean;
  /** Each bit of a `*` array takes a whole byte. */
  readonly bytePerBit: boolean;
}

export const STANDARD: Dialect = { countsSlices: false, bytePerBit: false };
export const ASTROPY: Dialect = { countsSlices: true, bytePerBit: true };
export const DIALECTS = [STANDARD, { countsSlices: true, bytePerBit: false }, ASTROPY];

export function dependsOnDialect({ datatype, arraysize }: DeclaredField): boolean {
  const { fixed, variable } = parseArraysize(arraysize)!;
  return variable && (datatype === 'bit' || elementCount(fixed) > 1);
}

interface Layout {
  readonly datatype: Datatype;
  readonly variable: boolean;
  /** The fixed dimensions hold this many values. */
  readonly slice: number;
  /** Is true if each slice of bits starts on a new byte. */
  readonly padded: boolean;
}

/** Matches base64 and white space, which some XML libraries write as character references. */
export const STREAM_TEXT = /(?:[^<&]+|&#(?:9|10|13|32|x0*(?:9|a|d|20));)*/iy;

export class Binary implements Serialization {
  private readonly layouts: readonly Layout[];
  private readonly flagBytes: number;
  private base64: Base64Decoder | undefined;
  /** Buffers an incomplete row. `needed` is the minimum length of that row. */
  private pending: Buffer[] = [];
  private pendingLength = 0;
  private needed = 1;
  /** `measure` records where each cell of a row starts, and how many values it has. */
  private readonly starts: number[] = [];
  private readonly counts: number[] = [];

  constructor(
    private readonly rows: Rows,
    private readonly flagsNulls: boolean,
    private readonly dialect: Dialect,
  ) {
    this.flagBytes = flagsNulls ? Math.ceil(rows.declared.length / 8) : 0;
    this.layouts = rows.declared.map(({ datatype, arraysize }) => {
      const { fixed, variable } = parseArraysize(arraysize)!;
      const padded = datatype === 'bit' && variable && dialect.bytePerBit;
      return { datatype, variable, slice: elementCount(fixed), padded };
    });
  }

  open(name: string, { encoding = 'base64' }: XmlAttributes): void {
    if (name !== 'STREAM' || this.base64) {
      throw this.rows.error(`The element ${quoted(name)} cannot stand in binary data.`);
    }
    if (encoding !== 'base64') {
      throw this.rows.error(
        `A STREAM within the document must be base64, not ${quoted(encoding)}.`,
      );
    }
    this.base64 = new Base64Decoder();
  }

  /** Consumes the STREAM's text directly, because the XML parser would buffer all of it. */
  skim(xml: string, start: number): number {
    if (!this.base64) return start;
    STREAM_TEXT.lastIndex = start;
    const [text] = STREAM_TEXT.exec(xml)!;
    this.text(text.replace(/&#\w+;/g, ''));
    return start + text.length;
  }

  text(text: string): void {
    if (this.base64) this.receive((base64) => base64.write(text));
    else if (text.trim() !== '') throw this.rows.error('Binary data stand outside any STREAM.');
  }

  close(): void {
    this.receive((base64) => base64.end());
    this.base64 = undefined;
  }

  end(): void {
    if (this.pendingLength > 0) throw this.rows.error('The binary data end within the row.');
  }

  private receive(decode: (base64: Base64Decoder) => Buffer): void {
    try {
      const bytes = decode(this.base64!);
      if (bytes.length > 0) this.pending.push(bytes);
      this.pendingLength += bytes.length;
    } catch (error) {
      throw error instanceof BadValue ? this.rows.error(error.message) : error;
    }
    if (this.pendingLength >= this.needed) this.readRows(Buffer.concat(this.pending));
  }

  private readRows(bytes: Buffer): void {
    for (let at = 0; ;) {
      const length = this.measure(bytes, at) - at;
      checkRowBytes(length, this.rows.columns.file);
      if (length === 0) throw this.rows.error('There are data, but no column takes any.');
      if (at + length > bytes.length) {
        this.pending = [bytes.subarray(at)];
        this.pendingLength = bytes.length - at;
        this.needed = length;
        return;
      }
      this.readRow(bytes, at);
      at += length;
    }
  }

  /** Returns where the row at `start` ends. A result beyond `bytes` is only a lower bound. */
  private measure(bytes: Buffer, start: number): number {
    let at = start + this.flagBytes;
    for (let column = 0; column < this.layouts.length; column++) {
      const { datatype, variable, slice, padded } = this.layouts[column]!;
      let count = slice;
      if (variable) {
        if ((at += 4) > bytes.length) return at;
        count = bytes.readInt32BE(at - 4) * (this.dialect.countsSlices ? slice : 1);
        if (count < 0 || (count > 0 && count % slice !== 0)) {
          throw this.rows.locate(new BadValue(`An array cannot have ${count} values.`), column);
        }
      }
      this.starts[column] = at;
      this.counts[column] = count;
      if (count > 0)
        at += padded ? (count / slice) * byteLength(datatype, slice) : byteLength(datatype, count);
    }
    return at;
  }

  private readRow(bytes: Buffer, start: number): void {
    const { builder } = this.rows;
    let column = 0;
    try {
      for (; column < this.layouts.length; column++) {
        const flagged = this.flagsNulls && bitAt(bytes, start, column);
        builder.add(flagged ? COPY_NULL : this.readCell(bytes, column));
      }
    } catch (error) {
      throw this.rows.locate(error, column);
    }
    builder.endRow();
  }

  private readCell(bytes: Buffer, column: number): string {
    const { slice, padded } = this.layouts[column]!;
    const [at, count] = [this.starts[column]!, this.counts[column]!];
    const reader = this.rows.readers[column]!;
    if (padded && count > 0) return reader.fromBytes(repack(bytes, at, count, slice), 0, count);
    const cell = reader.fromBytes(bytes, at, count);
    // BINARY has no null flags, so an empty string is its only way to write NULL.
    return cell === '' && !this.flagsNulls ? COPY_NULL : cell;
  }
}

/** Packs byte-aligned slices of bits without gaps. A single bit may be any bit of its byte. */
function repack(bytes: Buffer, at: number, count: number, slice: number): Buffer {
  const packed = Buffer.alloc(byteLength('bit', count));
  for (let bit = 0; bit < count; bit++) {
    const start = at + Math.floor(bit / slice) * byteLength('bit', slice);
    const set = slice === 1 ? bytes[start] !== 0 : bitAt(bytes, start, bit % slice);
    if (set) packed[bit >> 3]! |= 0x80 >> (bit & 7);
  }
  return packed;
}
