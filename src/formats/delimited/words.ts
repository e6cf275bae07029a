/** The words that people and programs write where a number, time or truth value would stand. */

const MISSING = new RegExp(
  String.raw`^(?:n/?a|n\.a\.|<na>|nat|null|none|nil|missing|masked|indef|undefined|unknown|\\N|` +
    String.raw`[-–—−]+|\.+|…|\?|\*+|#(?:n/a|n/v|nv|div/0!|value!|ref!|name\?|num!|null!)|)$`,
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

export function readBoolean(text: string): 't' | 'f' | undefined {
  if (/^(t|true|y|yes|1)$/i.test(text)) return 't';
  return /^(f|false|n|no|0)$/i.test(text) ? 'f' : undefined;
}
