/**
 * Decodes the levels and values of a Parquet page one at a time (Parquet's "Encodings.md").
 * hyparquet's own decoders fill an array as long as the file declares, so that a five-byte run
 * could use up all memory. These decoders allocate only what they return.
 */
import type { Encoding, SchemaElement } from 'hyparquet';
import { deltaBinaryUnpack } from 'hyparquet/src/delta.js';
import { ByteReader, Damaged } from './read-bytes.js';

/** Holds a value of a physical type. INT96 and byte arrays are buffers. */
export type Physical = boolean | number | bigint | Buffer;

export type Next<T> = () => T;

/** Decodes the mix of run lengths and packed bits that stores levels and dictionary indices. */
export function hybrid(reader: ByteReader, width: number): Next<number> {
  if (width > 32) throw new Damaged('an index is wider than 32 bits');
  if (width === 0) return () => 0;
  const range = 2 ** width;
  let [left, packed, value] = [0, false, 0];
  let [bits, weight] = [0, 1];
  return () => {
    while (left === 0) {
      const header = reader.varint();
      packed = header % 2 === 1;
      left = packed ? (header - 1) * 4 : header / 2;
      [bits, weight] = [0, 1];
      if (!packed) value = reader.take((width + 7) >> 3).readUIntLE(0, (width + 7) >> 3);
    }
    left--;
    if (!packed) return value;
    for (; weight < range; weight *= 256) bits += reader.byte() * weight;
    const rest = Math.floor(bits / range);
    value = bits - rest * range;
    bits = rest;
    weight /= range;
    return value;
  };
}

/** Returns the decoder for a page's values. `count` is an upper bound on their number. */
export function valueDecoder(
  encoding: Encoding,
  element: SchemaElement,
  reader: ByteReader,
  count: number,
): Next<Physical> {
  const { type } = element;
  const isBytes = type === 'BYTE_ARRAY' || type === 'FIXED_LEN_BYTE_ARRAY';
  if (encoding === 'PLAIN' || encoding === 'PLAIN_DICTIONARY') return plain(element, reader);
  if (encoding === 'BYTE_STREAM_SPLIT') return plain(element, unsplit(reader, widthOf(element)));
  if (encoding === 'RLE' && type === 'BOOLEAN') {
    const next = hybrid(new ByteReader(reader.take(reader.uint32())), 1);
    return () => next() === 1;
  }
  if (encoding === 'DELTA_BINARY_PACKED' && type === 'INT32')
    return deltas(reader, count, Int32Array);
  if (encoding === 'DELTA_BINARY_PACKED' && type === 'INT64')
    return deltas(reader, count, BigInt64Array);
  if (encoding === 'DELTA_LENGTH_BYTE_ARRAY' && isBytes) return lengthsThenBytes(reader, count);
  if (encoding === 'DELTA_BYTE_ARRAY' && isBytes) return prefixed(reader, count);
  throw new Damaged(`the encoding ${encoding} of ${type} is not read`);
}

function widthOf({ type, type_length: length = 0 }: SchemaElement): number {
  if (type === 'INT32' || type === 'FLOAT') return 4;
  if (type === 'INT64' || type === 'DOUBLE') return 8;
  if (type === 'INT96') return 12;
  if (type === 'FIXED_LEN_BYTE_ARRAY' && Number.isInteger(length) && length > 0) return length;
  throw new Damaged(`values of ${type} have no fixed length`);
}

function plain(element: SchemaElement, reader: ByteReader): Next<Physical> {
  const { bytes } = reader;
  switch (element.type) {
    case 'BOOLEAN': {
      let [bit, byte] = [0, 0];
      return () => {
        if (bit % 8 === 0) byte = reader.byte();
        return ((byte >> (bit++ % 8)) & 1) === 1;
      };
    }
    case 'INT32':
      return () => bytes.readInt32LE(reader.advance(4));
    case 'INT64':
      return () => bytes.readBigInt64LE(reader.advance(8));
    case 'FLOAT':
      return () => bytes.readFloatLE(reader.advance(4));
    case 'DOUBLE':
      return () => bytes.readDoubleLE(reader.advance(8));
    case 'BYTE_ARRAY':
      return () => reader.take(reader.uint32());
    default: {
      const width = widthOf(element);
      return () => reader.take(width);
    }
  }
}

/**
 * Undoes BYTE_STREAM_SPLIT, which stores the first byte of every value, then the second, and so on.
 */
function unsplit(reader: ByteReader, width: number): ByteReader {
  const count = Math.floor(reader.remaining / width);
  const split = reader.take(count * width);
  const joined = Buffer.alloc(split.length);
  for (let at = 0; at < joined.length; at++) {
    joined[at] = split[(at % width) * count + Math.floor(at / width)]!;
  }
  return new ByteReader(joined);
}

function deltas<T extends Int32Array | BigInt64Array>(
  reader: ByteReader,
  max: number,
  Values: new (length: number) => T,
): Next<T[number]> {
  const header = new ByteReader(reader.bytes, reader.offset);
  const [blockSize, miniblocks, count] = [header.varint(), header.varint(), header.varint()];
  const miniblockSize = blockSize / miniblocks;
  if (!(miniblockSize > 0 && miniblockSize % 8 === 0) || blockSize > 2 ** 20 || count > max) {
    throw new Damaged('the header of delta-encoded values is wrong');
  }
  const values = new Values(count);
  reader.decode((view) => deltaBinaryUnpack(view, count, values));
  let index = 0;
  return () => {
    if (index === count) throw new Damaged('a page has too few values');
    return values[index++]!;
  };
}

function lengthsThenBytes(reader: ByteReader, count: number): Next<Buffer> {
  const length = deltas(reader, count, Int32Array);
  return () => reader.take(length());
}

/** Decodes DELTA_BYTE_ARRAY, in which each value starts with a prefix of the previous one. */
function prefixed(reader: ByteReader, count: number): Next<Buffer> {
  const shared = deltas(reader, count, Int32Array);
  const suffix = lengthsThenBytes(reader, count);
  let value = Buffer.alloc(0);
  return () => (value = Buffer.concat([new ByteReader(value).take(shared()), suffix()]));
}
