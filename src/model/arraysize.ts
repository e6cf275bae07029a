/** The `arraysize` attribute (VOTable 1.5, section 2.2), from its text to its dimensions. */

export interface Arraysize {
  /** The dimensions of fixed length, fastest first: `[2, 3]` for `2x3` and for `2x3x*`. */
  readonly fixed: readonly number[];
  /** Whether one more dimension follows, whose length varies from cell to cell. */
  readonly variable: boolean;
  /** The most that the variable dimension holds, if declared: 12 for `12*`. */
  readonly limit?: number;
}

const ARRAYSIZE = /^(?:\d{1,10}x)*(?:\d{1,10}\*?|\*)$/;

/** A scalar has no `arraysize` and so no dimension. Gives undefined for malformed text. */
export function parseArraysize(text: string | undefined): Arraysize | undefined {
  if (text === undefined) return { fixed: [], variable: false };
  if (!ARRAYSIZE.test(text)) return undefined;
  const dimensions = text.split('x');
  if (!text.endsWith('*')) return { fixed: dimensions.map(Number), variable: false };
  const last = dimensions.pop()!;
  const limit = last === '*' ? {} : { limit: parseInt(last, 10) };
  return { fixed: dimensions.map(Number), variable: true, ...limit };
}

/** How many elements an array of these dimensions holds; 1 for none. */
export function elementCount(dimensions: readonly number[]): number {
  return dimensions.reduce((product, length) => product * length, 1);
}
