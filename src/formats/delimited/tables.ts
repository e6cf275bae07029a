/**
 * Finds where each table of a delimited file starts. VizieR and SDSS mark their tables with a
 * comment. In other files, a table starts at a row of names that follows the rows of another.
 */
import { TapwellError } from '../../base/errors.js';
import { grouped } from '../../base/words.js';
import type { TableEntry } from '../read/choose-table.js';
import { type TextFile, type TextReadOptions, utf8Blocks } from '../read/text/decode.js';
import { plainNumberKinds } from '../read/text/kinds.js';
import { type Dialect, Records } from '../read/text/records.js';
import { filled, hasNoValues, isWord, typedColumns, TYPING_ROWS } from './cells.js';
import {
  commentMarkOf,
  hasRemarkSign,
  isIndented,
  type Line,
  readLine,
  uncommented,
} from './lines.js';
import { isKeywordAndValue, isNames, isProse, isUsualName, standsOut, styleOf } from './names.js';
import { isRdbDefinitions } from './rdb.js';
import { looksLikeUnit } from './units.js';
import { isTableMark, vizierNames } from './vizier.js';

export interface TextTable extends TableEntry {
  readonly firstLine: number;
  /** Is set to the table's header if that may instead be a row of the table before. */
  readonly doubt?: Line;
}

/** Reads the whole file from `firstLine`, and returns at least one table. */
export async function findTables(
  file: TextFile,
  firstLine: number,
  dialect: Dialect,
  options: TextReadOptions,
): Promise<TextTable[]> {
  const scanner = new Records(file, dialect);
  const finder = new TableFinder(firstLine, dialect, options);
  const mark = commentMarkOf(options);
  const scan = () => {
    while (scanner.nextLine < firstLine) if (scanner.skipLine() === undefined) return;
    for (;;) {
      if (!scanner.startsWith(mark) && finder.skipPlainRow(scanner)) continue;
      const line = readLine(scanner, mark);
      if (line === undefined) return;
      if (line.kind !== 'blank') finder.add(line);
    }
  };
  for await (const block of utf8Blocks(file, { signal: options.signal })) {
    scanner.feed(block);
    scan();
    if (finder.count > MAX_TABLES) {
      const reason = `${file.name} has more than the limit of ${grouped(MAX_TABLES)} tables.`;
      throw new TapwellError('too-large', reason);
    }
  }
  scanner.finish();
  scan();
  return finder.finish();
}

const MAX_TABLES = 10_000;
const MAX_HELD_LINES = 1000;

/** Takes a file's lines one by one, except the blank ones, and collects its tables. */
export class TableFinder {
  private readonly tables: TextTable[];
  /** The current table's header and first rows, and which of its columns hold values. */
  private header: Line | undefined;
  private rows: Line[] = [];
  private typed: number[] = [];
  /** The line after the current table's last row. */
  private end: number;
  /** The last comment since that row, and a row of names that may start another table. */
  private comment: Line | undefined;
  private names: Line | undefined;
  /** True if every row so far had a blank line above it, so that another one means nothing. */
  private doubleSpaced = false;
  /** Once a file has marked a table, only marks start one. */
  private marked = false;
  /** The last lines wait here, since they may be the footer that the user has declared. */
  private readonly held: Line[] = [];

  constructor(
    firstLine: number,
    private readonly dialect: Dialect,
    private readonly options: TextReadOptions,
  ) {
    this.tables = [{ number: 1, firstLine }];
    this.end = firstLine;
  }

  get count(): number {
    return this.tables.length;
  }

  add(line: Line): void {
    this.held.push(line);
    if (this.held.length > Math.min(this.options.footer ?? 0, MAX_HELD_LINES))
      this.take(this.held.shift()!);
  }

  /** Consumes the next record if it is plainly one more row. That needs no strings, so is fast. */
  skipPlainRow(scanner: Records): boolean {
    const [cell] = this.typed;
    if (cell === undefined || this.rows.length < TYPING_ROWS || this.options.footer) return false;
    if (this.names !== undefined || scanner.nextLine !== this.end) return false;
    try {
      if (!scanner.next()) return false;
      const isPlain =
        scanner.count === this.rows[0]!.cells.length &&
        plainNumberKinds(scanner.bytes, scanner.starts[cell]!, scanner.ends[cell]!) !== 0;
      if (isPlain) this.end = scanner.nextLine;
      else scanner.unread();
      return isPlain;
    } catch {
      // `readLine` meets the same error, and keeps it with the line.
      scanner.unread();
      return false;
    }
  }

  finish(): TextTable[] {
    const { names } = this;
    if (names && names.line > this.end && this.typed.length > 1 && this.hasSameWidth(names)) {
      this.startTable(names);
    }
    return this.tables;
  }

  private take(line: Line): void {
    if (line.kind === 'comment') return this.takeComment(line);
    if (line.kind === 'rule') {
      if (this.rows.length === 0) this.end = line.nextLine;
      return;
    }
    if (this.marked) return this.takeRow(line);
    const { names, comment } = this;
    if (names !== undefined && line.cells.length === names.cells.length) {
      if (filled(line).every(looksLikeUnit) || isRdbDefinitions(line)) return;
      this.takeNames(names, line);
    } else if (comment !== undefined && !hasNoValues(line)) {
      this.takeCommentedHeader(comment, line);
    }
    this.names = this.comment = undefined;
    if (this.mayStartTable(line)) this.names = line;
    else this.takeRow(line);
  }

