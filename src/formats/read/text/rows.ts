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

export interface Body {
  readonly file: TextFile;
  readonly dialect: Dialect;
  readonly firstLine: number;
  /** The number of cells in a row. */
  readonly width: number;
  /**
   * True if the file is known to have comments. `# 1,2` is then a comment even if it fits a row.
   */
  readonly commented: boolean;
  /** The header's cells, used to skip the repeated headers of concatenated files. */
  readonly header?: readonly string[];
  /** Whether a row of nothing but separators is a row of NULLs. */
  readonly keepEmptyRows?: boolean;
  /** The rows after this many are a footer. */
  readonly rowLimit?: number;
}

const [HASH, BACKTICK] = [35, 96];

/** Matches the line that opens or closes a code block in Markdown. */
export const CODE_FENCE = /^```\w*\s*$/;

export class Rows extends Records {
  rowCount = 0;
  readonly skipped = { 'Blank rows': 0, Comments: 0, 'Repeats of the header': 0 };
  /** Blank lines are reported only if data follow them. */
  private blankLines = 0;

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
      if (this.rowCount === this.body.rowLimit) return;
      this.feed(block);
      yield this;
    }
    this.finish();
    yield this;
  }

  nextRow(): boolean {
    if (this.rowCount === this.body.rowLimit || !this.nextFilled()) return false;
    if (this.count !== this.body.width) throw this.ragged();
    checkRows(++this.rowCount, this.file, this.options);
    return true;
  }

  /** Moves to the next record that is neither blank nor a comment, whatever its width. */
  nextFilled(): boolean {
    while (this.nextLine < this.body.firstLine) if (this.skipLine() === undefined) return false;
    for (;;) {
      const first = this.peek();
      if (first === HASH && this.atComment()) {
        if (this.skipLine() === undefined) return false;
        this.skipped.Comments++;
      } else if (!this.next()) {
        return false;
      } else if (this.isBlank()) {
        if (this.count > 1) this.skipped['Blank rows']++;
        else this.blankLines++;
      } else if (this.repeatsHeader()) {
        this.skipped['Repeats of the header']++;
      } else if (first !== BACKTICK || this.count > 1 || !CODE_FENCE.test(this.text(0))) {
        this.skipped['Blank rows'] += this.blankLines;
        this.blankLines = 0;
        return true;
      }
    }
  }

  /**
   * Tests whether the next line, which starts with `#`, is a comment. A row may start with `#N/A`
   * or `#12`, so a line of the right width counts as data.
   */
  private atComment(): boolean {
    try {
      if (!this.next()) return false;
    } catch (error) {
      if (!(error instanceof TapwellError)) throw error;
      this.unread();
      return true;
    }
    const { commented, width } = this.body;
    const spaced = /^#+(\s|$)/.test(this.text(0));
    this.unread();
    return this.count === width ? commented && spaced : commented || spaced || this.count === 1;
  }

  private repeatsHeader(): boolean {
    const { header } = this.body;
    if (this.count === 1 || this.count !== header?.length) return false;
    // Comparing the first byte avoids making strings for nearly every row.
    if (this.bytes[this.starts[0]!] !== header[0]!.charCodeAt(0)) return false;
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
      hint: 'Mend it, or see --delimiter, --skip and --footer if the table was not found rightly.',
    });
  }
}

/** Returns the body without its last `footer` rows. */
export async function withoutFooter(body: Body, footer: number, options: ReadOptions) {
  let count = 0;
  for await (const rows of new Rows(body, options).blocks()) while (rows.nextFilled()) count++;
  return { ...body, rowLimit: Math.max(0, count - footer) };
}
