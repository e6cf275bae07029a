/** Decides which lines among a delimited table's rows are not data, such as comments or `----`. */
import { quoted } from '../read/errors.js';
import { ambiguous } from '../read/text/ambiguous.js';
import type { TextReadOptions } from '../read/text/decode.js';
import { QUOTED } from '../read/text/records.js';
import type { Body, NonDataRules, Rows } from '../read/text/rows.js';
import { isMissing } from '../read/text/words.js';
import { hasNoValues, isRule, isValue, isWord, typedColumns } from './cells.js';
import { commentMarkOf, hasRemarkSign, isIndented } from './lines.js';
import type { Sample } from './sample.js';

type Extent = Pick<Body, 'file' | 'firstLine' | 'width'>;

const bytesOf = (characters: string) => new Set(Buffer.from(characters, 'latin1'));
/** A rule starts with one of these bytes. The last starts the box-drawing characters in UTF-8. */
const RULE_STARTS = bytesOf('-=+_*~:|\xe2');
const REMARK_STARTS = bytesOf(' %!/');
const NUMBER_BYTES = bytesOf('0123456789.');

export function nonDataRules(
  { file, firstLine, width }: Extent,
  { lines, rows }: Sample,
  options: TextReadOptions,
): NonDataRules {
  const data = rows.filter(({ line }) => line >= firstLine);
  const typed = typedColumns(data, width);
  const comments = lines.filter(({ kind }) => kind === 'comment');
  const hasComments = comments.some(({ line }) => line < firstLine);
  // If every row starts with `#`, as in a list of colours, then that is part of its value.
  const hasHashValues =
    data.length === 0 &&
    comments.some(
      ({ text, line, cells }) => line >= firstLine && cells.length === width && /^#\w/.test(text),
    );
  const rowsAreIndented = data.filter((row) => !hasNoValues(row)).some(isIndented);

  /** A row may start with `#N/A` or `#12`. It must then fit the table, in width and in types. */
  function isComment({ line }: Rows, cells: readonly string[]): boolean {
    const [first = ''] = cells;
    if (options.comment !== undefined) return true;
    if (hasHashValues) return cells.length !== width;
    if (/^\s*#+(\s|$|[-=*]{2})/.test(first)) return true;
    if (cells.length !== width) return hasComments || cells.length === 1 || hasNoValues({ cells });
    if (typed.some((cell) => !isValue(cells[cell]!) && !isMissing(cells[cell]!.trim())))
      return true;
    if (options.verbatim || isMissing(first) || /^#(\d|[\da-f]{6}$)/i.test(first)) return false;
    throw ambiguous(
      file,
      `line ${line}`,
      `The line that starts with ${quoted(first)} may be a comment or a row.`,
      "Pass --comment '#' if such lines are comments, or --comment none if they are rows.",
    );
  }

  /** A remark is indented, or starts like a comment in TeX, Fortran or C, and holds no value. */
  function isRemark(row: Rows): boolean {
    const text = row.recordText();
    if (!hasRemarkSign({ text }) && (rowsAreIndented || !isIndented({ text }))) return false;
    const cells = row.texts();
    if (cells.length === 1) return width > 1 && isWord(text);
    if (cells.length !== width) return hasNoValues({ cells });
    // One word where a number belongs may be an odd value in a row that has stray spaces.
    const held = typed.map((cell) => cells[cell]!);
    const isPhrase = hasRemarkSign({ text }) || text.trim().split(/\s+/).length > 3;
    return !held.some(isValue) && held.filter(isWord).length > (isPhrase ? 0 : 1);
  }

  function isRuleLine(row: Rows): boolean {
    const cell = row.starts[0] === row.ends[0] && row.count > 1 ? 1 : 0;
    const start = row.starts[cell]!;
    if (!RULE_STARTS.has(row.bytes[start]!) || NUMBER_BYTES.has(row.bytes[start + 1]!))
      return false;
    // In a single column, three dashes are a missing value.
    if (row.flags[cell]! & QUOTED || (width === 1 && row.ends[0]! - start <= 3)) return false;
    return !(options.verbatim && row.count === width) && isRule({ cells: row.texts() });
  }

  return {
    commentMark: commentMarkOf(options),
    isComment,
    otherKind(row) {
      if (isRuleLine(row)) return 'Rules';
      const first = row.firstByte();
      const mayBeRemark = REMARK_STARTS.has(first) && !(rowsAreIndented && first === 32);
      return mayBeRemark && options.comment === undefined && isRemark(row) ? 'Comments' : undefined;
    },
  };
}
