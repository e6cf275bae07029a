/** Reads the primitive values of Parquet and Thrift from a buffer, with bounds checks. */
import { messageOf } from '../../base/errors.js';

/** Reports a structurally damaged file. The message is a clause that says what is wrong. */
export class Damaged extends Error {}

export class ByteReader {
  constructor(
    readonly bytes: Buffer,
    public offset = 0,
  ) {}

  get remaining(): number {
    return this.bytes.length - this.offset;
  }

  /** Skips `length` bytes, and returns the offset at which they start. */
  advance(length: number): number {
    if (!(length >= 0 && length <= this.remaining))
      throw new Damaged('a length points past the data');
    return (this.offset += length) - length;
  }

  take(length: number): Buffer {
    return this.bytes.subarray(this.advance(length), this.offset);
  }

  byte(): number {
    return this.bytes[this.advance(1)]!;
  }

  uint32(): number {
    return this.bytes.readUInt32LE(this.advance(4));
  }

  /**
   * Reads an integer with seven bits in each byte, least significant first. It is exact up to 2^53.
   */
  varint(): number {
    let value = 0;
    for (let shift = 0; shift < 70; shift += 7) {
      const byte = this.byte();
      value += (byte & 0x7f) * 2 ** shift;
      if (byte < 0x80) return value;
    }
    throw new Damaged('a number has no end');
  }

  /** Runs one of hyparquet's decoders at the current offset, and skips the bytes that it read. */
  decode<T>(decoder: (reader: { view: DataView; offset: number }) => T): T {
    const { buffer, byteOffset, length } = this.bytes;
    const reader = { view: new DataView(buffer, byteOffset, length), offset: this.offset };
    const result = guarded(() => decoder(reader));
    this.advance(reader.offset - this.offset);
    return result;
  }
}

/** Converts whatever a library throws on bad input to a `Damaged` error. */
export function guarded<T>(action: () => T): T {
  try {
    return action();
  } catch (cause) {
    throw new Damaged(messageOf(cause).slice(0, 200), { cause });
  }
}

const MAX_THRIFT_DEPTH = 32;

/**
 * Skips a structure in Thrift's compact protocol, checking every length in it. hyparquet allocates
 * a list by its declared length, so it is given only structures that have passed this check.
 */
export function skipThrift(reader: ByteReader, depth = 0): void {
  for (let header = reader.byte(); (header & 0x0f) !== 0; header = reader.byte()) {
    if (header >> 4 === 0) reader.varint();
    // In a structure, the types 1 and 2 are themselves the values true and false.
    if ((header & 0x0f) > 2) skipValue(reader, header & 0x0f, depth + 1);
  }
}

function skipValue(reader: ByteReader, type: number, depth: number): void {
  if (depth > MAX_THRIFT_DEPTH) throw new Damaged('its metadata are nested too deeply');
  if (type >= 1 && type <= 3) reader.advance(1);
  else if (type >= 4 && type <= 6) reader.varint();
  else if (type === 7) reader.advance(8);
  else if (type === 8) reader.advance(reader.varint());
  else if (type === 12) skipThrift(reader, depth);
  else if (type === 9) {
    const header = reader.byte();
    const length = header >> 4 === 15 ? reader.varint() : header >> 4;
    for (let i = 0; i < length; i++) skipValue(reader, header & 0x0f, depth + 1);
  } else throw new Damaged('its metadata hold a value of no known type');
}
