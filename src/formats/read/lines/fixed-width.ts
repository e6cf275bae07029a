/** Cuts a line into cells at fixed positions, and notices text that lies outside every cell. */
import type { Cells } from './cells.js';
import type { Lines } from './lines.js';

/** A cell covers the positions from `from` up to but excluding `to`. They count from 0. */
export interface Span {
  readonly from: number;
  readonly to: number;
  readonly isNumber: boolean;
}

/** Describes positions that belong to no cell. The last gap runs to the end of the line. */
export interface Gap {
  readonly from: number;
  readonly to: number;
  /** These are the indexes of the cells on either side, if there are any. */
  readonly before?: number;
  readonly after?: number;
}

const [TAB, SPACE, BAR] = [0x09, 0x20, 0x7c];

export class FixedWidthCells implements Cells {
  readonly starts: Int32Array;
  readonly ends: Int32Array;

  protected readonly gaps: readonly Gap[];
  private readonly width: number;
  /** Holds each character's offset in a line that is not ASCII, followed by the line's end. */
  private offsets: number[] | undefined;
  /** Marks the cells in which every value so far has reached the last position. */
  private readonly rightAligned: Uint8Array;
  /** Is the length of every line so far, or NaN if they differ. */
  private commonLength: number | undefined;

  constructor(
    private readonly spans: readonly Span[],
    private readonly warnings: string[],
    private readonly keepIndent = false,
  ) {
    this.starts = new Int32Array(spans.length);
    this.ends = new Int32Array(spans.length);
    this.rightAligned = new Uint8Array(spans.length).fill(1);
    this.gaps = gapsBetween(spans);
    this.width = this.gaps.at(-1)!.from;
  }

  /** Finds the cells of the current line. A line may end early, and its last cells are empty. */
  cut(lines: Lines): void {
    const { spans, starts, ends } = this;
    const { bytes } = lines;
    this.offsets = lines.isAscii() ? undefined : this.characterOffsets(lines);
    const length = this.offsets ? this.offsets.length - 1 : lines.end - lines.start;
    if (!lines.terminated) this.checkLastLine(lines, length);
    this.commonLength = (this.commonLength ?? length) === length ? length : NaN;

    for (let cell = 0; cell < spans.length; cell++) {
      const span = spans[cell]!;
      const limit = this.offset(lines, span.to);
      let start = this.offset(lines, span.from);
      let end = limit;
      while (end > start && bytes[end - 1] === SPACE) end--;
      if (span.isNumber || !this.keepIndent) while (start < end && bytes[start] === SPACE) start++;
      if (start < end && (end < limit || length < span.to)) this.rightAligned[cell] = 0;
      starts[cell] = start;
      ends[cell] = end;
    }
  }

  /** Returns the offset in `lines.bytes` of a position in the current line. */
  offset(lines: Lines, position: number): number {
    const { offsets } = this;
    if (offsets) return position < offsets.length ? offsets[position]! : lines.end;
    return position < lines.end - lines.start ? lines.start + position : lines.end;
  }

  /** Returns the gaps of the current line that hold anything but blanks and `|` separators. */
  filledGaps(lines: Lines): readonly Gap[] {
    let filled = NO_GAPS;
    const { bytes } = lines;
    for (const gap of this.gaps) {
      const end = this.offset(lines, gap.to);
      let at = this.offset(lines, gap.from);
      while (at < end && (bytes[at] === SPACE || bytes[at] === BAR || bytes[at] === TAB)) at++;
      if (at < end) filled = [...filled, gap];
    }
    return filled;
  }

  /**
   * Python aligns UTF-8 text by characters, but C and Fortran align it by bytes. Returns the offsets
   * of the characters, or undefined if counting bytes fits the line better.
   */
  private characterOffsets(lines: Lines): number[] | undefined {
    const { bytes, start, end } = lines;
    const startsCharacter = (at: number) => at >= end || (bytes[at]! & 0xc0) !== 0x80;
    const offsets: number[] = [];
    for (let at = start; at <= end; at++) if (startsCharacter(at)) offsets.push(at);
    const mayCountBytes =
      lines.file.encoding === 'utf-8' &&
      this.spans.every(
        ({ from, to }) => startsCharacter(start + from) && startsCharacter(start + to),
      );
    if (!mayCountBytes) return offsets;

    const [byCharacters, byBytes] = [offsets, undefined].map((candidate) => {
      this.offsets = candidate;
      return this.filledGaps(lines).length;
    });
    const bytesFit =
      byBytes === byCharacters ? end - start === this.width : byBytes! < byCharacters!;
    return bytesFit ? undefined : offsets;
  }

  /** An interrupted download ends without a line break, usually in the middle of a row. */
  private checkLastLine(lines: Lines, length: number): void {
    if (this.commonLength === undefined || length >= this.width) return;
    const cell = this.spans.findIndex(({ from, to }) => from < length && length < to);
    if (this.spans[cell]?.isNumber && this.rightAligned[cell]) {
      throw lines.error('The file ends in the middle of a number.', 'It was probably cut short.');
    }
    if (!(length < this.commonLength)) return;
    this.warnings.push(
      `The last line of ${lines.file.name} is shorter than all the others and has no line break. ` +
        'The file may have been cut short.',
    );
  }
}

const NO_GAPS: readonly Gap[] = [];

/** Spans may overlap or be out of order, as when a catalogue also describes a part of a name. */
function gapsBetween(spans: readonly Span[]): Gap[] {
  const gaps: Gap[] = [];
  let from = 0;
  let before: number | undefined;
  for (const [cell, span] of [...spans.entries()].sort(([, a], [, b]) => a.from - b.from)) {
    if (span.from > from) gaps.push({ from, to: span.from, before, after: cell });
    if (span.to > from) [from, before] = [span.to, cell];
  }
  return [...gaps, { from, to: Infinity, before }];
}
