/** Formats numbers, counts and file sizes for messages. */

/** Writes a number with thousands separators, such as `1,200`. */
export function grouped(value: number): string {
  return value.toLocaleString('en');
}

/** Writes a count with its noun, such as `1 row` or `1,200 rows`. */
export function counted(count: number, noun: string): string {
  return `${grouped(count)} ${noun}${count === 1 ? '' : 's'}`;
}

/** Writes a size in decimal units, such as `1.2 MB`. */
export function sizeOf(bytes: number): string {
  if (bytes < 1000) return counted(bytes, 'byte');
  const power = Math.min(4, Math.floor(Math.log10(bytes) / 3));
  return `${(bytes / 1000 ** power).toFixed(1)} ${'kMGT'[power - 1]}B`;
}
