/** Reads ECSV: delimited text under a YAML header that declares its columns. */
import { type Field, isComplex } from '../../model/field.js';
import { Columns } from '../read/column.js';
import { COPY_NULL } from '../read/copy-text.js';
import { badFile, BadValue, quoted } from '../read/errors.js';
import { leapSecondNote } from '../read/leap-seconds.js';
import { withMasksApplied } from '../read/masks.js';
import type { InputFile, SourceTable } from '../read/reader.js';
import { cellReading } from '../read/text/column-reader.js';
import { type ColumnReader, copyRows } from '../read/text/copy-rows.js';
import { openText, type TextReadOptions } from '../read/text/decode.js';
import { textType } from '../read/text/infer.js';
import { TEXT } from '../read/text/kinds.js';
import { type Body, Rows } from '../read/text/rows.js';
import {
  bareWordTest,
  type ColumnSurvey,
  either,
  missingWordsInText,
  nullTest,
  survey,
} from '../read/text/survey.js';
import { isString, type Spelling, widenToHold } from '../read/text/values.js';
import { readHeader } from './read-header.js';

export async function readEcsv(
  input: InputFile,
  options: TextReadOptions = {},
): Promise<SourceTable> {
  const notes: string[] = [];
  const file = await openText(input, options, notes);
  const header = await readHeader(file, options);
  const { columns, delimiter, description, namesLine } = header;
  const declared = columns.map(({ field }) => field);
  const named = new Columns(declared, file, options, notes).fields;
  const dialect = { delimiter, quotes: true, trim: !options.verbatim };
  const body = await afterNames(
    {
      file,
      dialect,
      firstLine: namesLine,
      width: columns.length,
      // A value such as `#1` need not be in quotes.
      isComment: (_, cells) => cells.length !== columns.length || /^#+(\s|$)/.test(cells[0]!),
      keepEmptyRows: true,
    },
    declared,
  );
  const found = await survey(body, options);
  const fields = named.map((field, cell) =>
    widenedField(field, columns[cell]!.declared, found.columns[cell]!, notes),
  );
  // Gaia's bulk files have `null` for a missing value of any type.
  const typed = found.columns.filter((_, cell) => !isString(fields[cell]!));
  const words = options.verbatim
    ? []
    : missingWordsInText(found.columns, typed).filter((word) => word === 'null');
  if (words.length > 0 && typed.length < fields.length) {
    notes.push('No cell is empty, so "null" means no value in text too; --verbatim keeps it.');
  }
  const readers = fields.map((field, cell) => ({
    ...columnReader(field, cell, { ...options, onTime: leapSecondNote(field.name, notes) }),
    ...(columns[cell]!.isJson && isString(field) && jsonReading(fields, cell)),
    isNull: either(
      nullTest(options.nulls ?? []),
      isString(field) ? bareWordTest(words, found.columns[cell]!) : undefined,
    ),
  }));
  const table = { fields, description, notes, chunks: () => copyRows(body, readers, options) };
  return {
    ...(header.hasSerializedColumns ? withMasksApplied(table) : table),
    close: () => Promise.resolve(),
  };
}

/**
 * Checks the line of column names, and returns the body that follows it. If that line were missing
 * or in another order, a row would be lost or misread.
 */
async function afterNames(body: Body, fields: readonly Field[]): Promise<Body> {
  for await (const rows of new Rows(body, {}).blocks()) {
    if (!rows.nextRow()) continue;
    const names = rows.texts();
    const cell = names.findIndex((name, at) => name.trim() !== fields[at]!.name.trim());
    if (cell < 0) return { ...body, firstLine: rows.nextLine };
    const reason = `Column ${cell + 1} is ${quoted(names[cell]!)} here, but ${quoted(fields[cell]!.name)} in the header.`;
    throw badFile(body.file, reason, { place: `line ${rows.line}` });
  }
  throw badFile(body.file, 'The line of column names is missing after the ECSV header.');
}

function widenedField(field: Field, declared: string, found: ColumnSurvey, notes: string[]): Field {
  const tooLarge = declared === 'uint64' && found.kinds & TEXT;
  if (tooLarge)
    notes.push(`${quoted(field.name)} is text, since a long cannot hold all its values.`);
  return tooLarge || isString(field) ? { ...field, ...textType(found) } : field;
}

function columnReader(field: Field, cell: number, spelling: Spelling): ColumnReader {
  const { isPlain, read } = cellReading(field, spelling);
  const complex = isComplex(field.datatype);
  return {
    name: field.name,
    cell,
    isPlain,
    read: complex ? (text) => read(complexParts(text)) : read,
  };
}

/**
 * Reads a column of JSON values. A string loses its quotes and escapes, and any other value stays
 * JSON text. The field is widened in place if an escape stands for a character beyond ASCII.
 */
function jsonReading(fields: Field[], cell: number): Pick<ColumnReader, 'isPlain' | 'read'> {
  const { read } = cellReading(fields[cell]!, {});
  return {
    isPlain: () => false,
    read(json) {
      if (json === 'null') return COPY_NULL;
      const text = json.startsWith('"') ? parseJsonString(json) : json;
      fields[cell] = widenToHold(fields[cell]!, text);
      return read(text);
    },
  };
}

function parseJsonString(json: string): string {
  try {
    return JSON.parse(json) as string;
  } catch {
    throw new BadValue(`${quoted(json)} is not JSON, although the header says that it is.`);
  }
}

/** Rewrites a Python complex number, such as `(1+2j)` or `3j`, as two numbers. */
function complexParts(text: string): string {
  const parts = text.replace(/(?<=[^e(])(?=[-+])/gi, ' ').replace('j', '');
  return text.endsWith('j') && !parts.includes(' ') ? `0 ${parts}` : parts;
}