  private takeComment(comment: Line): void {
    this.comment = comment;
    if (isTableMark(comment)) {
      if (this.marked && this.rows.length > 0) this.startTable(undefined);
      this.marked = true;
    }
    if (this.marked && this.rows.length === 0) {
      this.tables.push({ ...this.tables.pop()!, ...vizierNames(comment) });
    }
  }

  /** A comment heads a new table if the width changes, or if the last table had one too. */
  private takeCommentedHeader(comment: Line, row: Line): void {
    const names = uncommented(comment, commentMarkOf(this.options), this.dialect.delimiter);
    if (names.cells.length !== row.cells.length || !names.cells.every(isWord)) return;
    if (isProse(names) || this.repeatsHeader(names)) return;
    if (this.rows.length === 0) this.header ??= names;
    else if (!this.hasSameWidth(row)) this.startTable(names);
    else if (this.header?.kind === 'comment' && comment.line > this.end && !this.options.header) {
      this.startTable(names, true);
    }
  }

  private takeRow(line: Line): void {
    const isHeaded = this.header !== undefined || this.options.header === false;
    const mayBeRow = line.cells.length > 1 || this.rows.length > 0 || !hasNoValues(line);
    if (this.marked || (isHeaded && this.hasSameWidth(line) && mayBeRow)) {
      this.doubleSpaced = line.line > this.end && (this.doubleSpaced || this.rows.length === 0);
      if (this.rows.length < TYPING_ROWS && !this.repeatsHeader(line)) {
        this.rows.push(line);
        // This is slow for a wide table, so it is repeated only when the rows have doubled.
        const { length } = this.rows;
        if ((length & (length - 1)) === 0) this.typed = typedColumns(this.rows, line.cells.length);
      }
    } else if (this.rows.length === 0) {
      // No table has started, so the lines above this one were titles.
      this.header = isNames(line) ? line : undefined;
    } else return;
    this.end = line.nextLine;
  }

  private mayStartTable(line: Line): boolean {
    const [first] = this.rows;
    if (first === undefined || !isNames(line) || this.repeatsHeader(line)) return false;
    if (hasRemarkSign(line) || line.text === first.text) return false;
    if (isIndented(line) && !isIndented(first) && line.line === this.end) return false;
    if (!this.hasSameWidth(line)) return line.cells.length > 1;
    const words = new Set(this.typed.map((cell) => line.cells[cell]!).filter(isWord));
    for (const word of this.options.nulls ?? []) words.delete(word);
    if (words.size < this.typed.length) return false;
    if (line.line > this.end && !this.doubleSpaced) return true;
    // One word among numbers is just as likely an odd value.
    return !this.options.header && (words.size > 1 || this.sharesName(line));
  }

  /** Decides from the row below them whether names are a header. */
  private takeNames(names: Line, row: Line): void {
    const isAllText = this.typed.length === 0 && this.hasSameWidth(names);
    if (!hasNoValues(row) || (isAllText ? this.sharesName(names) : names.line > this.end)) {
      this.startTable(names);
    } else if (isAllText && !this.options.header && this.resemblesHeader(names, row)) {
      this.startTable(names, true);
    } else this.takeRow(names);
  }

  /**
   * Among rows of text, no type gives a header away. A row may be one if nothing in it recurs from
   * above, and it has a usual name, or is written like the first header and unlike its neighbours.
   */
  private resemblesHeader(names: Line, below: Line): boolean {
    const recurs = ({ cells }: Line) =>
      this.rows.some((row) => cells.some((cell, at) => cell !== '' && cell === row.cells[at]));
    if (this.header === undefined || recurs(names)) return false;
    if (names.cells.some(isUsualName)) return true;
    const styles = new Set(this.header.cells.map(styleOf));
    const isAlike = names.cells.length > 1 && names.cells.every((c) => styles.has(styleOf(c)));
    return isAlike && !recurs(below) && standsOut(names, this.rows) && standsOut(names, [below]);
  }

  private startTable(
    header: Line | undefined,
    isDoubtful = header?.line === this.end && this.hasSameWidth(header),
  ): void {
    if (this.marked || this.tables.length > 1 || !this.isPreamble(header!)) {
      const doubt = isDoubtful ? header : undefined;
      this.tables.push({ number: this.tables.length + 1, firstLine: this.end, doubt });
    }
    [this.header, this.rows, this.typed] = [header, [], []];
    this.end = header?.nextLine ?? this.end;
  }

  /** Tests whether the lines so far may be titles or keywords. `checkTitles` has the last word. */
  private isPreamble(next: Line): boolean {
    const { header, rows, typed } = this;
    const width = rows[0]!.cells.length;
    const isSpaced = this.dialect.delimiter === ' ';
    if (isSpaced && typed.length === 0) return true;
    if (width === next.cells.length) return false;
    if (width !== 2) return width === 1 || typed.length + rows.length < 2;
    if (rows.some((row) => hasNoValues(row) || isKeywordAndValue(row))) return true;
    // A few keys and values have no header, so their first key is written like the others.
    if (isSpaced || rows.length > 4 || !header || header.cells.some(isUsualName)) return false;
    return !standsOut({ cells: header.cells.slice(0, 1) }, rows);
  }

  private hasSameWidth({ cells }: Line): boolean {
    return cells.length === ((this.rows[0] ?? this.header)?.cells.length ?? cells.length);
  }

  private repeatsHeader({ cells }: Line): boolean {
    return this.header?.cells.join('\n') === cells.join('\n');
  }

  private sharesName({ cells }: Line): boolean {
    return cells.some((cell, at) => cell !== '' && cell === this.header?.cells[at]);
  }
}
