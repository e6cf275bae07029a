/** Recognises the words that stand for missing values, infinities and booleans in text tables. */

const MISSING = new RegExp(
  String.raw`^(?:n/?a|n\.a\.|<na>|nat|null|none|nil|missing|masked|indef|undefined|unknown|\\N|` +
    String.raw`[-–—−]+|\.+|…|\?|\*+|#(?:n/a|n/v|nv|div/0!|(?:name|nom)\?|` +
    String.raw`(?:value|wert|valeur|ref|bezug|num|zahl|nombre|null?)!)|)$`,
  'i',
);

/** Tests for a word that marks a missing value. Spreadsheet errors such as `#DIV/0!` count too. */
export function isMissing(text: string): boolean {
  return MISSING.test(text);
}

/** Returns PostgreSQL's spelling of a NaN or an infinity, or undefined for other text. */
export function readNonFinite(text: string): string | undefined {
  if (/^[-+]?nan$/i.test(text)) return 'NaN';
  if (!/^[-+−]?(inf|infinity|∞)$/i.test(text)) return undefined;
  return /^[-−]/.test(text) ? '-Infinity' : 'Infinity';
}

/** Reads `true` or `false`, including the words that German and French spreadsheets save. */
export function readTruthWord(text: string): 't' | 'f' | undefined {
  if (/^(true|wahr|vrai)$/i.test(text)) return 't';
  return /^(false|falsch|faux)$/i.test(text) ? 'f' : undefined;
}

/**
 * Reads a value of a column that is known to be boolean. It also accepts spellings such as `y` and
 * `1`, which are too common to show that a column is boolean.
 */
export function readBoolean(text: string): 't' | 'f' | undefined {
  if (/^(t|y|yes|1)$/i.test(text)) return 't';
  return /^(f|n|no|0)$/i.test(text) ? 'f' : readTruthWord(text);
}
