/**
 * Collects one column of a Parquet result from COPY's binary cells, and writes it as a page of
 * PLAIN values with their levels. An array with any number of dimensions becomes a flat LIST.
 */
import { ByteWriter } from 'hyparquet-writer/src/bytewriter.js';
import { writePageHeader } from 'hyparquet-writer/src/datapage.js';
import { writeRleBitPackedHybrid } from 'hyparquet-writer/src/encoding.js';
import type { writeMetadata } from 'hyparquet-writer/src/metadata.js';
import { snappyCompressor } from 'hysnappy';
import { type Field, storageOf, type StorageType } from '../../model/field.js';
import type { ValueWriter } from '../write/binary-rows.js';
import { infiniteSign, visitElements, type Visitor } from '../write/binary-values.js';
import type { Source } from '../write/encode-rows.js';
import { OutputBuffer } from '../write/output-buffer.js';
import { unfitValueError } from '../write/shape.js';

// The writer has its own release of hyparquet, whose types it does not export.
type FileMetaData = Parameters<typeof writeMetadata>[1];
export type RowGroup = FileMetaData['row_groups'][number];
type ColumnMetaData = NonNullable<RowGroup['columns'][number]['meta_data']>;
type SchemaElement = FileMetaData['schema'][number];

type ParquetType = Required<Pick<SchemaElement, 'type'>> &
  Pick<SchemaElement, 'converted_type' | 'logical_type'>;

const PARQUET_TYPES: Readonly<Record<StorageType, ParquetType>> = {
  bool: { type: 'BOOLEAN' },
  int2: { type: 'INT32', converted_type: 'INT_16' },
  int4: { type: 'INT32' },
  int8: { type: 'INT64' },
  float4: { type: 'FLOAT' },
  float8: { type: 'DOUBLE' },
  text: { type: 'BYTE_ARRAY', converted_type: 'UTF8', logical_type: { type: 'STRING' } },
  timestamp: {
    type: 'INT64',
    logical_type: { type: 'TIMESTAMP', isAdjustedToUTC: false, unit: 'MICROS' },
  },
};

/**
 * This is WebAssembly. The writer's own Snappy took 0.9 s more for a million rows of ten columns.
 */
const snappyCompress = snappyCompressor();

const UNSIGNED_BYTE: ParquetType = { type: 'INT32', converted_type: 'UINT_8' };

/**
 * These definition levels say how much of `optional list { repeated { optional element } }` exists.
 */
const [NULL_CELL, PRESENT, NULL_ELEMENT, ELEMENT] = [0, 1, 2, 3];

export class ParquetColumn {
  /** Holds this column's part of the file's schema, depth first. */
  readonly schema: readonly SchemaElement[];
  private readonly parquetType: ParquetType;
  private readonly list: boolean;
  private readonly writeValue: ValueWriter;
  private readonly values = new OutputBuffer();
  /** Each level takes one byte. */
  private readonly definitions = new OutputBuffer();
  private readonly repetitions = new OutputBuffer();

  constructor(field: Field) {
    const { type, array } = storageOf(field);
    this.parquetType = field.datatype === 'unsignedByte' ? UNSIGNED_BYTE : PARQUET_TYPES[type];
    this.list = array;
    this.writeValue = valueWriter(field);
    const { name } = field;
    const optional = { repetition_type: 'OPTIONAL' } as const;
    this.schema = array
      ? [
          { name, ...optional, converted_type: 'LIST', num_children: 1 },
          { name: 'list', repetition_type: 'REPEATED', num_children: 1 },
          { name: 'element', ...optional, ...this.parquetType },
        ]
      : [{ name, ...optional, ...this.parquetType }];
  }

  add(source: Source, at: number, length: number): void {
    if (this.list) return this.addList(source, at, length);
    this.definitions.byte(length < 0 ? NULL_CELL : PRESENT);
    if (length >= 0) this.writeValue(source, at, length, this.values);
  }

  private addList(source: Source, at: number, length: number): void {
    const { definitions, repetitions } = this;
    if (length >= 0) visitElements(source, at, ParquetColumn.addElement, this);
    if (definitions.length === repetitions.length)
      definitions.byte(length < 0 ? NULL_CELL : PRESENT);
    repetitions.byte(0);
    repetitions.repeat(1, definitions.length - repetitions.length);
  }

