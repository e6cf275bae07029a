/**
 * Writes a result as a FITS file with an empty primary HDU and one binary table. The header states
 * the number of rows and the width of strings, so the rows are first saved to a temporary file.
 */
import { TapwellError } from '../../base/errors.js';
import type { Field } from '../../model/field.js';
import { binaryRowEncoder } from '../write/binary-rows.js';
import { visitCells } from '../write/binary-values.js';
import { encodeRows } from '../write/encode-rows.js';
import { OutputBuffer } from '../write/output-buffer.js';
import { checkPaddedSize } from '../write/shape.js';
import { checkSpoolSize, type SpooledRows, withSpool } from '../write/spool.js';
import { ColumnSurvey } from '../write/survey.js';
import type { OutputFormat, Result } from '../write/writer.js';
import { columnNames, type FitsColumn, type FitsLayout, layOut } from './write-columns.js';
import { blockPadding, cards, header, historyCards } from './write-header.js';

/** FITS 4.0, section 7.3.1: a keyword has room for three digits. */
const MAX_COLUMNS = 999;

const PRIMARY_HEADER = header(cards({ SIMPLE: true, BITPIX: 8, NAXIS: 0, EXTEND: true }));

export const FITS: OutputFormat = {
  mediaType: 'application/fits',
  extension: 'fits',
  copyFormat: 'binary',
  async *write(result) {
    if (result.fields.length > MAX_COLUMNS) {
      throw new TapwellError('unsupported-format', `FITS holds at most ${MAX_COLUMNS} columns.`, {
        hint: `This result has ${result.fields.length}; select fewer, or ask for votable/b2.`,
      });
    }
    const surveys = result.fields.map((field) => new ColumnSurvey(field));
    yield* withSpool(
      result,
      (batch) => visitCells(batch, surveys),
      (rows) => writeFile(result, layOut(surveys), rows),
    );
  },
};

async function* writeFile(result: Result, layout: FitsLayout, rows: SpooledRows) {
  const { columns, heapSize } = layout;
  const dataSize = rows.count * rowSize(columns) + heapSize;
  // One long string widens every row, so the file can be far larger than the spool.
  checkSpoolSize(dataSize, result);
  checkPaddedSize(rowSize(columns));

  const out = new OutputBuffer();
  out.text(PRIMARY_HEADER + tableHeader(result, layout, rows.count));
  yield* encodeRows(rows.batches(), binaryRowEncoder(columns, false), out);
  if (heapSize > 0) {
    const heapParts = columns.map(({ writeHeap = () => {} }) => ({
      write: writeHeap,
      verbatim: 0,
    }));
    yield* encodeRows(rows.batches(), binaryRowEncoder(heapParts, false), out);
  }
  out.repeat(0, blockPadding(dataSize));
  if (out.length > 0) yield out.take();
}

function rowSize(columns: readonly FitsColumn[]): number {
  return columns.reduce((sum, { size }) => sum + size, 0);
}

function tableHeader(result: Result, { columns, heapSize }: FitsLayout, rowCount: number): string {
  const names = columnNames(result.fields);
  return header(
    cards({
      XTENSION: 'BINTABLE',
      BITPIX: 8,
      NAXIS: 2,
      NAXIS1: rowSize(columns),
      NAXIS2: rowCount,
      PCOUNT: heapSize,
      GCOUNT: 1,
      TFIELDS: columns.length,
      EXTNAME: 'RESULT',
      OVERFLOW: result.overflowed() || undefined,
    }),
    ...result.fields.map((field, i) =>
      cards(
        { TTYPE: names[i], ...columns[i]!.keywords, ...metadataKeywords(field, names[i]!) },
        `${i + 1}`,
      ),
    ),
    ...result.infos.map(({ name, value }) => historyCards(`${name}: ${value}`)),
  );
}

/** TUCD, TUTYP and TCOMM are the keywords that STILTS reads; TXTYP and TNAME are our own. */
function metadataKeywords(
  { name, unit, ucd, utype, xtype, description }: Field,
  shortName: string,
) {
  return {
    TUNIT: unit,
    TUCD: ucd,
    TUTYP: utype,
    TXTYP: xtype,
    TCOMM: description,
    TNAME: name === shortName ? undefined : name,
  };
}
