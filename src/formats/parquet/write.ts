/**
 * Writes a result as Parquet with VOParquet 1.0 metadata, one row group at a time.
 *
 * hyparquet-writer supplies the Thrift structures and the level encoding, but not the pages. Its
 * table writer needs a JavaScript value for each cell, and took 6 s and 350 MB for a million rows
 * of ten columns, which is over the targets for an export.
 */
import { ByteWriter } from 'hyparquet-writer/src/bytewriter.js';
import { writeMetadata } from 'hyparquet-writer/src/metadata.js';
import { withoutNullValue } from '../votable/write-fields.js';
import { statusInfo, tableEnd, tableHead } from '../votable/write-head.js';
import { visitCells } from '../write/binary-values.js';
import { OutputBuffer } from '../write/output-buffer.js';
import type { Result } from '../write/writer.js';
import { ParquetColumn, type RowGroup } from './write-column.js';

const MAGIC = 'PAR1';
/** A row group holds this many bytes of COPY's rows, which bounds the memory of an export. */
const ROW_GROUP_BYTES = 4 * 1024 * 1024;
/** The first group is smaller, so that the first byte is sent within 5% of a million rows' time. */
const FIRST_ROW_GROUP_BYTES = 1024 * 1024;

export async function* writeParquet(result: Result): AsyncGenerator<Uint8Array> {
  const file = new ParquetFile(result.fields.map((field) => new ParquetColumn(field)));
  let rows = 0;
  let room = FIRST_ROW_GROUP_BYTES;
  for await (const batch of result.batches) {
    if (batch.count === 0) continue;
    visitCells(batch, file.columns);
    rows += batch.count;
    room -= batch.ends[batch.count - 1]! - batch.starts[0]!;
    if (room > 0) continue;
    yield* file.rowGroup(rows);
    rows = 0;
    room = ROW_GROUP_BYTES;
  }
  const last = rows > 0 ? [...file.rowGroup(rows)] : [];
  yield Buffer.concat([...last, ...file.footer(result)]);
}

class ParquetFile {
  private offset = 0;
  private readonly rowGroups: RowGroup[] = [];
  private readonly page = new OutputBuffer();

  constructor(readonly columns: readonly ParquetColumn[]) {}

  *rowGroup(rows: number): Generator<Uint8Array> {
    yield* this.start();
    const group: RowGroup = { columns: [], total_byte_size: 0n, num_rows: BigInt(rows) };
    for (const column of this.columns) {
      const { parts, meta } = column.takeChunk(this.offset, this.page);
      group.columns.push({ file_offset: BigInt(this.offset), meta_data: meta });
      group.total_byte_size += meta.total_uncompressed_size;
      this.offset += Number(meta.total_compressed_size);
      yield* parts;
    }
    this.rowGroups.push(group);
  }

  *footer(result: Result): Generator<Uint8Array> {
    yield* this.start();
    const footer = new ByteWriter();
    writeMetadata(footer, {
      version: 1,
      created_by: 'tapwell',
      schema: [
        { name: 'result', num_children: this.columns.length },
        ...this.columns.flatMap(({ schema }) => schema),
      ],
      num_rows: this.rowGroups.reduce((sum, group) => sum + group.num_rows, 0n),
      row_groups: this.rowGroups,
      key_value_metadata: keyValues(result),
      metadata_length: 0,
    });
    yield footer.getBytes();
    yield Buffer.from(MAGIC);
  }

  /**
   * Writes the magic number only with the first rows, so that an early error can set the status.
   */
  private *start(): Generator<Uint8Array> {
    if (this.offset > 0) return;
    this.offset = MAGIC.length;
    yield Buffer.from(MAGIC);
  }
}

/** VOParquet 1.0 describes the columns by a VOTable without DATA. */
function keyValues(result: Result): { key: string; value: string }[] {
  const overflow = result.overflowed();
  const fields = result.fields.map(withoutNullValue);
  const votable =
    tableHead(fields, result.infos) + tableEnd(overflow ? statusInfo('OVERFLOW') : '');
  return [
    { key: 'IVOA.VOTable-Parquet.version', value: '1.0' },
    { key: 'IVOA.VOTable-Parquet.content', value: votable },
    { key: 'QUERY_STATUS', value: overflow ? 'OVERFLOW' : 'OK' },
  ];
}
