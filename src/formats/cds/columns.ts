/** Parses the columns of a byte-by-byte description (Standards for Astronomical Catalogues 2.0). */
import type { FieldType } from '../../model/field.js';
import { asVoUnit } from '../../model/units/index.js';
import { badFile, BadValue, quoted } from '../read/errors.js';
import { MAX_ROW_BYTES } from '../read/limits.js';
import type { Span } from '../read/lines/fixed-width.js';
import { TEXT_TYPE } from '../read/lines/survey.js';
import type { DeclaredColumn } from '../read/lines/table.js';
import { joinLines, type Readme, type Section } from './readme.js';

export interface CdsColumn extends DeclaredColumn {
  /** A column has one span, or one for each element of a repeated format. */
  readonly spans: readonly Span[];
}

/** Captures the first and last byte, the format, the unit, the label and the explanation. */
const COLUMN = /^\s*(\d+)(?:\s*-\s*(\d+))?\s+(\S+)\s+(\S+)\s+(\S+)(?:\s+(.*))?$/;
/** Captures the repeat count, the type and the width of a Fortran format such as `3F6.2`. */
const FORMAT = /^(\d*)([AIFEDG])(\d*)(?:\.\d*(?:E\d)?)?$/i;
/** An explanation's further lines are indented past the bytes, even if they start with a number. */
const MAX_INDENT = 12;
/** Every row is cut into all its cells, even if its line is short, so their number is limited. */
const MAX_CELLS = 10_000;
const MAX_OVERLAP = 8;

export function parseColumns(readme: Readme, { start, end }: Section): CdsColumn[] {
  const entries: { line: number; parts: RegExpExecArray; more: string[] }[] = [];
  for (let at = start; at < end; at++) {
    const line = readme.lines[at]!.trimEnd();
    const parts = COLUMN.exec(line);
    const indent = line.search(/\S|$/);
    const isColumn = parts && FORMAT.test(parts[3]!) && (indent <= MAX_INDENT || parts[2]);
    if (isColumn) entries.push({ line: at + 1, parts, more: [] });
    else if (line === '') continue;
    else if (entries.length > 0 && !(indent <= MAX_INDENT && /\d/.test(line[indent]!))) {
      entries.at(-1)!.more.push(line);
    } else {
      throw badFile(readme, `${quoted(line.trim())} does not describe a column.`, {
        place: `line ${at + 1}`,
        hint: 'A column has its bytes, a format (A, I, F or E), a unit or ---, and a label.',
      });
    }
  }
  let cells = 0;
  const columns = entries.map(({ line, parts, more }, at) => {
    try {
      const column = columnOf(parts, more, entries[at - 1]?.parts[3] === 'A1');
      if ((cells += column.spans.length) > MAX_CELLS) throw tooManyCells();
      return column;
    } catch (error) {
      if (!(error instanceof BadValue)) throw error;
      throw badFile(readme, error.message, { place: `line ${line}` });
    }
  });
  checkOverlap(readme, columns);
  return columns;
}

/** A few columns may share bytes, but many would multiply the size of every row. */
function checkOverlap(readme: Readme, columns: readonly CdsColumn[]): void {
  const edges = columns
    .flatMap(({ spans }) => [
      { at: spans[0]!.from, change: 1 },
      { at: spans.at(-1)!.to, change: -1 },
    ])
    .sort((a, b) => a.at - b.at || a.change - b.change);
  let depth = 0;
  for (const { at, change } of edges) {
    if ((depth += change) <= MAX_OVERLAP) continue;
    throw badFile(readme, `More than ${MAX_OVERLAP} columns share byte ${at + 1}.`);
  }
}

function tooManyCells(): BadValue {
  return new BadValue('A row may hold at most 10,000 values.');
}

