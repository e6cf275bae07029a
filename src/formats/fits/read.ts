/** Reads one binary or ASCII table from a FITS file. */
import type { Field } from '../../model/field.js';
import { withAstropyHeader, withVotable } from '../read/annotations.js';
import { Columns } from '../read/column.js';
import { ChunkBuilder } from '../read/copy-text.js';
import { locate } from '../read/errors.js';
import { checkColumns } from '../read/limits.js';
import { SERIALIZED_COLUMNS, withMasksApplied } from '../read/masks.js';
import { readAt } from '../read/read-at.js';
import type { CopyChunk, TableReader } from '../read/reader.js';
import { withTableFrame } from '../read/table-frame.js';
import { type OpenFile, withFile } from '../read/with-file.js';
import type { Described } from '../votable/read.js';
import { asciiColumn } from './read-ascii.js';
import { binaryColumns } from './read-bintable.js';
import { ColumnKeywords, type ReadCell } from './read-column.js';
import { TableData } from './read-data.js';
import { findFitsTable, type FoundTable } from './read-find.js';
import type { Header } from './read-header.js';

/** The VOTable metadata of a fits-plus file are read into memory, up to this size. */
const MAX_VOTABLE_BYTES = 16 * 2 ** 20;

export const readFits: TableReader = (file, options) =>
  withFile(file, options, async (source) => {
    const notes: string[] = [];
    const found = await findFitsTable(source, notes);
    const { table } = found;
    const { header } = table;
    const count = header.count('XT_NCOL', header.count('TFIELDS'));
    checkColumns(count, file, options);

    const data = new TableData(source, table);
    const keywords = Array.from({ length: count }, (_, i) => new ColumnKeywords(header, i + 1));
    const stored =
      header.text('XTENSION') === 'TABLE'
        ? keywords.map((column) => asciiColumn(column, data.rowBytes))
        : await binaryColumns(keywords, data);
    const declared = stored.map(({ field }) => field);
    const { fields: annotated, description } = await annotate(declared, source, found, notes);
    const keyword = (name: string) => header.text(name) ?? found.primary.header.text(name);
    const fields = withTableFrame(
      annotated,
      keyword('RADESYS') ?? keyword('RADECSYS'),
      keyword('EQUINOX'),
    );

    // NaN is how FITS writes an undefined float (FITS 4.0, section 7.3.3.1).
    const columns = new Columns(fields, file, { ...options, nanAsNull: true }, notes);
    const readers = stored.map((column, index) => column.reader(columns.list[index]!));
    const result = {
      fields: columns.fields,
      description,
      notes,
      overflowed: header.text('OVERFLOW') === 'T',
      chunks: () => chunks(data, columns, readers),
    };
    return astropyYaml(header).includes(SERIALIZED_COLUMNS) ? withMasksApplied(result) : result;
  });

async function annotate(
  fields: readonly Field[],
  { file, handle }: OpenFile,
  { primary, table: { header }, place }: FoundTable,
  notes: string[],
): Promise<Described> {
  if (primary.header.text('VOTMETA') !== 'T' || primary.length > MAX_VOTABLE_BYTES) {
    return { fields: withAstropyHeader(fields, astropyYaml(header)) };
  }
  const xml = await readAt(handle, primary.start, primary.length);
  return withVotable(fields, xml.toString(), file, notes, place);
}

/**
 * Extracts astropy's YAML header from the COMMENT cards. astropy splits a long line into pieces of
 * 70 characters, and ends each unfinished piece with a backslash.
 */
function astropyYaml({ comments }: Header): string {
  const start = comments.indexOf('--BEGIN-ASTROPY-SERIALIZED-COLUMNS--');
  const end = comments.indexOf('--END-ASTROPY-SERIALIZED-COLUMNS--');
  const cards = start < 0 ? [] : comments.slice(start + 1, end);
  return cards.map((card) => (card[70] === '\\' ? card.slice(0, 70) : `${card}\n`)).join('');
}

async function* chunks(
  data: TableData,
  { file, options, fields }: Columns,
  readers: readonly ReadCell[],
): AsyncGenerator<CopyChunk> {
  const builder = new ChunkBuilder(file, options);
  for await (const bytes of data.batches()) {
    for (let row = 0; row < bytes.length; row += data.rowBytes) {
      let column = 0;
      try {
        for (; column < readers.length; column++) builder.add(readers[column]!(bytes, row));
      } catch (error) {
        throw locate(error, file, `row ${builder.rowCount + 1}`, fields[column]!.name);
      }
      builder.endRow();
      if (builder.full) yield* builder.take();
    }
  }
  yield* builder.take();
}
