/** Tells column names from prose and from data. Every word list for that purpose is in this file. */
import { filled, hasNoValues, isWord, type Row } from './cells.js';

/** Matches words that often name a column. An unlisted word leads to a question at worst. */
const USUAL_NAME =
  /^(id|name|num(ber)?|index|type|class|flag|value|ra|dec?|g?lon|g?lat|pmra|pmdec|parallax|dist(ance)?|redshift|flux|mag(nitude)?|intensity|counts?|rate|err(or)?|sigma|weight|time|date|year|period|phase|amplitude|wave(length)?|lambda|freq(uency)?|energy|mass|radius|age|teff|logg|temp(erature)?|density|vel(ocity)?|band|filter|colou?r)$/i;
const FUNCTION_WORD =
  /^(the|an|of|for|from|by|with|is|are|and|this|these|comment|generated|created)$/i;
/** Matches keys that head a file in lines such as `Date,2024-01-01`. */
const KEYWORD =
  /^(date|time|created|exported|version|exp(osure|time)|gain|epoch|equinox|rows|run)\b/i;
/** Matches a header such as `Object Name`, which names one column. */
export const NAME_OF_NAMES =
  /^(?:object|obj|target|source|star|galaxy|planet|host|cluster|main|common|full|simbad|catalog(?:ue)?|gaia e?dr\d) (?:name|id|identifier|designation)s?$/i;
/** Matches a catalogue's prefix and number, such as `HD 1` or `3C 273`. */
export const DESIGNATION = /^(?:M|\d*[A-Z]{2,}|\d+[A-Z]|Abell|Arp|Gliese|Kepler|Messier|Mrk) \d+$/;

export function isUsualName(cell: string): boolean {
  return USUAL_NAME.test(cell);
}

/** Tests for words such as `Candidate name`, which are likely to name one column. */
export function isHeadingOfList({ cells }: Row): boolean {
  return /^(name|id|identifier|designation)s?$/i.test(cells.at(-1)!);
}

/** Tests whether a row could be a header: most cells are filled, and none is a value or a label. */
export function isNames(row: Row): boolean {
  const names = filled(row);
  return (
    2 * names.length > row.cells.length &&
    hasNoValues(row) &&
    names.some(isWord) &&
    !names.some((name) => /[:=]$/.test(name))
  );
}

export function isKeywordAndValue({ cells }: Row): boolean {
  return cells.length === 2 && KEYWORD.test(cells[0]!);
}

/** Tests for words that read as a sentence, and so are not the names of columns. */
export function isProse({ cells }: Row): boolean {
  return cells.some((cell) => FUNCTION_WORD.test(cell) || /^\p{L}{3,}[:,]$|^=$/u.test(cell));
}

/**
 * Tests for a few ordinary words, such as `light curve`, which may or may not name columns. Two
 * usual names or symbols, such as `flux`, `x`, `MJD` or `e_mag`, show that they do.
 */
export function isPhrase({ cells }: Row): boolean {
  const isOrdinary = (cell: string) => /^(?=.*[aeiouy])\p{L}[\p{Ll} -]{2,}\.?$/u.test(cell);
  return cells.length < 5 && cells.filter((c) => isUsualName(c) || !isOrdinary(c)).length < 2;
}

/** Returns how a cell is written. A name is often written unlike the values below it. */
export function styleOf(cell = ''): 'digits' | 'lower' | 'other' {
  return /\d/.test(cell) ? 'digits' : /^\s*\p{Ll}/u.test(cell) ? 'lower' : 'other';
}

/** Tests whether some cell of `names` is written unlike that column's cell in all of `rows`. */
export function standsOut(names: Row, rows: readonly Row[]): boolean {
  return names.cells.some((name, at) =>
    rows.every(({ cells }) => styleOf(cells[at]) !== styleOf(name)),
  );
}