function columnOf(
  parts: RegExpExecArray,
  more: readonly string[],
  followsSign: boolean,
): CdsColumn {
  const [, first, last = first, format = '', unit = '', label = '', explanation = ''] = parts;
  const [from, to] = [Number(first) - 1, Number(last)];
  if (from < 0 || to <= from || to > MAX_ROW_BYTES) {
    throw new BadValue(
      `The bytes of ${quoted(label)}, ${first} to ${last}, are not a valid range.`,
    );
  }
  const [, count, letter = '', width] = FORMAT.exec(format.toUpperCase())!;
  const isNumber = letter !== 'A';
  // Repeated characters, such as `3A1`, are one string.
  const repeat = isNumber && Number(count) > 1 ? Number(count) : undefined;
  const whole = { from, to, isNumber };
  const spans = repeat ? repeatedSpans(whole, repeat, Number(width), format) : [whole];
  const size = spans[0]!.to - spans[0]!.from;
  const { description, nulls } = parseExplanation(joinLines([explanation, ...more]), isNumber);
  // Twenty digits may not fit in a long, and the degrees of a declination may be `-00`.
  const mayNotFit =
    size >= 20 || ((size >= 3 || !followsSign) && /^DE|lat/i.test(label) && unit === 'deg');
  return {
    field: {
      // A column labelled `---` has no name, and is called after its position.
      name: /^-+$/.test(label) ? '' : label,
      ...typeOf(letter, size),
      ...(repeat && { arraysize: String(repeat) }),
      unit: /^-+$/.test(unit) ? undefined : asVoUnit(unit),
      description,
    },
    openType: letter === 'I' && !repeat && mayNotFit ? 'integer' : undefined,
    ...{ repeat, nulls, spans },
  };
}

function typeOf(letter: string, width: number): FieldType {
  if (letter === 'A') return TEXT_TYPE;
  return { datatype: letter !== 'I' ? 'double' : width < 10 ? 'int' : 'long' };
}

/** The elements either fill the bytes evenly, or have one separator between each pair. */
function repeatedSpans(whole: Span, repeat: number, width: number, format: string): Span[] {
  if (repeat > MAX_CELLS) throw tooManyCells();
  const size = whole.to - whole.from;
  const separated = size === repeat * (width + 1) - 1;
  if (!separated && size % repeat !== 0) {
    throw new BadValue(`The format ${format} does not fit the column's ${size} bytes.`);
  }
  const step = separated ? width + 1 : size / repeat;
  return Array.from({ length: repeat }, (_, index) => {
    const from = whole.from + index * step;
    return { from, to: from + (separated ? width : step), isNumber: true };
  });
}

/** Numeric limits hold only numbers, so `[Fe/H] abundance` starts with none. */
const NUMBER_LIMITS = String.raw`[[\]][-+\d.,/eE ]{0,80}[[\]]`;
const CHARACTER_LIMITS = String.raw`\[\]?[^\]]{0,200}\](?=[\s?!]|$)`;
const checksPattern = (limits: string) =>
  new RegExp(
    String.raw`^(?:\*(?! ))?(?:${limits} ?)?(?:\?=(\S*)|[?!])?(?:[-+]=?(?=\s|$))?\s*(.*)$`,
  );
const [NUMBER_CHECKS, CHARACTER_CHECKS] = [NUMBER_LIMITS, CHARACTER_LIMITS].map(checksPattern);

/**
 * Separates an explanation from the checks that may start it (section 3.4): `*` for a note, the
 * limits, `?` or `?=value` for NULL, and the sort order. Only the null value affects the data.
 */
function parseExplanation(explanation: string, isNumber: boolean) {
  const [, value = '', rest] = (isNumber ? NUMBER_CHECKS : CHARACTER_CHECKS)!.exec(explanation)!;
  // A sort order may follow a numeric null value, as in `?=0+=`.
  const nullValue = value.replace(/^(["'])(.*)\1$/, '$2').replace(/(?<=\d)[-+]=?$/, '');
  // CDS's own software takes `?=-` to mean any run of dashes.
  const nulls = /^-+$/.test(nullValue) ? [nullValue, '-', '--', '---', '----'] : [nullValue];
  // A flag's list of characters may be all that explains it.
  return { description: rest || (isNumber ? undefined : explanation), nulls };
}
