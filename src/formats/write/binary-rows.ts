/**
 * Rewrites rows of COPY's binary format as the big-endian records that VOTable's BINARY and
 * BINARY2 (VOTable 1.5, sections 5.3, 5.4 and 6) and FITS binary tables have in common.
 */
import { type Field, storageOf } from '../../model/field.js';
import { byteLength, partsOf } from '../read/elements.js';
import {
  countElements,
  formatTimestamp,
  highWord,
  lowWord,
  ROW_HEADER,
  TIMESTAMP_TEXT,
  visitElements,
  type Visitor,
  wordsOf,
} from './binary-values.js';
import type { RowEncoder } from './encode-rows.js';
import type { OutputBuffer } from './output-buffer.js';
import {
  checkElementCount,
  checkWidth,
  isInteger,
  isText,
  shapeOf,
  type UnfitValueError,
  unfitValueError,
} from './shape.js';

export type ValueWriter = Visitor<OutputBuffer>;

/** Returns the size in bytes of a number, of one part of a complex number, or of a character. */
export function elementSize({ datatype }: Field): number {
  return byteLength(datatype, 1) / partsOf(datatype);
}

/** Returns the size of a fixed-size cell, or of the count that precedes a variable one. */
export function fixedSize(field: Field): number {
  const { step, variable, padded, width } = shapeOf(field);
  if (variable || !padded) return 4;
  return byteLength(field.datatype, isText(field) ? width : step / partsOf(field.datatype));
}

export interface BinaryColumn {
  readonly write: ValueWriter;
  /** A value of this many bytes can be copied unchanged. It is 0 if no value can. */
  readonly verbatim: number;
}

export function binaryRowEncoder(columns: readonly BinaryColumn[], nullFlags: boolean): RowEncoder {
  const flagBytes = nullFlags ? (columns.length + 7) >> 3 : 0;
  return (source, start, _end, out) => {
    const { view } = source;
    const flags = out.length;
    out.repeat(0, flagBytes);
    for (let index = 0, at = start + ROW_HEADER; index < columns.length; index++) {
      const { write, verbatim } = columns[index]!;
      const length = view.getInt32(at);
      at += 4;
      // Most cells are plain numbers, and copying them here saves a call that V8 cannot inline.
      if (length === verbatim && length >= 4) {
        const to = out.extend(length);
        out.view.setInt32(to, view.getInt32(at));
        if (length === 8) out.view.setInt32(to + 4, view.getInt32(at + 4));
      } else {
        write(source, at, length, out);
      }
      if (length >= 0) at += length;
      else if (nullFlags) out.bytes[flags + (index >> 3)]! |= 0x80 >> (index & 7);
    }
  };
}

export interface BinaryOptions {
  /** Lets `char` hold UTF-8, in which case its `arraysize` counts bytes. */
  readonly utf8?: boolean;
}

/**
 * Returns a column's writer. `field` is as the document declares it, which may be wider than
 * COPY's.
 */
export function binaryColumn(field: Field, options: BinaryOptions = {}): BinaryColumn {
  const { type, array } = storageOf(field);
  const element = elementWriter(field, options);
  // Without a `nullValue`, only BINARY2's flag marks a NULL, and the cell's bytes are ignored.
  const zeroed = field.datatype === 'bit' || (isInteger(field) && field.nullValue === undefined);
  const write = array ? arrayWriter(field, element) : element;
  const number = !array && (type.startsWith('float') || (zeroed && type !== 'bool'));
  return {
    write: zeroed ? zeroForNull(field, write) : write,
    verbatim: number ? elementSize(field) : 0,
  };
}

function zeroForNull(field: Field, write: ValueWriter): ValueWriter {
  const size = fixedSize(field);
  return (source, at, length, out) => {
    if (length < 0) out.repeat(0, size);
    else write(source, at, length, out);
  };
}

function arrayWriter(field: Field, element: ValueWriter): ValueWriter {
  const shape = shapeOf(field);
  const bits = field.datatype === 'bit';
  const parts = partsOf(field.datatype);
  return (source, at, length, out) => {
    const count = length < 0 ? 0 : countElements(source.view, at);
    if (shape.variable) out.int32(count / parts);
    if (length >= 0) {
      checkElementCount(field, shape, count);
      visitElements(source, at, element, out);
      if (bits) packBits(out, count);
    } else if (!shape.variable) {
      for (let i = 0; i < shape.step; i++) element(source, at, -1, out);
    }
  };
}

/** Packs the last `count` bytes into as many bits, the first being the most significant. */
function packBits(out: OutputBuffer, count: number): void {
  const { bytes } = out;
  const start = out.length - count;
  for (let i = 0; i < count; i++) {
    const to = start + (i >> 3);
    const bit = (bytes[start + i]! & 0x80) >> (i & 7);
    bytes[to] = (i & 7) === 0 ? bit : bytes[to]! | bit;
  }
  out.length = start + ((count + 7) >> 3);
}

