/** Detects the Unicode encoding of a text file from its first bytes. */

export type UnicodeEncoding = 'utf-8' | 'utf-16le' | 'utf-16be' | 'utf-32le' | 'utf-32be';

/**
 * These match the byte-order marks first, and then the zero bytes that ASCII characters have in
 * UTF-32 and UTF-16 (XML 1.0, appendix F).
 */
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

/**
 * Returns undefined for UTF-8 without a byte-order mark and for legacy code pages, because all of
 * those start like ASCII.
 */
export function unicodeEncodingOf(head: Buffer): UnicodeEncoding | undefined {
  const start = head.toString('hex', 0, 8);
  return STARTS.find(([pattern]) => pattern.test(start))?.[1];
}