  private static readonly addElement: Visitor<ParquetColumn> = (source, at, length, column) => {
    column.definitions.byte(length < 0 ? NULL_ELEMENT : ELEMENT);
    if (length >= 0) column.writeValue(source, at, length, column.values);
  };

  /**
   * Returns the collected values as a one-page chunk for file position `offset`, and clears them.
   */
  takeChunk(offset: number, page: OutputBuffer): { parts: Uint8Array[]; meta: ColumnMetaData } {
    const { values, definitions, repetitions, list } = this;
    const count = definitions.length;
    page.length = 0;
    if (list) putLevels(repetitions, 1, page);
    putLevels(definitions, list ? 2 : 1, page);
    if (this.parquetType.type === 'BOOLEAN') putBits(values, page);
    else page.copy(values.bytes, 0, values.length);
    values.length = definitions.length = repetitions.length = 0;

    const compressed = snappyCompress(page.contents());
    const header = new ByteWriter(64);
    writePageHeader(header, {
      type: 'DATA_PAGE',
      uncompressed_page_size: page.length,
      compressed_page_size: compressed.length,
      data_page_header: {
        num_values: count,
        encoding: 'PLAIN',
        definition_level_encoding: 'RLE',
        repetition_level_encoding: 'RLE',
      },
    });
    const meta: ColumnMetaData = {
      type: this.parquetType.type,
      encodings: ['PLAIN', 'RLE'],
      path_in_schema: this.schema.map(({ name }) => name),
      codec: 'SNAPPY',
      num_values: BigInt(count),
      total_uncompressed_size: BigInt(header.offset + page.length),
      total_compressed_size: BigInt(header.offset + compressed.length),
      data_page_offset: BigInt(offset),
    };
    return { parts: [header.getBytes(), compressed], meta };
  }
}

function putLevels(levels: OutputBuffer, bitWidth: number, page: OutputBuffer): void {
  const encoded = new ByteWriter();
  writeRleBitPackedHybrid(encoded, levels.contents(), bitWidth);
  putInt32(encoded.offset, page);
  page.copy(Buffer.from(encoded.buffer), 0, encoded.offset);
}

/** PLAIN booleans take a bit each, starting from the least significant. */
function putBits({ bytes, length }: OutputBuffer, page: OutputBuffer): void {
  const start = page.length;
  page.repeat(0, (length + 7) >> 3);
  for (let i = 0; i < length; i++) page.bytes[start + (i >> 3)]! |= bytes[i]! << (i & 7);
}

/** Parquet is little-endian. */
function putInt32(value: number, out: OutputBuffer): void {
  const to = out.extend(4);
  out.view.setInt32(to, value, true);
}

const writeNumber: ValueWriter = ({ view }, at, length, out) => {
  if (length === 8) putInt32(view.getInt32(at + 4), out);
  putInt32(length === 2 ? view.getInt16(at) : view.getInt32(at), out);
};

const writeBoolean: ValueWriter = ({ bytes }, at, _length, out) => out.byte(bytes[at]!);

const writeString: ValueWriter = ({ bytes }, at, length, out) => {
  putInt32(length, out);
  out.copy(bytes, at, length);
};

/** Parquet counts from 1970 and PostgreSQL from 2000. This is the difference. */
const EPOCH_MICROSECONDS = Date.UTC(2000, 0, 1) * 1000;

/** Writes timestamps. As in DuckDB, the infinities are the largest integer and its negative. */
function timestampWriter(field: Field): ValueWriter {
  return ({ view }, at, _length, out) => {
    let high = view.getInt32(at);
    let low = view.getUint32(at + 4);
    const infinite = infiniteSign(high, low);
    if (infinite < 0) low = 1;
    if (infinite === 0) {
      low += EPOCH_MICROSECONDS;
      high += Math.floor(low / 2 ** 32);
      if (high >= 2 ** 31) throw unfitValueError(field, 'holds a year beyond 294246');
    }
    putInt32(low | 0, out);
    putInt32(high, out);
  };
}

function valueWriter(field: Field): ValueWriter {
  const { type } = storageOf(field);
  if (type === 'timestamp') return timestampWriter(field);
  if (type === 'text') return writeString;
  return type === 'bool' ? writeBoolean : writeNumber;
}
