/** Infers the narrowest type that holds all of a text column's values without loss. */
import { type FieldType, storageOf } from '../../../model/field.js';
import { quoted } from '../errors.js';
import type { InputFile } from '../reader.js';
import { ambiguous } from './ambiguous.js';
import type { TextReadOptions } from './decode.js';
import * as kind from './kinds.js';
import type { DecimalMark } from './numbers.js';
import { DATE_ORDERS, type DateOrder } from './options.js';
import { NON_ASCII } from './records.js';
import type { ColumnSurvey, Example } from './survey.js';
import { dateOrderFlags, type Spelling } from './values.js';

export interface NamedSurvey {
  readonly name: string;
  readonly survey: ColumnSurvey;
}

export interface Inferred {
  readonly type: FieldType;
  readonly spelling?: Spelling;
  /** True if PostgreSQL reads every value correctly without conversion. */
  readonly asWritten?: boolean;
  readonly note?: string;
}

/**
 * Holds what the rest of the file shows about decimal marks and date order. It is used when a
 * column's own values do not decide them.
 */
export interface Evidence {
  readonly file: InputFile;
  readonly delimiter: string;
  /** The kinds of all the columns that are wholly numbers or wholly times. */
  readonly kinds: number;
  readonly options: TextReadOptions;
}

export const TIMESTAMP: FieldType = { datatype: 'char', arraysize: '*', xtype: 'timestamp' };

const FAMILIES = [kind.NUMBERS, kind.TIMES, kind.BOOLEANS];

/** Returns NUMBERS, TIMES or BOOLEANS, or undefined for a column that is text, mixed or empty. */
function familyOf({ kinds }: ColumnSurvey): number | undefined {
  const values = kinds & ~(kind.MISSING | kind.NAN | kind.NEEDS_CONVERSION) || kinds & kind.NAN;
  return FAMILIES.find((family) => values !== 0 && (values & family) === values);
}

export function typedKinds(columns: readonly NamedSurvey[]): number {
  return columns.reduce((all, { survey }) => (familyOf(survey) ? all | survey.kinds : all), 0);
}

export function textType({ flags }: ColumnSurvey): FieldType {
  return { datatype: flags & NON_ASCII ? 'unicodeChar' : 'char', arraysize: '*' };
}

export function inferColumn(column: NamedSurvey, evidence: Evidence): Inferred {
  const { survey } = column;
  switch (familyOf(survey)) {
    case kind.NUMBERS:
      return inferNumber(column, evidence);
    case kind.TIMES:
      return inferTime(column, evidence);
    case kind.BOOLEANS: {
      // A column of only T, or only F, is just as likely to hold spectral types.
      const letters = survey.kinds & kind.BOOLEANS;
      if (letters === kind.LETTER_T || letters === kind.LETTER_F) return { type: textType(survey) };
      return { type: { datatype: 'boolean' } };
    }
    default:
      if (holdsWideIntegers(survey)) return inferWideIntegers(column, evidence);
      if (!looksTyped(survey)) return { type: textType(survey) };
      return asText(column, survey.kinds & kind.TEXT || kind.BOOLEANS | kind.TIMES);
  }
}

function holdsWideIntegers({ kinds, wideIntegers, otherText }: ColumnSurvey): boolean {
  const integers = kind.INT | kind.LONG | kind.INEXACT | kind.TEXT;
  const missing = kind.MISSING | kind.NAN | kind.NEEDS_CONVERSION;
  return wideIntegers && !otherText && !(kinds & ~(integers | missing));
}

/** These are stored as text, but words such as `NA` mean NULL among them, as among other integers. */
function inferWideIntegers({ name, survey }: NamedSurvey, { options }: Evidence): Inferred {
  const words = options.verbatim ? [] : [...survey.missingWords].map((word) => quoted(word));
  const nulls = words.length > 0 ? ` In it, ${words.join(', ')} means no value.` : '';
  return {
    type: textType(survey),
    spelling: { missingAsNull: words.length > 0 },
    note: `${quoted(name)} is text because of ${cite(survey.example(kind.TEXT))}, which is too large for a long.${nulls}`,
  };
}

/**
 * Tests whether a text column deserves a note, because it has decimals or is mostly numbers or
 * times.
 */
function looksTyped({ kinds, plain, values }: ColumnSurvey): boolean {
  const decimals = kind.POINT | kind.COMMA | kind.EITHER_POINT | kind.EITHER_COMMA;
  return (kinds & decimals) !== 0 || (plain > 0 && 2 * plain >= values);
}

/** Returns a note if a column that was declared numeric has codes with leading zeros. */
export function lostZerosNote({ name, survey }: NamedSurvey, type: FieldType): string | undefined {
  if (!(survey.kinds & kind.TEXT) || !/^(int|float)/.test(storageOf(type).type)) return undefined;
  const first = survey.example(kind.TEXT);
  if (!/^[-+]?0\d+$/.test(first.text)) return undefined;
  return `${quoted(name)} holds numbers, so ${cite(first)} loses its leading zeros; see --type.`;
}

/** Finds the decimal mark or date order of a column whose type was declared. */
export function spellingOf(column: NamedSurvey, type: FieldType, evidence: Evidence): Spelling {
  const own = { ...evidence, kinds: evidence.kinds | column.survey.kinds };
  if (type.xtype === 'timestamp') return { dateOrder: orderOf(column, own) };
  return storageOf(type).array ? {} : { decimal: decimalOf(column, own) };
}

