/** A text file and its layout in, its rows of data out: no header, comment, blank or ragged row. */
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
  /** Whether the file is known to have comments, so that `# 1,2` is one though it fits a row. */
  readonly commented: boolean;
  /** The cells of the header, which files that were joined end to end repeat. */
  readonly header?: readonly string[];
  /** Whether a row of nothing but separators is a row of NULLs. */
  readonly keepEmptyRows?: boolean;
  /** The rows after this many are a footer. */
  readonly rowLimit?: number;
}

const [HASH, BACKTICK] = [35, 96];

/** The line with which Markdown opens and closes a block of code. */
export const CODE_FENCE = /^```\w*\s*$/;

export class Rows extends Records {
  rowCount = 0;
  readonly passedOver = { 'Blank rows': 0, Comments: 0, 'Repeats of the header': 0 };
  /** They count only once data follow. */
  private blankLines = 0;

  constructor(
    private readonly body: Body,
    private readonly options: ReadOptions,
  ) {
    super(body.file, body.dialect);
  }

  /** Yields itself whenever `nextRow` may have more to give. */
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
        this.passedOver.Comments++;
      } else if (!this.next()) {
        return false;
      } else if (this.isBlank()) {
        if (this.count > 1) this.passedOver['Blank rows']++;
        else this.blankLines++;
      } else if (this.repeatsHeader()) {
        this.passedOver['Repeats of the header']++;
      } else if (first !== BACKTICK || this.count > 1 || !CODE_FENCE.test(this.text(0))) {
        this.passedOver['Blank rows'] += this.blankLines;
        this.blankLines = 0;
        return true;
      }
    }
  }

  /** A row may well start with `#N/A` or `#12`, so a line that fits is taken for data. */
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
    // The first byte spares nearly every row the making of strings.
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

/** The same body without its last `footer` rows. */
export async function withoutFooter(body: Body, footer: number, options: ReadOptions) {
  let count = 0;
  for await (const rows of new Rows(body, options).blocks()) while (rows.nextFilled()) count++;
  return { ...body, rowLimit: Math.max(0, count - footer) };
}
