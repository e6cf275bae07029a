/** Recognises an IPAC table from the start of its text. */

/** A type may be abbreviated. The order decides that `d` is a double and `da` is a date. */
const TYPES = ['integer', 'long', 'double', 'float', 'real', 'char', 'date'] as const;

export function ipacTypeOf(word: string): (typeof TYPES)[number] | undefined {
  return word === '' ? undefined : TYPES.find((type) => type.startsWith(word.toLowerCase()));
}

/** Other tables have bars too, but in every row. An IPAC table has them only in its header. */
export function isIpac(head: string): boolean {
  const lines = head.split(/[\r\n]+/).filter((line) => line.trim() !== '');
  const first = lines.findIndex((line) => line.startsWith('|'));
  const above = first < 0 ? lines : lines.slice(0, first);
  const hasKeywords =
    above.every((line) => /^[\\#]/.test(line)) &&
    above.some((line) => /^\\(?:\s|$|\w+\s*=)/.test(line));
  // The comments of a wide table may be longer than the text that is examined.
  if (hasKeywords) return first >= 0 || lines.length > 100;
  if (first < 0) return false;

  const end = lines.findIndex((line, at) => at > first && !line.startsWith('|'));
  const header = lines.slice(first, end < 0 ? undefined : end);
  if (header.length > 4) return false;
  const words = header[1]?.match(/[^\s|-]+/g) ?? [];
  const types = words.filter((word) => ipacTypeOf(word) && (end >= 0 || word.length > 2));
  if (2 * types.length > words.length) return true;
  // IRSA also accepts a table with only a line of names.
  const onlyNames = first === 0 && header.length === 1 && header[0]!.trimEnd().endsWith('|');
  return onlyNames && /^ [^|]*$/.test(lines[end] ?? '');
}
