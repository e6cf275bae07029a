/** Reads CSV, TSV, RDB and similar files in two passes: one infers types, and one converts rows. */
import type { Field, FieldType } from '../../model/field.js';
import { definedOnly } from '../read/column.js';
import { COPY_NULL } from '../read/copy-text.js';
import { quoted } from '../read/errors.js';
import { leapSecondNote } from '../read/leap-seconds.js';
import { checkColumns } from '../read/limits.js';
import { distinctNames } from '../read/names.js';
import type { InputFile, SourceTable } from '../read/reader.js';
import { cellReading } from '../read/text/column-reader.js';
import { type ColumnReader, copyRows } from '../read/text/copy-rows.js';
import { openText, type TextReadOptions } from '../read/text/decode.js';
import type { Evidence, Inferred, NamedSurvey } from '../read/text/infer.js';
import {
  inferColumn,
  lostZerosNote,
  spellingOf,
  textType,
  typedKinds,
} from '../read/text/infer.js';
import { EITHER_POINT, FRACTION, POINT } from '../read/text/kinds.js';
import { givenTypes } from '../read/text/options.js';
import { NON_ASCII, SPECIAL, TRIMMED } from '../read/text/records.js';
import type { Body } from '../read/text/rows.js';
import {
  bareWordTest,
  composeAccents,
  either,
  missingWordsInText,
  nullTest,
  type Survey,
} from '../read/text/survey.js';
import { isString } from '../read/text/values.js';
import { readNonFinite } from '../read/text/words.js';
import { unescapeCopy } from '../write/text-values.js';
import { firstPass } from './first-pass.js';
import type { Layout } from './layout.js';

interface Column extends NamedSurvey, Inferred {
  readonly cell: number;
}

const SEPARATORS: Readonly<Record<string, string>> = { '\t': 'tabs', ' ': 'spaces' };

export async function readDelimited(
  input: InputFile,
  options: TextReadOptions = {},
): Promise<SourceTable> {
  const notes: string[] = [];
  const file = await openText(input, options, notes);
  const { layout, found } = await firstPass(file, options, notes);
  const { body } = layout;
  const columns = typeColumns(layout, found, options, notes);
  checkColumns(columns.length, file, options);
  notes.push(...layoutNotes(body, found));

  const cleanup = planTextCleanup(body, found, columns, options, notes);
  const readers = columns.map((column) => columnReader(column, body, cleanup, options, notes));
  return {
    fields: columns.map(({ name, type, cell }): Field =>
      definedOnly({ name, ...type, ...layout.metadata[cell] }),
    ),
    description: layout.description,
    untyped: columns
      .filter(
        ({ type, survey, cell }) =>
          survey.values === 0 && isString(type) && !layout.declared?.[cell],
      )
      .map(({ name }) => name),
    notes,
    chunks: () => copyRows(body, readers, options),
    close: () => Promise.resolve(),
  };
}

/**
 * Names and types the columns. One with no name and no value is a stray delimiter, and is dropped.
 */
function typeColumns(
  layout: Layout,
  found: Survey,
  options: TextReadOptions,
  notes: string[],
): Column[] {
  const names = distinctNames(
    layout.names.map((name) => (options.verbatim ? name : composeAccents(name))),
    notes,
  );
  const columns = found.columns
    .map((survey, cell) => ({ name: names[cell]!, survey, cell }))
    .filter(
      ({ survey, cell }) =>
        layout.names[cell] !== '' || survey.values > 0 || options.header === false,
    );
  const { file, dialect } = layout.body;
  const types = givenTypes(names, options);
  for (const { name, cell, survey } of columns) {
    if (layout.declared?.[cell] === 'text' && !types.has(name)) types.set(name, textType(survey));
  }
  const inferred = columns.filter(({ name }) => !types.has(name) || !isString(types.get(name)!));
  const evidence: Evidence = {
    file,
    delimiter: dialect.delimiter,
    kinds: typedKinds(inferred),
    options,
  };
  return columns.map((column) => {
    const given = types.get(column.name);
    if (given && isString(given)) return { ...column, type: textType(column.survey) };
    const declare = (type: FieldType): Inferred => ({
      type,
      spelling: spellingOf(column, type, evidence),
      note: lostZerosNote(column, type),
    });
    let result = given ? declare(given) : inferColumn(column, evidence);
    if (isString(result.type) && layout.declared?.[column.cell] === 'number') {
      const isReal =
        column.survey.values === 0 || column.survey.kinds & (FRACTION | POINT | EITHER_POINT);
      result = declare({ datatype: isReal ? 'double' : 'long' });
    }
    if (result.note !== undefined) notes.push(result.note);
    return { ...column, ...result };
  });
}