function inferNumber(column: NamedSurvey, evidence: Evidence): Inferred {
  const { kinds } = column.survey;
  const decimal = decimalOf(column, evidence);
  const misfits = kinds & (decimal === '.' ? kind.COMMA | kind.COMMA_IF_PROVEN : kind.POINT);
  if (misfits) return asText(column, misfits);

  const [either, grouped] =
    decimal === '.'
      ? [kind.EITHER_POINT, kind.EITHER_COMMA]
      : [kind.EITHER_COMMA, kind.EITHER_POINT];
  const fractions = kinds & (kind.FRACTION | either);
  if (fractions && kinds & kind.INEXACT) return asText(column, kind.INEXACT);
  const keepsNan =
    kinds & kind.NAN && (!evidence.options.nanAsNull || !(kinds & (kind.NUMBERS ^ kind.NAN)));
  const real = !(kinds & kind.INEXACT) && (fractions || kinds & kind.WHOLE || keepsNan);
  const datatype = real ? 'double' : kinds & (kind.LONG | kind.INEXACT) ? 'long' : 'int';
  const reading = kinds & grouped ? 'is read with a thousands separator' : 'has a decimal comma';
  const example = kinds & grouped || (decimal === ',' ? kinds & (kind.COMMA | either) : 0);
  return {
    type: { datatype },
    spelling: { decimal },
    asWritten:
      !(kinds & (kind.NEEDS_CONVERSION | grouped)) && Boolean(real || !(kinds & kind.WHOLE)),
    note: example
      ? `In ${quoted(column.name)}, ${cite(column.survey.example(example))} ${reading}.`
      : serialDateNote(column),
  };
}

/**
 * Returns a note for numbers that may be dates. A spreadsheet saves a date that has lost its format
 * as days since 1900, which look like MJDs.
 */
function serialDateNote({ name, survey }: NamedSurvey): string | undefined {
  const first = survey.example(kind.NUMBERS);
  if (!/date|datum/i.test(name) || /jd/i.test(name) || !/^[34]\d{4}($|[.,])/.test(first.text))
    return undefined;
  return `${quoted(name)} holds numbers such as ${cite(first)}; if they are a spreadsheet's dates, save them as dates.`;
}

function decimalOf(column: NamedSurvey, evidence: Evidence): DecimalMark {
  const { kinds } = column.survey;
  if (evidence.options.decimal !== undefined) return evidence.options.decimal;
  if (kinds & kind.POINT) return '.';
  const [point, comma] = [evidence.kinds & kind.POINT, evidence.kinds & kind.COMMA];
  // Where commas also separate the cells, a quoted "1,2" may as well be a list.
  if (comma && !point && evidence.delimiter !== ',') return ',';
  const doubtful = kinds & (kind.COMMA | kind.EITHER_COMMA);
  if (!doubtful || (point && (!comma || evidence.delimiter === ','))) return '.';
  const { line, text } = column.survey.example(doubtful);
  throw ambiguous(
    evidence.file,
    `line ${line}, column ${quoted(column.name)}`,
    `The comma in ${quoted(text)} may or may not be a decimal mark.`,
    'Pass --decimal comma if it is, and --decimal point if not.',
  );
}

function inferTime(column: NamedSurvey, evidence: Evidence): Inferred {
  const { kinds } = column.survey;
  const dateOrder = orderOf(column, evidence);
  const misfits = kinds & kind.RULES_OUT[dateOrder];
  if (misfits && evidence.options.dateOrder === undefined) return asText(column, misfits);
  const doubtful = kinds & (kind.OPEN_ORDER | kind.DOTTED);
  return {
    type: TIMESTAMP,
    spelling: { dateOrder },
    asWritten: !(kinds & kind.NEEDS_CONVERSION),
    note: doubtful
      ? `In ${quoted(column.name)}, ${cite(column.survey.example(doubtful))} is read in the order ${dateOrder}.`
      : undefined,
  };
}

/** Returns the one order that fits the column's dates, or else all the dates in the file. */
function orderOf(column: NamedSurvey, evidence: Evidence): DateOrder {
  const { kinds } = column.survey;
  if (evidence.options.dateOrder !== undefined) return evidence.options.dateOrder;
  const own = DATE_ORDERS.filter((order) => !(kinds & kind.RULES_OUT[order]));
  const common = own.filter((order) => !(evidence.kinds & kind.RULES_OUT[order]));
  const open = common.length > 0 ? common : own;
  if (open.length <= 1 || !(kinds & kind.OPEN_ORDER)) return open[0] ?? 'dmy';
  const { line, text } = column.survey.example(kind.OPEN_ORDER);
  const parts = open.map((order) => ({ dmy: 'the day', mdy: 'the month', ymd: 'the year' })[order]);
  throw ambiguous(
    evidence.file,
    `line ${line}, column ${quoted(column.name)}`,
    `${quoted(text)} may have ${parts.join(' or ')} first.`,
    `Pass ${dateOrderFlags(open)}, or write the dates in the order of 2024-03-31.`,
  );
}

function asText({ name, survey }: NamedSurvey, culprits: number): Inferred {
  const note = `${quoted(name)} is text because of ${cite(survey.example(culprits))}; see --null and --type.`;
  return { type: textType(survey), note };
}

function cite({ text, line }: Example): string {
  return `${quoted(text)} on line ${line}`;
}
