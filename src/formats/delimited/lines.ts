/** Reads one line of a delimited file as a record, and classifies it as data, comment or `----`. */
import { TapwellError } from '../../base/errors.js';
import type { TextOptions } from '../read/text/options.js';
import { QUOTED, type Records, TRIMMED } from '../read/text/records.js';
import { CODE_FENCE } from '../read/text/rows.js';
import { isRule, type Row } from './cells.js';

export interface Line extends Row {
  readonly kind: 'row' | 'comment' | 'rule' | 'blank';
  readonly line: number;
  /** A record may span several lines. This is the number of the line after it. */
  readonly nextLine: number;
  /** The text of the record's first line. */
  readonly text: string;
  /** True if some cell was in quotes. */
  readonly quoted: boolean;
  /** True if some cell had spaces around it. */
  readonly padded: boolean;
  /** The reason why the line could not be split into cells. */
  readonly error?: TapwellError;
}

/** Returns the text that starts a comment, or the empty string if the file has no comments. */
export function commentMarkOf({ comment = '#' }: TextOptions): string {
  return comment === 'none' ? '' : comment;
}

/** Returns undefined if the scanner does not yet hold the whole of the next record. */
export function readLine(scanner: Records, commentMark: string): Line | undefined {
  const comment = scanner.startsWith(commentMark);
  const text = scanner.peekLine();
  if (text === undefined) return undefined;
  let cells: string[];
  let flags = 0;
  let error: TapwellError | undefined;
  try {
    if (!scanner.next()) return undefined;
    cells = scanner.texts();
    flags = scanner.flags.subarray(0, scanner.count).reduce((all, each) => all | each);
  } catch (cause) {
    if (!(cause instanceof TapwellError)) throw cause;
    [cells, error] = [text.split(scanner.dialect.delimiter, 2 ** 14), cause];
  }
  // A quote that a comment leaves open does not continue on the next line.
  if (error || comment) {
    scanner.unread();
    scanner.skipLine();
  }
  const [quoted, padded] = [(flags & QUOTED) !== 0, (flags & TRIMMED) !== 0];
  const kind = comment ? 'comment' : kindOf(cells, quoted);
  const { line, nextLine } = scanner;
  return { kind, line, nextLine, text, cells, quoted, padded, error };
}

function kindOf(cells: readonly string[], quoted: boolean): Line['kind'] {
  if (cells.length === 1 && quoted) return 'row';
  if (cells.every((cell) => cell.trim() === '')) return 'blank';
  if (cells.length === 1 && CODE_FENCE.test(cells[0]!)) return 'blank';
  return !quoted && isRule({ cells }) ? 'rule' : 'row';
}

/** Returns a comment without its mark, split as a header would be. */
export function uncommented(comment: Line, mark: string, delimiter: string): Line {
  const [start = '', ...rest] = comment.cells;
  const name = start
    .trimStart()
    .slice(mark.length)
    .replace(/^#*\s*/, '');
  // A first column may be called `#`.
  const first = name === '' && delimiter === ' ' ? [] : [name || start];
  return { ...comment, cells: [...first, ...rest] };
}

/** Tests whether a line starts like a comment in TeX, Fortran or C. */
export function hasRemarkSign({ text }: Pick<Line, 'text'>): boolean {
  return /^\s*([%!]|\/\/)/.test(text);
}

export function isIndented({ text }: Pick<Line, 'text'>): boolean {
  return text.startsWith('  ');
}

/** Tests whether a line's words are padded apart, as columns are and sentences are not. */
export function isAligned({ text }: Pick<Line, 'text'>): boolean {
  return /\S(?: {2,}| *\t\s*)\S/.test(text);
}
