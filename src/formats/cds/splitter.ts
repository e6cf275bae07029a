/** Splits the lines of a CDS table into cells, and checks that they fit the description. */
import { quoted } from '../read/errors.js';
import { isDigit } from '../read/lines/cells.js';
import { FixedWidthCells, type Gap, type Span } from '../read/lines/fixed-width.js';
import type { Lines } from '../read/lines/lines.js';
import type { Splitter } from '../read/lines/table.js';
import type { CdsColumn } from './columns.js';
import { isRule, SECTION_HEADING } from './readme.js';

const [SPACE, HASH, MINUS, EQUALS] = [0x20, 0x23, 0x2d, 0x3d];
const [CAPITAL_B, CAPITAL_T] = [0x42, 0x54];

export class CdsSplitter extends FixedWidthCells implements Splitter {
  private readonly cells: readonly (Span & { readonly label: string })[];
  private readonly skipsComments: boolean;
  /** Lists the numeric cells that follow a gap of one byte, and what that gap has held so far. */
  private readonly signGaps: { cell: number; position: number; blank: boolean; dash: boolean }[];
  private hasWarned = false;

  constructor(
    columns: readonly CdsColumn[],
    { hasComments, verbatim }: { hasComments: boolean; verbatim?: boolean },
    private readonly problems: string[],
  ) {
    const cells = columns.flatMap(({ spans, field }) =>
      spans.map(({ from, to, isNumber }) => ({ from, to, isNumber, label: field.name })),
    );
    super(cells, problems, verbatim);
    this.cells = cells;
    this.signGaps = this.gaps.flatMap(({ from, to, after }) =>
      to - from === 1 && cells[after!]!.isNumber
        ? { cell: after!, position: from, blank: false, dash: false }
        : [],
    );
    // A row can start with `#` only if its first byte is text.
    this.skipsComments =
      hasComments || !cells.some(({ from, isNumber }) => from === 0 && !isNumber);
  }

  split(lines: Lines): boolean {
    if (!this.isRow(lines)) return false;
    this.cut(lines);
    for (const gap of this.filledGaps(lines)) this.checkGap(lines, gap);
    this.checkSigns(lines);
    return true;
  }

  private isRow(lines: Lines): boolean {
    const first = lines.bytes[lines.start];
    const second = lines.bytes[lines.start + 1];
    if (first === HASH) return !this.skipsComments;
    if (first === second && (first === MINUS || first === EQUALS)) return !isRule(lines.text());
    const mayBeHeading =
      (first === CAPITAL_B && lines.bytes[lines.start + 4] === MINUS) ||
      (first === CAPITAL_T && lines.bytes[lines.start + 4] === 0x65);
    if (mayBeHeading && (SECTION_HEADING.test(lines.text()) || lines.text().startsWith('Title:'))) {
      throw lines.error('A second table starts here.', 'Put each table in a file of its own.');
    }
    return true;
  }

  /**
   * Undescribed bytes may hold separators, as in `12:30:49` or `2001-03-04`. But if a number runs
   * into the single byte beside its column or past the last column, its value would be misread.
   */
  private checkGap(lines: Lines, gap: Gap): void {
    const { bytes } = lines;
    const start = this.offset(lines, gap.from);
    const end = this.offset(lines, gap.to);
    const isNarrow = gap.to - gap.from === 1 || gap.to === Infinity;
    const isSign = bytes[start] === MINUS && (start === lines.start || bytes[start - 1] === SPACE);
    if (isNarrow && (isSign || isDigit(bytes[start]!))) {
      const overrun = [gap.before, gap.after].find(
        (cell) =>
          cell !== undefined &&
          this.cells[cell]!.isNumber &&
          this.starts[cell]! < this.ends[cell]! &&
          (this.ends[cell] === start || this.starts[cell] === end),
      );
      if (overrun !== undefined) throw this.overrunError(lines, overrun);
    }
    if (this.hasWarned || !bytes.subarray(start, end).some(isAlphanumeric)) return;
    this.hasWarned = true;
    this.problems.push(
      `Line ${lines.number} of ${lines.file.name} has ${quoted(lines.text(start, end).trim())} ` +
        `from byte ${gap.from + 1}, where no column is described. Such text is left out.`,
    );
  }

  /** A dash that separates two numbers does so in every row. Otherwise it is a minus sign. */
  private checkSigns(lines: Lines): void {
    for (const gap of this.signGaps) {
      const start = this.starts[gap.cell]!;
      if (start === this.ends[gap.cell]) continue;
      const at = this.offset(lines, gap.position);
      if (lines.bytes[at] === SPACE) gap.blank = true;
      else if (lines.bytes[at] === MINUS && start === at + 1 && isDigit(lines.bytes[start]!)) {
        gap.dash = true;
      }
      if (gap.blank && gap.dash) throw this.overrunError(lines, gap.cell);
    }
  }

  private overrunError(lines: Lines, cell: number): Error {
    const { from, to, label } = this.cells[cell]!;

    return lines.error(
      `A number runs over the edge of column ${quoted(label)}, which has bytes ${from + 1} to ${to}.`,
      'The rows do not fit the byte-by-byte description. Check that they belong together.',
    );
  }
}

function isAlphanumeric(byte: number): boolean {
  return isDigit(byte) || ((byte | 0x20) >= 0x61 && (byte | 0x20) <= 0x7a);
}
