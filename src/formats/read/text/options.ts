/** Declares the options with which a user overrides what the text readers detect. */
import type { FieldType } from '../../../model/field.js';
import { foldCase } from '../../../model/identifiers.js';

export const DATE_ORDERS = ['dmy', 'mdy', 'ymd'] as const;

export type DateOrder = (typeof DATE_ORDERS)[number];

/** An option that is left out is detected from the file. */
export interface TextOptions {
  /** The encoding, such as `utf-8` or `windows-1252`. A byte-order mark overrides it. */
  readonly encoding?: string;
  /** One ASCII character. A space stands for any run of spaces and tabs. */
  readonly delimiter?: string;
  readonly decimal?: '.' | ',';
  /** How to read a date such as 03/04/2024. */
  readonly dateOrder?: DateOrder;
  /** Values that stand for NULL in every column, text columns included. */
  readonly nulls?: readonly string[];
  /** The text that starts a comment line, or `none`. By default it is `#`, unless a row fits. */
  readonly comment?: string;
  /** How many lines come before the header. */
  readonly skip?: number;
  /** How many rows at the end, such as totals, are not data. */
  readonly footer?: number;
  /** False if the first row holds data; the columns are then `col1`, `col2` and so on. */
  readonly header?: boolean;
  /**
   * Keeps spaces, backslashes, combining accents and words like `NA` in text, and rows such as
   * `,,`.
   */
  readonly verbatim?: boolean;
  /** Types by column name, in place of those that the reader would infer. */
  readonly types?: ReadonlyMap<string, FieldType>;
}

/** Matches the declared types to columns, ignoring case if a name has no exact match. */
export function givenTypes(
  names: readonly string[],
  { types }: TextOptions,
): Map<string, FieldType> {
  const given = new Map<string, FieldType>();
  for (const [key, type] of types ?? []) {
    const alike = names.includes(key)
      ? [key]
      : names.filter((name) => foldCase(name) === foldCase(key));
    for (const name of alike) given.set(name, type);
  }
  return given;
}

const DELIMITER_NAMES = new Map(
  Object.entries({ tab: '\t', '\\t': '\t', space: ' ', comma: ',', semicolon: ';' }),
);

/** Reads a delimiter that a user has given, either as itself or by a name such as `tab`. */
export function delimiterOf(value: string): string {
  return DELIMITER_NAMES.get(value) ?? value;
}

export function decimalMarkOf(value: string): TextOptions['decimal'] {
  if (value === 'point' || value === '.') return '.';
  return value === 'comma' || value === ',' ? ',' : undefined;
}
