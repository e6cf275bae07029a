/** Finds where the rows start in a file that holds both a byte-by-byte description and its data. */
import { fromFortran } from '../read/lines/cells.js';
import { isMissing, readNonFinite } from '../read/text/words.js';
import type { CdsColumn } from './columns.js';
import { isRule, type Readme, SECTION_HEADING } from './readme.js';

export interface DataStart {
  /** Is the index in `readme.lines` at which the header has ended. */
  readonly index: number;
  /** Is true if no rule marks that place. */
  readonly isGuess?: boolean;
}

/** These headings start the blocks of text that may follow the columns. */
const TEXT_BLOCK =
  /^\s*(?:Notes?(?: *\(\w+\)| on [^:]+)? *(?::|$)|(?:Global notes|References?|History|Acknowledge?ments?|See also) *:)/i;

/** Returns the index of the `(End)` line that closes a full ReadMe, or -1 if there is none. */
export function endOfReadme(lines: readonly string[]): number {
  return lines.findIndex((line, at) => line.startsWith('(End)') && isRule(lines[at - 1] ?? ''));
}

/**
 * In an MRT the rows follow the rule that closes the columns or their notes. A note may contain
 * rules too, so the line after the rule must look like a row.
 */
export function findDataStart(
  { lines, sections }: Readme,
  columns: readonly CdsColumn[],
): DataStart {
  const readmeEnd = endOfReadme(lines);
  if (readmeEnd >= 0) return { index: readmeEnd + 1 };

  const fits = rowTest(columns);
  let inText = false;
  let afterRule = false;
  let lastRule = sections[0]!.end;
  let misfit: number | undefined;
  for (let index = lastRule; index < lines.length; index++) {
    const line = lines[index]!;
    if (isRule(line)) [afterRule, lastRule] = [true, index];
    else if (afterRule && line.trim() !== '') {
      afterRule = false;
      if (TEXT_BLOCK.test(line) || SECTION_HEADING.test(line)) [inText, misfit] = [true, undefined];
      else if (!inText || fits(line)) return { index };
      else misfit = index;
    }
  }
  // The first row may have a bad value, or no number at all.
  if (misfit !== undefined || afterRule) return { index: misfit ?? lines.length };

  const index = lines.findIndex((line, at) => at > lastRule && fits(line));
  return { index: index < 0 ? lines.length : index, isGuess: true };
}

/** Returns a test for a line that has a number, and no other text, in its numeric columns. */
function rowTest(columns: readonly CdsColumn[]): (line: string) => boolean {
  const cells = columns
    .flatMap(({ spans, nulls }) =>
      spans.flatMap((span) => (span.isNumber ? { ...span, nulls } : [])),
    )
    .sort((a, b) => a.from - b.from);
  return (line) => {
    let hasNumber = false;
    for (const { from, to, nulls } of cells) {
      if (from >= line.length) break;
      const text = fromFortran(line.slice(from, to).trim());
      if (isMissing(text) || nulls?.includes(text) || readNonFinite(text)) continue;
      if (Number.isNaN(Number(text))) return false;
      hasNumber = true;
    }
    return hasNumber;
  };
}
