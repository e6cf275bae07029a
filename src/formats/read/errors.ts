/** Builds the errors that readers throw for a bad file or a bad value. */
import { type ErrorDetails, TapwellError } from '../../base/errors.js';
import type { InputFile } from './reader.js';

type Named = Pick<InputFile, 'name'>;

/**
 * Returns a `bad-file` error. `reason` is a sentence, and `place` is a phrase such as "line 12".
 */
export function badFile(
  file: Named,
  reason: string,
  { place, ...details }: ErrorDetails & { readonly place?: string } = {},
): TapwellError {
  const where = place === undefined ? file.name : `${file.name}, ${place}`;
  return new TapwellError('bad-file', `${where}: ${reason}`, details);
}

/** Reports a bad value whose position is unknown. The reader adds the position with `locate`. */
export class BadValue extends Error {}

/**
 * Converts a `BadValue` to a `bad-file` error with its position. Other errors are returned
 * unchanged.
 */
export function locate(error: unknown, file: Named, place: string, column: string): unknown {
  if (!(error instanceof BadValue)) return error;
  return badFile(file, error.message, { place: `${place}, column ${quoted(column)}` });
}

const LONGEST_QUOTE = 80;

/** Quotes text from a file for use in a message, and shortens it if it is long. */
export function quoted(text: string): string {
  return JSON.stringify(text.length > LONGEST_QUOTE ? `${text.slice(0, LONGEST_QUOTE)}…` : text);
}
