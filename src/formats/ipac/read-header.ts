/** Parses the keywords, comments and column lines of an IPAC table (IPAC Table Format 1.2). */
import type { Field, FieldType } from '../../model/field.js';
import { badFile } from '../read/errors.js';
import { checkColumns } from '../read/limits.js';
import type { Span } from '../read/lines/fixed-width.js';
import { readFirstLines } from '../read/lines/lines.js';
import { type OpenType, TEXT_TYPE } from '../read/lines/survey.js';
import type { DeclaredColumn } from '../read/lines/table.js';
import type { TextFile, TextReadOptions } from '../read/text/decode.js';
import { ipacTypeOf } from './recognise.js';

export interface IpacHeader {
  readonly columns: readonly DeclaredColumn[];
  readonly spans: readonly Span[];
  /** Holds the lines of names, types, units and null values, as far as the table has them. */
  readonly columnLines: readonly string[];
  readonly firstLine: number;
  /** The names of the keywords are in lower case. */
  readonly keywords: ReadonlyMap<string, string>;
}

const MAX_COLUMN_LINES = 4;

export async function readHeader(file: TextFile, options: TextReadOptions): Promise<IpacHeader> {
  let inColumns = false;
  const { lines, complete } = await readFirstLines(file, options, (line) => {
    if (line.startsWith('|')) inColumns = true;
    return inColumns && /^(?![|\\])\s*\S/.test(line);
  });
  if (!complete) throw badFile(file, 'The IPAC header is too long.');
  const indexes = [...lines.keys()].filter((at) => lines[at]!.startsWith('|'));
  if (indexes.length === 0) {
    throw badFile(file, 'The IPAC table has no line of column names between bars (|).');
  }
  const columnLines = indexes.map((at) => lines[at]!.trimEnd());
  const rows = columnLines.map((line) => line.split('|').slice(1, -1));
  for (const [row, line] of columnLines.entries()) {
    const problem = headerProblem(line, row, rows);
    if (problem) throw badFile(file, problem, { place: `line ${indexes[row]! + 1}` });
  }

  const [names = [], types, units, nulls] = rows;
  checkColumns(names.length, file, options);
  const descriptions = descriptionsIn(lines);
  let to = 0;
  const cells = names.map((padded, at) => {
    const from = to + 1;
    const width = [...padded].length;
    to = from + width;
    const name = withoutPadding(padded);
    const { type, openType } = typeOf(withoutPadding(types?.[at] ?? ''), width);
    const description = descriptions.get(name)?.join(' ');
    const field: Field = { name, ...type, unit: units?.[at]!.trim(), description };
    return {
      column: { field, openType, nulls: nulls && [nulls[at]!.trim()] },
      span: { from, to, isNumber: type.datatype !== 'char' && openType !== 'any' },
    };
  });
  return {
    columns: cells.map(({ column }) => column),
    spans: cells.map(({ span }) => span),
    columnLines,
    firstLine: indexes.at(-1)! + 2,
    keywords: keywordsIn(lines),
  };
}

function headerProblem(line: string, row: number, rows: readonly string[][]): string | undefined {
  if (row >= MAX_COLUMN_LINES) return 'An IPAC table has at most four lines that start with a bar.';
  if (line.includes('\t')) return 'An IPAC table is aligned with spaces, and may not hold tabs.';
  if (!line.endsWith('|')) return 'The header line does not end with a bar (|).';
  if (rows[row]!.length === rows[0]!.length) return undefined;
  return `The header line has ${rows[row]!.length} columns, but there are ${rows[0]!.length} names.`;
}

/** Old tables pad names and types with dashes, as in `|---ra---|`. */
function withoutPadding(cell: string): string {
  let end = cell.length;
  while (end > 0 && ' -'.includes(cell[end - 1]!)) end--;
  return cell.slice(0, end).replace(/^[ -]+/, '');
}

/** `real` and `float` are read as doubles, because archives write more digits than a float holds. */
function typeOf(word: string, width: number): { type: FieldType; openType?: OpenType } {
  switch (ipacTypeOf(word)) {
    case 'integer':
      // Archives also declare 64-bit identifiers as `int`.
      return { type: { datatype: 'int' }, openType: width >= 2 ? 'integer' : undefined };
    case 'long':
      return { type: { datatype: 'long' }, openType: width >= 19 ? 'integer' : undefined };
    case 'double':
    case 'float':
    case 'real':
      return { type: { datatype: 'double' } };
    case 'char':
      return { type: TEXT_TYPE };
    case 'date':
      return { type: TEXT_TYPE, openType: 'date' };
    case undefined:
      return { type: { datatype: 'int' }, openType: 'any' };
  }
}

/** A keyword that is repeated continues its value. */
function keywordsIn(lines: readonly string[]): Map<string, string> {
  const keywords = new Map<string, string>();
  for (const line of lines) {
    const [, name, value] = /^\\([^\s=]+)\s*=(.*)$/.exec(line) ?? [];
    if (name === undefined) continue;
    const text = value!.trim().replace(/^(["'])(.*)\1$/, '$2');
    keywords.set(name.toLowerCase(), (keywords.get(name.toLowerCase()) ?? '') + text);
  }
  return keywords;
}

/**
 * IRSA and the Exoplanet Archive describe a column in comments: `\ ra (deg)`, followed by one or more
 * lines such as `\ ___ right ascension`.
 */
function descriptionsIn(lines: readonly string[]): Map<string, string[]> {
  const descriptions = new Map<string, string[]>();
  let name: string | undefined;
  for (const line of lines) {
    const comment = line.startsWith('\\ ') ? line.slice(2).trim() : '';
    if (!comment.startsWith('___')) name = comment.split(' (')[0]!.trim();
    else if (name) {
      if (!descriptions.has(name)) descriptions.set(name, []);
      descriptions.get(name)!.push(comment.slice(3).trim());
    }
  }
  return descriptions;
}
