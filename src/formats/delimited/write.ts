/** Writes results as comma- or tab-separated values (TAP 1.1, section 3.2). */
import { type Field, storageOf } from '../../model/field.js';
import { writeDocument } from '../write/document.js';
import { type CellFormat, styled, textRowEncoder, type ValueStyle } from '../write/text-rows.js';
import { plainCell, plainScalar } from '../write/text-values.js';
import type { OutputFormat } from '../write/writer.js';

interface Dialect extends Pick<CellFormat, 'special' | 'specialAtEdge'> {
  readonly mediaType: string;
  readonly extension: string;
  readonly separator: string;
  readonly lineEnd: string;
  readonly header: boolean;
  readonly byteOrderMark?: boolean;
  /** Makes any text safe to stand in a cell. */
  readonly escape: (text: string) => string;
  readonly style?: ValueStyle;
}

function delimitedFormat(dialect: Dialect): OutputFormat {
  const { mediaType, extension, separator, lineEnd, escape } = dialect;
  return {
    mediaType,
    extension,
    copyFormat: 'text',
    write({ fields, batches }) {
      // Readers skip a blank line, so an empty cell that is alone on its line gets quotes.
      const empty = fields.length === 1 ? '""' : '';
      const names = fields.map(({ name }) => escape(name)).join(separator) + lineEnd;
      const layout = { between: separator, after: lineEnd };
      return writeDocument(batches, {
        head: (dialect.byteOrderMark ? '\ufeff' : '') + (dialect.header ? names : ''),
        encodeRow: textRowEncoder(fields, layout, (field) => cellFormatOf(field, dialect, empty)),
      });
    },
  };
}

function cellFormatOf(field: Field, dialect: Dialect, empty: string): CellFormat {
  const { escape, special, specialAtEdge, style = {} } = dialect;
  const { scalar, shortest } = styled(field, plainScalar(field), style);
  const plain = plainCell(field, scalar);
  const limits = storageOf(field).type === 'text' ? { special, specialAtEdge } : { shortest };
  return { null: empty, format: (text) => escape(plain(text)) || empty, ...limits };
}

/**
 * Quotes a cell as in RFC 4180, section 2. Quotes also distinguish the empty string from NULL, and
 * protect leading and trailing spaces from readers that trim.
 */
function quoteCsv(text: string): string {
  return /^$|^ | $|[",\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

export interface CsvOptions extends ValueStyle {
  readonly mediaType?: string;
  readonly header?: boolean;
  readonly lineEnd?: '\r\n' | '\n';
}

const CSV: Dialect = {
  mediaType: 'text/csv;header=present',
  extension: 'csv',
  separator: ',',
  lineEnd: '\r\n',
  header: true,
  escape: quoteCsv,
  special: '",',
  specialAtEdge: ' ',
};

export function csvFormat(options: CsvOptions = {}): OutputFormat {
  const { header = true, lineEnd = CSV.lineEnd } = options;
  const { mediaType = `text/csv;header=${header ? 'present' : 'absent'}` } = options;
  return delimitedFormat({ ...CSV, mediaType, header, lineEnd, style: options });
}

/**
 * Matches where a formula could start: at the start of a cell, or after a character at which a
 * spreadsheet in another locale splits the line. Some programs ignore spaces and quotes before it.
 */
const FORMULA_START = /^(?=[\t\r\n])|(?<=^|[;\t\r\n])(?=(?:[^\S\t\r\n]|")*[-=+@＝＋－＠])/g;

/** Writes CSV for spreadsheets, which treat a cell that starts with an apostrophe as text. */
export const SPREADSHEET_CSV = delimitedFormat({
  ...CSV,
  mediaType: 'text/csv;header=present;profile=spreadsheet',
  // Excel reads a file without the mark in the system's code page.
  byteOrderMark: true,
  escape: (text) => quoteCsv(text.replace(FORMULA_START, "'")),
  special: '",;',
  specialAtEdge: '-=+@＝ \u00a0\u1680\u2000\u3000',
});

const TSV_ESCAPES: Readonly<Record<string, string>> = {
  '\t': '\\t',
  '\n': '\\n',
  '\r': '\\r',
  '\\': '\\\\',
};

/** A TSV value may hold no tab or line break, so those are written as backslash escapes. */
export const TSV = delimitedFormat({
  mediaType: 'text/tab-separated-values',
  extension: 'tsv',
  separator: '\t',
  lineEnd: '\n',
  header: true,
  escape: (text) => text.replace(/[\t\n\r\\]/g, (character) => TSV_ESCAPES[character]!),
});
