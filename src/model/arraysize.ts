/** Parses VOTable's `arraysize` attribute into dimensions (VOTable 1.5, section 2.2). */

export interface Arraysize {
  /** The fixed dimensions, fastest-varying first: `[2, 3]` for both `2x3` and `2x3x*`. */
  readonly fixed: readonly number[];
  /** Whether one more dimension follows, whose length varies from cell to cell. */
  readonly variable: boolean;
  /** The maximum length of the variable dimension, if it is declared: 12 for `12*`. */
  readonly limit?: number;
}

const ARRAYSIZE = /^(?:\d{1,10}x)*(?:\d{1,10}\*?|\*)$/;

/** Returns undefined for malformed text. A scalar has no `arraysize`, and so no dimensions. */
export function parseArraysize(text: string | undefined): Arraysize | undefined {
  if (text === undefined) return { fixed: [], variable: false };
  if (!ARRAYSIZE.test(text)) return undefined;
  const dimensions = text.split('x');
  if (!text.endsWith('*')) return { fixed: dimensions.map(Number), variable: false };
  const last = dimensions.pop()!;
  const limit = last === '*' ? {} : { limit: parseInt(last, 10) };
  return { fixed: dimensions.map(Number), variable: true, ...limit };
}

/** Returns the number of elements in an array of these dimensions, or 1 for a scalar. */
export function elementCount(dimensions: readonly number[]): number {
  return dimensions.reduce((product, length) => product * length, 1);
}