/** Writes a scalar, or one element of an array. */
export function elementWriter(field: Field, options: BinaryOptions = {}): ValueWriter {
  switch (storageOf(field).type) {
    case 'bool':
      return field.datatype === 'bit' ? bitWriter(field) : writeBoolean;
    case 'float4':
      return writeFloat;
    case 'float8':
      return writeDouble;
    case 'text':
      return stringWriter(field, options);
    case 'timestamp':
      return timestampWriter(stringWriter(field, { utf8: true }));
    default:
      return integerWriter(field);
  }
}

const [TRUE, FALSE] = [0x54, 0x46];

const writeBoolean: ValueWriter = ({ bytes }, at, length, out) => {
  out.byte(length < 0 ? 0 : bytes[at] === 0 ? FALSE : TRUE);
};

/** Writes a single bit. The standard puts it in 0x80 and astropy reads 0x08, so both are set. */
function bitWriter(field: Field): ValueWriter {
  return ({ bytes }, at, length, out) => {
    if (length < 0) throw nullElementError(field);
    out.byte(bytes[at] === 0 ? 0 : 0x88);
  };
}

const writeFloat: ValueWriter = ({ view }, at, length, out) => {
  out.int32(length < 0 ? 0x7fc00000 : view.getInt32(at));
};

const writeDouble: ValueWriter = ({ view }, at, length, out) => {
  out.int32(length < 0 ? 0x7ff80000 : view.getInt32(at));
  out.int32(length < 0 ? 0 : view.getInt32(at + 4));
};

export function nullElementError(field: Field): UnfitValueError {
  return unfitValueError(field, 'holds a NULL for which it has no null value');
}

export function nullCollisionError(field: Field): UnfitValueError {
  return unfitValueError(field, `holds ${field.nullValue}, which would be read as NULL`);
}

function integerWriter(field: Field): ValueWriter {
  const size = elementSize(field);
  const missing = field.nullValue === undefined ? undefined : wordsOf(BigInt(field.nullValue));
  return ({ view }, at, length, out) => {
    if (length < 0) {
      if (missing === undefined) throw nullElementError(field);
      putInteger(missing.high, missing.low, size, out);
      return;
    }
    const high = highWord(view, at, length);
    const low = lowWord(view, at, length);
    if (low === missing?.low && high === missing.high) throw nullCollisionError(field);
    if (size === 1 && low >>> 8 !== 0) {
      throw unfitValueError(field, `holds ${low}, which is no unsignedByte`);
    }
    putInteger(high, low, size, out);
  };
}

function putInteger(high: number, low: number, size: number, out: OutputBuffer): void {
  const to = out.extend(size);
  if (size === 1) out.view.setUint8(to, low);
  else if (size === 2) out.view.setInt16(to, low);
  else out.view.setInt32(to + size - 4, low);
  if (size === 8) out.view.setInt32(to, high);
}

function timestampWriter(writeString: ValueWriter): ValueWriter {
  return ({ view }, at, length, out) => {
    writeString(TIMESTAMP_TEXT, 0, length < 0 ? 0 : formatTimestamp(view, at), out);
  };
}

function stringWriter(field: Field, { utf8 = false }: BinaryOptions): ValueWriter {
  const shape = shapeOf(field);
  const size = elementSize(field);
  const { padded, width } = shape;
  return (source, at, length, out) => {
    const count = padded ? 0 : out.extend(4);
    const start = out.length;
    if (length > 0 && size === 2) putUtf16(source.bytes, at, at + length, out);
    else if (length > 0 && putBytes(source.view, at, length, out) && !utf8) {
      throw unfitValueError(field, 'is declared char, but holds more than ASCII');
    }
    const characters = (out.length - start) >> (size - 1);
    checkWidth(field, shape, characters);
    if (padded) out.repeat(0, (width - characters) * size);
    else out.view.setInt32(count, characters);
  };
}

/** Copies four bytes at a time, and returns whether any byte was not ASCII. */
function putBytes(source: DataView, at: number, length: number, out: OutputBuffer): boolean {
  const to = out.extend(length);
  const { view } = out;
  let seen = 0;
  let i = 0;
  for (; i + 4 <= length; i += 4) {
    const word = source.getInt32(at + i, true);
    view.setInt32(to + i, word, true);
    seen |= word;
  }
  for (; i < length; i++) {
    const byte = source.getUint8(at + i);
    view.setUint8(to + i, byte);
    seen |= byte;
  }
  return (seen & 0x80808080) !== 0;
}

/**
 * Converts UTF-8 to UTF-16. UCS-2 has no surrogate pairs, but astropy and STILTS both read them.
 */
function putUtf16(utf8: Buffer, start: number, end: number, out: OutputBuffer): void {
  out.reserve(2 * (end - start));
  const { view } = out;
  let to = out.length;
  for (let at = start; at < end; to += 2) {
    let code = utf8[at++]!;
    if (code >= 0x80) {
      const more = code >= 0xf0 ? 3 : code >= 0xe0 ? 2 : 1;
      code &= 0x3f >> more;
      for (let i = 0; i < more; i++) code = (code << 6) | (utf8[at++]! & 0x3f);
    }
    if (code > 0xffff) {
      view.setUint16(to, 0xd800 + ((code - 0x10000) >> 10));
      to += 2;
      code = 0xdc00 + (code & 0x3ff);
    }
    view.setUint16(to, code);
  }
  out.length = to;
}
