/** Compares ADQL identifiers with names, and quotes names and strings for ADQL. */
import { isReserved } from './reserved-words.js';

/** A name as it is written in a query or command. */
export interface WrittenName {
  /** The name without the quotes of a delimited identifier. */
  readonly text: string;
  readonly delimited: boolean;
}

const REGULAR_IDENTIFIER = /^[A-Za-z][A-Za-z0-9_]*$/;

/** Returns the same text for names that differ only in case. */
export function foldCase(name: string): string {
  return name.toLowerCase();
}

/** A regular identifier matches a name in any case, a delimited one only exactly. */
export function matches(identifier: WrittenName, name: string): boolean {
  return identifier.delimited
    ? identifier.text === name
    : foldCase(identifier.text) === foldCase(name);
}

/** Returns whether `word` has the form of a `<regular_identifier>`, even if it is reserved. */
export function isRegular(word: string): boolean {
  return REGULAR_IDENTIFIER.test(word);
}

/** Writes a name for ADQL and TAP_SCHEMA, with quotes only if the standard requires them. */
export function quoteName(name: string): string {
  return isRegular(name) && !isReserved(name) ? name : delimit(name);
}

/** Spells a name as a user would type it. Reserved words are left unquoted, which Tapwell accepts. */
export function spellName(name: string): string {
  return isRegular(name) ? name : delimit(name);
}

/** Writes `text` as a `<character_string_literal>`. */
export function quoteString(text: string): string {
  return `'${text.replaceAll("'", "''")}'`;
}

/** Writes `name` as a `<delimited_identifier>`. */
export function delimit(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}
