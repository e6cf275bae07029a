/** Formats FITS header cards and pads them to whole blocks (FITS 4.0, section 4). */

const CARD = 80;
const BLOCK = 2880;
/** This many characters fit between the quotes on one card. */
export const LONGEST_VALUE = 68;

export type CardValue = string | number | bigint | boolean | undefined;

/** Returns the number of bytes that pad `size` to a whole number of blocks. */
export function blockPadding(size: number): number {
  return (BLOCK - (size % BLOCK)) % BLOCK;
}

/** A header holds only printable ASCII: a line break becomes a space, and `é` becomes `\u00e9`. */
export function printable(text: string): string {
  return text
    .replace(/\r\n|[\t\n\r]/g, ' ')
    .replace(/[^ -~]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

/** Formats a card for each keyword that has a value. */
export function cards(values: Readonly<Record<string, CardValue>>, suffix = ''): string {
  return Object.entries(values)
    .map(([keyword, value]) => (value === undefined ? '' : card(keyword + suffix, value)))
    .join('');
}

function card(keyword: string, value: NonNullable<CardValue>): string {
  const start = `${keyword.padEnd(8)}= `;
  if (typeof value === 'string') return stringCards(start, printable(value));
  const text = typeof value === 'boolean' ? (value ? 'T' : 'F') : String(value);
  return (start + text.padStart(20)).padEnd(CARD);
}

/** Splits a long string over CONTINUE cards (section 4.2.1.2), but never inside a doubled quote. */
function stringCards(start: string, text: string): string {
  const doubled = text.replaceAll("'", "''");
  const pieces = doubled.length <= LONGEST_VALUE ? [doubled.padEnd(8)] : [''];
  if (doubled.length > LONGEST_VALUE) {
    for (const [unit] of doubled.matchAll(/''|./g)) {
      if (pieces.at(-1)!.length + unit.length >= LONGEST_VALUE) pieces.push('');
      pieces[pieces.length - 1] += unit;
    }
  }
  return pieces
    .map(
      (piece, i) =>
        `${i === 0 ? start : 'CONTINUE  '}'${piece}${i < pieces.length - 1 ? '&' : ''}'`,
    )
    .map((line) => line.padEnd(CARD))
    .join('');
}

export function historyCards(text: string): string {
  const lines = printable(text).match(/.{1,72}/g) ?? [];
  return lines.map((line) => `HISTORY ${line}`.padEnd(CARD)).join('');
}

export function header(...allCards: string[]): string {
  const text = allCards.join('') + 'END'.padEnd(CARD);
  return text + ' '.repeat(blockPadding(text.length));
}
