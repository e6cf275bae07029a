/**
 * Iterates over a text table's data rows. It skips headers, comments and blank lines, and rejects
 * rows of the wrong width.
 */
import { TapwellError } from '../../../base/errors.js';
import { badFile, quoted } from '../errors.js';
import { checkRows } from '../limits.js';
import type { ReadOptions } from '../reader.js';
import { type TextFile, utf8Blocks } from './decode.js';
import { type Dialect, QUOTED, Records } from './records.js';

/** Says which lines among the rows are not data. */
export interface NonDataRules {
  /** The text that may start a comment. The default is `#`, and the empty string means none. */
  readonly commentMark?: string;
  /** Decides whether a line that starts with the mark is a comment. By default it always is. */
  readonly isComment?: (rows: Rows, cells: readonly string[]) => boolean;
  /** Returns what else the current record is, or undefined if it is data. */
  readonly otherKind?: (rows: Rows) => 'Comments' | 'Rules' | undefined;
}

export interface Body extends NonDataRules {
  readonly file: TextFile;
  readonly dialect: Dialect;
  readonly firstLine: number;
  /** Any later lines belong to a footer or to another table. */
  readonly lastLine?: number;
  /** The number of cells in a row. */
  readonly width: number;
  /** The header's cells, used to skip the repeated headers of concatenated files. */
  readonly header?: readonly string[];
  /** The cells of the row of units below the header, which such files repeat too. */
  readonly subheader?: readonly string[];
  /** Whether a row of nothing but separators is a row of NULLs. */
  readonly keepEmptyRows?: boolean;
}

const BACKTICK = 96;

/** Matches the line that opens or closes a code block in Markdown. */
export const CODE_FENCE = /^```\w*\s*$/;

export class Rows extends Records {
  rowCount = 0;
  readonly skipped = { 'Blank rows': 0, Comments: 0, Rules: 0, 'Repeats of the header': 0 };
  /** Blank lines are reported only if data follow them. */
  private blankLines = 0;
  private lineAfterHeader = 0;

  constructor(
    private readonly body: Body,
    private readonly options: ReadOptions,
  ) {
    super(body.file, body.dialect);
  }

  /**
   * Reads the file block by block, and yields this object whenever `nextRow` may find more rows.
   */
  async *blocks(): AsyncGenerator<this> {
    for await (const block of utf8Blocks(this.body.file, this.options)) {
      if (this.isPastEnd()) return;
      this.feed(block);
      yield this;
    }
    this.finish();
    yield this;
  }

  nextRow(): boolean {
    if (!this.nextFilled()) return false;
    if (this.count !== this.body.width) throw this.ragged();
    checkRows(++this.rowCount, this.file, this.options);
    return true;
  }

  /** Moves to the next record that is neither blank nor a comment, whatever its width. */
  nextFilled(): boolean {
    while (this.nextLine < this.body.firstLine) if (this.skipLine() === undefined) return false;
    const { commentMark = '#', otherKind } = this.body;
    while (!this.isPastEnd()) {
      if (this.startsWith(commentMark) && this.atComment()) {
        if (this.skipLine() === undefined) return false;
        this.skipped.Comments++;
      } else if (!this.next()) {
        return false;
      } else if (this.isBlank()) {
        if (this.count > 1) this.skipped['Blank rows']++;
        else this.blankLines++;
      } else if (!this.isCodeFence()) {
        const kind = this.repeatsHeader() ? 'Repeats of the header' : otherKind?.(this);
        if (kind === undefined) {
          this.skipped['Blank rows'] += this.blankLines;
          this.blankLines = 0;
          return true;
        }
        this.skipped[kind]++;
      }
    }
    return false;
  }

  private isPastEnd(): boolean {
    return this.nextLine > (this.body.lastLine ?? Infinity);
  }

  /** Tests whether the next line, which starts with the comment mark, is a comment. */
  private atComment(): boolean {
    const { isComment } = this.body;
    if (isComment === undefined) return true;
    try {
      // A comment such as `# a,"b` must not wait for its closing quote.
      if (!this.next()) return /^\s*[^\w\s]+\s/.test(this.peekLine() ?? '');
    } catch (error) {
      if (!(error instanceof TapwellError)) throw error;
      this.unread();
      return true;
    }
    const cells = this.texts();
    this.unread();
    return isComment(this, cells);
  }

  private isCodeFence(): boolean {
    return this.firstByte() === BACKTICK && this.count === 1 && CODE_FENCE.test(this.text(0));
  }

  private repeatsHeader(): boolean {
    if (this.line === this.lineAfterHeader && this.hasCells(this.body.subheader)) return true;
    if (!this.hasCells(this.body.header)) return false;
    this.lineAfterHeader = this.nextLine;
    return true;
  }

  private hasCells(header: readonly string[] | undefined): boolean {
    if (this.count === 1 || this.count !== header?.length) return false;
    // Comparing the first byte avoids making strings for nearly every row.
    const first = header[0]!.charCodeAt(0);
    if (first < 128 && this.bytes[this.starts[0]!] !== first) return false;
    return header.every((name, cell) => name === this.text(cell));
  }

  private isBlank(): boolean {
    if (this.count === 1) {
      if (this.flags[0]! & QUOTED) return false;
      return this.body.width > 1 ? this.text(0).trim() === '' : this.starts[0] === this.ends[0];
    }
    for (let cell = 0; cell < this.count; cell++) {
      if (this.starts[cell] !== this.ends[cell]) return false;
    }
    return !this.body.keepEmptyRows;
  }

  private ragged(): TapwellError {
    const row = quoted(this.texts().join(this.body.dialect.delimiter));
    const values = this.count === 1 ? '1 value' : `${this.count} values`;
    return badFile(this.file, `The row ${row} has ${values}, not ${this.body.width}.`, {
      place: `line ${this.line}`,
      hint: 'Correct the row. If the table was misread, pass --delimiter, --skip N for lines above it, or --footer N for lines below it.',
    });
  }
}

/** Returns the body without its last `footer` lines. Blank lines and comments do not count. */
export async function withoutFooter(body: Body, footer: number, options: ReadOptions) {
  const starts: number[] = [];
  let count = 0;
  for await (const rows of new Rows({ ...body, otherKind: undefined }, options).blocks()) {
    while (rows.nextFilled()) starts[count++ % footer] = rows.line;
  }
  return { ...body, lastLine: count < footer ? 0 : starts[count % footer]! - 1 };
}
