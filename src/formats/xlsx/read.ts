/**
 * Reads one sheet of an xlsx workbook. The sheet is streamed to a temporary CSV file, so that its
 * titles, header, units and column types are found by the same rules as in delimited text.
 *
 * The zip archive, the XML and the number formats are read by yauzl, saxes and numfmt. The
 * maintained libraries for whole workbooks either load every sheet into memory or need Node 22.
 */
import { open, rm } from 'node:fs/promises';
import { isDiskFull, TapwellError } from '../../base/errors.js';
import { temporaryPath } from '../../base/temporary.js';
import { counted } from '../../base/words.js';
import { readDelimited } from '../delimited/read.js';
import { chooseTable, HOW_TO_CHOOSE } from '../read/choose-table.js';
import { badFile, quoted } from '../read/errors.js';
import { checkBytes, checkRows } from '../read/limits.js';
import type { InputFile, SourceTable } from '../read/reader.js';
import type { TextReadOptions } from '../read/text/decode.js';
import { Archive } from './read-archive.js';
import { type Cell, type Gaps, type Row, SheetReader } from './read-sheet.js';
import { readWorkbook, type Sheet, type Workbook } from './read-workbook.js';

interface Source {
  readonly archive: Archive;
  readonly workbook: Workbook;
  readonly options: TextReadOptions;
}

export async function readXlsx(file: InputFile, options: TextReadOptions): Promise<SourceTable> {
  const path = temporaryPath(options.spoolDirectory);
  const removeCopy = () => rm(path, { force: true });
  try {
    const notes: string[] = [];
    const copy = await copySheet(file, options, path, notes);
    const csv = { encoding: 'utf-8', delimiter: ',', fromTable: undefined };
    const table = await readDelimited(copy, { ...options, ...csv });
    return {
      ...table,
      get fields() {
        return table.fields;
      },
      get notes() {
        // A sheet may hold several tables, one below another, but `fromTable` chooses the sheet.
        const advice = 'To read a later table of the sheet, pass --skip N for the rows above it.';
        return [...notes, ...table.notes.map((note) => note.replace(HOW_TO_CHOOSE, advice))];
      },
      close: () => table.close().finally(removeCopy),
    };
  } catch (cause) {
    await removeCopy();
    if (!isDiskFull(cause)) throw cause;
    throw new TapwellError('storage-full', `No room is left to unpack ${file.name}.`, { cause });
  }
}

async function copySheet(file: InputFile, options: TextReadOptions, path: string, notes: string[]) {
  const archive = await Archive.open(file, options);
  try {
    const source = { archive, workbook: await readWorkbook(archive), options };
    const { sheets } = source.workbook;
    const preferred = options.fromTable === undefined ? await defaultSheet(source) : undefined;
    const sheet = chooseTable(sheets, file, options, notes, preferred);
    const copy = { ...file, path, name: `${file.name}, sheet ${quoted(sheet.name)}` };

    let written = await writeCsv(source, sheet, copy, 0);
    if (written.isRagged) written = await writeCsv(source, sheet, copy, written.width);
    if (written.width === 0) {
      const hint = sheets.length > 1 ? HOW_TO_CHOOSE : undefined;
      throw badFile(copy, 'The sheet is empty.', { hint });
    }
    notes.push(...gapNotes(written.gaps));
    return copy;
  } finally {
    archive.close();
  }
}

/**
 * Returns the first sheet that holds a table. Hidden sheets are skipped, since they often hold lists
 * for a form, or values that are not meant to be seen.
 */
async function defaultSheet({ archive, workbook, options }: Source): Promise<Sheet | undefined> {
  const visible = workbook.sheets.filter(({ hidden }) => !hidden);
  if (visible.length === 1) return visible[0];
  let firstWithCells: Sheet | undefined;
  // Several sheets may point at one part, which must not be read again for each of them.
  const seen = new Set<string>();
  for (const sheet of visible) {
    if (seen.has(sheet.part.toLowerCase())) continue;
    seen.add(sheet.part.toLowerCase());
    const batches = new SheetReader(workbook, archive.file, options).read(archive, sheet);
    const first = await batches.next();
    await batches.return();
    if (first.done) continue;
    if (!isProse(first.value)) return sheet;
    firstWithCells ??= sheet;
  }
  return firstWithCells ?? visible[0];
}

/** Recognises a cover sheet, which has only lines of text and starts with a phrase, not a name. */
function isProse(rows: readonly Row[]): boolean {
  const lines = rows.map(({ cells }) => cells.filter((cell) => cell !== undefined));
  const isOnlyText = lines.every((cells) => cells.length === 1 && cells[0]!.isText);
  return isOnlyText && (lines.length === 1 || lines[0]![0]!.text.trim().split(/\s+/, 3).length > 2);
}

/** Titles and totals do not count towards the limit on rows. The exact count is checked later. */
const MAX_OTHER_ROWS = 1000;

/** Rows are written in pieces of about this many characters. */
const PIECE_LENGTH = 256 * 1024;

/**
 * Writes the sheet with one line for each row, so that a message's line number is the row's number
 * unless a cell has a line break. Every line needs the same number of cells, but a sheet's declared
 * size is often wrong. So lines are padded to the widest row so far, and the result is `isRagged`
 * if a wider row came after some had been written.
 */
async function writeCsv(source: Source, sheet: Sheet, copy: InputFile, width: number) {
  const { archive, workbook, options } = source;
  const reader = new SheetReader(workbook, copy, options);
  const handle = await open(copy.path, 'w', 0o600);
  let [lastRow, rowCount, bytes, isRagged, piece] = [0, 0, 0, false, ''];
  const flush = async () => {
    checkBytes((bytes += Buffer.byteLength(piece)), archive.file, options);
    await handle.writeFile(piece);
    piece = '';
  };
  try {
    for await (const rows of reader.read(archive, sheet)) {
      checkRows((rowCount += rows.length) - MAX_OTHER_ROWS, archive.file, options);
      const widest = rows.reduce((widest, { cells }) => Math.max(widest, cells.length), width);
      isRagged ||= lastRow > 0 && widest > width;
      width = widest;
      for (const row of isRagged ? [] : rows) {
        piece += '\n'.repeat(row.number - lastRow - 1) + csvLine(row, width);
        lastRow = row.number;
        if (piece.length >= PIECE_LENGTH) await flush();
      }
    }
    await flush();
  } finally {
    await handle.close();
  }
  return { width, isRagged, gaps: reader.gaps };
}

function csvLine({ cells }: Row, width: number): string {
  return `${Array.from({ length: width }, (_, index) => csvCell(cells[index])).join(',')}\n`;
}

/** Text is always quoted, so that it keeps its spaces and is never taken for a comment. */
function csvCell(cell: Cell | undefined): string {
  if (cell === undefined) return '';
  const { text, isText } = cell;
  return isText || /[^\w.:+-]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

function gapNotes({ error, formula }: Gaps): string[] {
  const notes = [];
  if (error) {
    const cells = counted(error.count, 'cell');
    notes.push(`${cells} with an error such as #DIV/0! became NULL, starting at ${error.first}.`);
  }
  if (formula) {
    const cells = counted(formula.count, 'formula');
    notes.push(
      `${cells} with no saved result became NULL, starting at ${formula.first}. ` +
        'To compute them, open the workbook in a spreadsheet and save it.',
    );
  }
  return notes;
}
