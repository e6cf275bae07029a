/** The words that people and programs write where a number, time or truth value would stand. */

const MISSING = new RegExp(
  String.raw`^(?:n/?a|n\.a\.|<na>|nat|null|none|nil|missing|masked|indef|undefined|unknown|\\N|` +
    String.raw`[-–—−]+|\.+|…|\?|\*+|#(?:n/a|n/v|nv|div/0!|(?:name|nom)\?|` +
    String.raw`(?:value|wert|valeur|ref|bezug|num|zahl|nombre|null?)!)|)$`,
  'i',
);

/** The last few are the errors that spreadsheets show in place of a value. */
export function isMissing(text: string): boolean {
  return MISSING.test(text);
}

/** PostgreSQL's spelling of NaN or of an infinity. */
export function readNonFinite(text: string): string | undefined {
  if (/^[-+]?nan$/i.test(text)) return 'NaN';
  if (!/^[-+−]?(inf|infinity|∞)$/i.test(text)) return undefined;
  return /^[-−]/.test(text) ? '-Infinity' : 'Infinity';
}

/** Also as German and French spreadsheets save them. */
export function readTruthWord(text: string): 't' | 'f' | undefined {
  if (/^(true|wahr|vrai)$/i.test(text)) return 't';
  return /^(false|falsch|faux)$/i.test(text) ? 'f' : undefined;
}

/** With the spellings that are too common as other things to make a column boolean. */
export function readBoolean(text: string): 't' | 'f' | undefined {
  if (/^(t|y|yes|1)$/i.test(text)) return 't';
  return /^(f|n|no|0)$/i.test(text) ? 'f' : readTruthWord(text);
}
