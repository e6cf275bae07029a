/** Makes the first pass over a delimited file: chooses a table, finds its layout and surveys it. */
import { codeOf, TapwellError } from '../../base/errors.js';
import { chooseTable } from '../read/choose-table.js';
import { quoted } from '../read/errors.js';
import { checkColumns } from '../read/limits.js';
import { ambiguous } from '../read/text/ambiguous.js';
import type { TextFile, TextReadOptions } from '../read/text/decode.js';
import { BOOLEANS, NUMBERS, TEXT, TIMES } from '../read/text/kinds.js';
import { QUOTED } from '../read/text/records.js';
import { type Body, withoutFooter } from '../read/text/rows.js';
import { type Survey, survey } from '../read/text/survey.js';
import { detectDelimiter, statedDelimiter } from './delimiter.js';
import { findLayout, type Layout } from './layout.js';
import { readHead, type Sample } from './sample.js';
import { findTables, type TextTable } from './tables.js';

export interface SurveyedTable {
  readonly layout: Layout;
  readonly found: Survey;
}

/**
 * Most files hold one table, so the file is first read as one. Only if that fails, or leaves signs
 * of another header, is the file searched for its tables and the chosen one read by itself.
 */
export async function firstPass(
  file: TextFile,
  given: TextReadOptions,
  notes: string[],
): Promise<SurveyedTable> {
  const headOf = (firstLine: number, lastLine = Infinity) =>
    readHead(file, { firstLine, lastLine }, given);
  const top = await headOf(1);
  const stated = statedDelimiter(top);
  const options = { ...given, delimiter: given.delimiter ?? stated };
  const firstLine = 1 + Math.max(options.skip ?? 0, stated === undefined ? 0 : 1);

  const wholeNotes: string[] = [];
  const sample = detectDelimiter(
    firstLine > 1 ? await headOf(firstLine) : top,
    options,
    wholeNotes,
  );
  const whole = await surveyTable(file, sample, Infinity, options, wholeNotes).catch(
    (error: unknown) => {
      if (error instanceof TapwellError) return error;
      throw error;
    },
  );
  const isOneTable =
    !(whole instanceof Error) && !hasSignsOfHeaders(whole.found) && options.fromTable === undefined;
  const tables = isOneTable
    ? [{ number: 1, firstLine }]
    : await findTables(file, firstLine, sample.dialect, options);
  checkDoubts(file, tables, options);
  const chosen = chooseTable(tables, file, options, notes);
  if (tables.length === 1) {
    if (whole instanceof Error) throw whole;
    notes.push(...wholeNotes);
    return whole;
  }

  const lastLine = (tables[chosen.number]?.firstLine ?? Infinity) - 1;
  // The lines that the user skips are above the first table, and the footer is below the last.
  const own = {
    ...options,
    skip: chosen.number === 1 ? options.skip : undefined,
    footer: chosen.number === tables.length ? options.footer : options.footer && 0,
  };
  const part = detectDelimiter(await headOf(chosen.firstLine, lastLine), own, notes);
  return surveyTable(file, part, lastLine, own, notes);
}

/** A second header leaves words in a column of values, unless it is a comment or follows a gap. */
function hasSignsOfHeaders({ columns, skipped }: Survey): boolean {
  const isMixed = ({ kinds }: Survey['columns'][number]) =>
    kinds & TEXT && kinds & (NUMBERS | TIMES | BOOLEANS);
  return columns.some(isMixed) || Object.values(skipped).some((count) => count > 0);
}

function checkDoubts(file: TextFile, tables: readonly TextTable[], options: TextReadOptions): void {
  const doubt = tables.find((table) => table.doubt)?.doubt;
  if (doubt === undefined || options.fromTable !== undefined) return;
  const otherwise = doubt.kind === 'comment' ? 'only a comment' : 'a row of data';
  throw ambiguous(
    file,
    `line ${doubt.line}`,
    `${quoted(doubt.text)} may be the header of another table.`,
    `Pass --from-table 1 or another number if it is, or --header if it is ${otherwise}.`,
  );
}

async function surveyTable(
  file: TextFile,
  sample: Sample,
  lastLine: number,
  options: TextReadOptions,
  notes: string[],
): Promise<SurveyedTable> {
  const layout = findLayout(file, sample, options, notes);
  checkColumns(layout.names.filter(Boolean).length, file, options);
  const body = { ...layout.body, lastLine, keepEmptyRows: options.verbatim };
  const table = await surveyWithQuoting({ ...layout, body }, options);
  checkTotals(file, table.found, options);
  return table;
}

/**
 * Spreadsheets quote cells in TSV, but IANA's definition of TSV has no quoting, so a tab-separated
 * file is tried with quoting and then without.
 */
async function surveyWithQuoting(layout: Layout, options: TextReadOptions): Promise<SurveyedTable> {
  const attempt = async (whole: Body): Promise<SurveyedTable> => {
    const body = options.footer ? await withoutFooter(whole, options.footer, options) : whole;
    return { layout: { ...layout, body }, found: await survey(body, options) };
  };
  const { body } = layout;
  if (body.dialect.delimiter !== '\t' || layout.quotedHeader) return attempt(body);
  const withoutQuoting = () => attempt({ ...body, dialect: { ...body.dialect, quotes: false } });
  return attempt(body).then(
    (result) => (quotesAreText(result.found) ? withoutQuoting() : result),
    (error: unknown) => {
      if (codeOf(error) !== 'bad-file') throw error;
      return withoutQuoting().catch(() => {
        throw error;
      });
    },
  );
}

/**
 * Tests whether the quotes are part of the values. A program that quotes does so for all the values
 * of a column, or for those that need it.
 */
function quotesAreText({ columns }: Survey): boolean {
  const quoting = columns.filter(({ flags }) => flags & QUOTED);
  return quoting.length > 0 && quoting.every((column) => column.bareValue && !column.needsQuotes);
}

function checkTotals(file: TextFile, { totals }: Survey, { footer }: TextReadOptions): void {
  if (totals === undefined || footer !== undefined) return;
  throw ambiguous(
    file,
    `line ${totals.line}`,
    `The last row starts with ${quoted(totals.text)}, and may hold sums rather than data.`,
    'Pass --footer 1 to leave it out, or --footer 0 to keep it.',
  );
}
