/**
 * Converts a number as people write it to the spelling that PostgreSQL reads, keeping its digits.
 */

export type DecimalMark = '.' | ',';

/** These separate thousands with either decimal mark: apostrophes, no-break and thin spaces. */
const GROUP_SEPARATORS = "'’\\u00a0\\u2009\\u202f";

function pattern(mark: DecimalMark, separators: string): RegExp {
  const grouped = String.raw`[1-9]\d{0,2}(?:[${separators}]\d{3})+`;
  return new RegExp(String.raw`^([-+]?)(${grouped}|\d*)([${mark}]\d*)?(?:([ed])([-+]?\d+))?$`, 'i');
}

const PATTERNS = {
  '.': pattern('.', `,${GROUP_SEPARATORS}`),
  ',': pattern(',', `. ${GROUP_SEPARATORS}`),
};

/**
 * Returns undefined if the text is not a number. Accepts thousands separators, a typographic minus,
 * full-width digits and Fortran's `1.5D+3`.
 */
export function readNumber(text: string, mark: DecimalMark): string | undefined {
  const plain = text
    .replace(/[\uff0b-\uff19]/g, (character) => character.normalize('NFKC'))
    .replace(/[−‐‑‒–]/g, '-');
  const [, sign, whole = '', fraction = '', letter, exponent = ''] =
    PATTERNS[mark].exec(plain) ?? [];
  if (whole === '' && fraction.length < 2) return undefined;
  // `2D3` is a name, and `12,` a piece of a list.
  if (/d/i.test(letter ?? '') && fraction === '' && /^\d/.test(exponent)) return undefined;
  if (fraction === ',') return undefined;
  const digits = whole.replace(/\D/g, '') + fraction.replace(',', '.');
  return sign + digits + (letter === undefined ? '' : `e${exponent}`);
}
