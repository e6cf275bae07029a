/** The one place where identifiers are compared with names, and names written as identifiers. */
import { isReserved } from './reserved-words.js';

/** A name as a query or command writes it. */
export interface WrittenName {
  /** Without the quotes of a delimited identifier. */
  readonly text: string;
  readonly delimited: boolean;
}

const REGULAR_IDENTIFIER = /^[A-Za-z][A-Za-z0-9_]*$/;

/** Names that differ only in case fold to the same text. */
export function foldCase(name: string): string {
  return name.toLowerCase();
}

/** A regular identifier matches a name in any case, a delimited one only exactly. */
export function matches(identifier: WrittenName, name: string): boolean {
  return identifier.delimited
    ? identifier.text === name
    : foldCase(identifier.text) === foldCase(name);
}

/** Whether `word` has the form of a `<regular_identifier>`, reserved or not. */
export function isRegular(word: string): boolean {
  return REGULAR_IDENTIFIER.test(word);
}

/** How an exact name is written in ADQL and in TAP_SCHEMA: bare where the standard allows that. */
export function quoteName(name: string): string {
  return isRegular(name) && !isReserved(name) ? name : delimit(name);
}

/** `text` as a `<character_string_literal>`. */
export function quoteString(text: string): string {
  return `'${text.replaceAll("'", "''")}'`;
}

/** `name` as a `<delimited_identifier>`. */
export function delimit(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}