function layoutNotes({ dialect: { delimiter }, width }: Body, found: Survey): string[] {
  const notes = [];
  if (delimiter !== ',' && width > 1) {
    notes.push(`Values are separated by ${SEPARATORS[delimiter] ?? quoted(delimiter)}.`);
  }
  for (const [what, count] of Object.entries(found.skipped)) {
    if (count > 0) notes.push(`${what} left out of the data: ${count}.`);
  }
  return notes;
}

/** Describes how the cells of text columns are cleaned up. */
interface TextCleanup {
  readonly escapes: boolean;
  readonly missingWords: readonly string[];
}

function planTextCleanup(
  body: Body,
  found: Survey,
  columns: readonly Column[],
  options: TextReadOptions,
  notes: string[],
): TextCleanup {
  const texts = columns.filter(({ type }) => isString(type));
  const typed = columns.filter(({ type }) => !isString(type));
  const isNull = (word: string) => options.nanAsNull || readNonFinite(word) === undefined;
  const words = [...new Set(typed.flatMap(({ survey }) => [...survey.missingWords]))].filter(
    isNull,
  );
  if (words.length > 0) notes.push(`Outside text columns, ${list(words)} means no value.`);
  if (options.verbatim || texts.length === 0) return { escapes: false, missingWords: [] };

  const surveys = (some: readonly Column[]) => some.map(({ survey }) => survey);
  const missingWords = missingWordsInText(surveys(columns), surveys(typed)).filter(isNull);
  const escapes = found.escapes && body.dialect.delimiter === '\t';
  const named = (test: (column: Column) => unknown) => texts.filter(test).map(({ name }) => name);
  const trimmed = named(({ survey }) => body.dialect.delimiter !== ' ' && survey.flags & TRIMMED);
  const composed = named(({ survey }) => survey.looseAccents);
  const changes = [
    missingWords.length > 0 &&
      `No cell is empty, so ${list(missingWords)} means no value in text too`,
    escapes && String.raw`\t, \n, \r, \\ and \N are read as escapes`,
    trimmed.length > 0 && `Spaces around values are removed in ${list(trimmed)}`,
    composed.length > 0 && `Accents are joined to their letters in ${list(composed)}`,
  ];
  for (const change of changes)
    if (change) notes.push(`${change}; --verbatim keeps text as written.`);
  return { escapes, missingWords };
}

function columnReader(
  column: Column,
  body: Body,
  cleanup: TextCleanup,
  options: TextReadOptions,
  notes: string[],
): ColumnReader {
  const { name, cell, survey } = column;
  const { isPlain, read } = cellReading(column.type, {
    ...column.spelling,
    nanAsNull: options.nanAsNull,
    onTime: leapSecondNote(name, notes),
  });
  const isNull = nullTest(options.nulls ?? []);
  if (!isString(column.type)) {
    return { name, cell, isNull, read, isPlain: column.asWritten ? () => true : isPlain };
  }
  const compose = survey.looseAccents && !options.verbatim;
  return {
    name,
    cell,
    // In a one-column or space-separated file, `""` is the only way to write a NULL.
    emptyString: survey.bare && body.width > 1 && body.dialect.delimiter !== ' ',
    isNull: either(isNull, bareWordTest(cleanup.missingWords, survey)),
    isPlain: compose ? (rows) => !(rows.flags[cell]! & (SPECIAL | NON_ASCII)) : isPlain,
    read: (text) => {
      if (cleanup.escapes && text === COPY_NULL) return COPY_NULL;
      const plain = cleanup.escapes ? unescapeCopy(text) : text;
      return read(compose ? composeAccents(plain) : plain);
    },
  };
}

function list(texts: readonly string[]): string {
  return texts.map(quoted).join(', ');
}
