/** How readers say that a file, or one value in it, is wrong. */
import { type ErrorDetails, TapwellError } from '../../base/errors.js';
import type { InputFile } from './reader.js';

type Named = Pick<InputFile, 'name'>;

/** `reason` is a sentence; `place` is such as "line 12". */
export function badFile(
  file: Named,
  reason: string,
  { place, ...details }: ErrorDetails & { readonly place?: string } = {},
): TapwellError {
  const where = place === undefined ? file.name : `${file.name}, ${place}`;
  return new TapwellError('bad-file', `${where}: ${reason}`, details);
}

/** Thrown by code that sees a value but not where it stands; the reader adds that by `locate`. */
export class BadValue extends Error {}

/** A `BadValue` as a `bad-file` error at its row or line and column; any other error as it is. */
export function locate(error: unknown, file: Named, place: string, column: string): unknown {
  if (!(error instanceof BadValue)) return error;
  return badFile(file, error.message, { place: `${place}, column ${quoted(column)}` });
}

const LONGEST_QUOTE = 80;

/** A file's text, fit to stand in a message. */
export function quoted(text: string): string {
  return JSON.stringify(text.length > LONGEST_QUOTE ? `${text.slice(0, LONGEST_QUOTE)}…` : text);
}
