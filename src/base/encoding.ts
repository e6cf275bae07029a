/** The first bytes of a text file in, the Unicode encoding that they show out. */

export type UnicodeEncoding = 'utf-8' | 'utf-16le' | 'utf-16be' | 'utf-32le' | 'utf-32be';

/** Byte-order marks, then the zero bytes that ASCII has in each width (XML 1.0, appendix F). */
const STARTS: readonly (readonly [RegExp, UnicodeEncoding])[] = [
  [/^efbbbf/, 'utf-8'],
  [/^fffe0000/, 'utf-32le'],
  [/^0000feff/, 'utf-32be'],
  [/^fffe/, 'utf-16le'],
  [/^feff/, 'utf-16be'],
  [/^((?!00)..000000){2}/, 'utf-32le'],
  [/^(000000(?!00)..){2}/, 'utf-32be'],
  [/^((?!00)..00){2}/, 'utf-16le'],
  [/^(00(?!00)..){2}/, 'utf-16be'],
];

/** Undefined for UTF-8 without a mark, and for the code pages, which all start like ASCII. */
export function unicodeEncodingOf(head: Buffer): UnicodeEncoding | undefined {
  const start = head.toString('hex', 0, 8);
  return STARTS.find(([pattern]) => pattern.test(start))?.[1];
}
