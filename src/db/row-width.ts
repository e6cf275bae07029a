/**
 * Explains PostgreSQL's limit on the width of a row. A row must fit one page, and only long texts
 * and arrays can be moved out of it. NULLs take no room, so the limit cannot be checked from the
 * columns alone: a sparse table of 1,600 doubles may fit.
 */
import pg from 'pg';
import { TapwellError } from '../base/errors.js';
import { grouped } from '../base/words.js';

/** Returns undefined for any other error. `subject` names the file or table that has the row. */
export function rowWidthError(cause: unknown, subject: string): TapwellError | undefined {
  // The message may be translated, so the error is recognised by where it was raised.
  if (!(cause instanceof pg.DatabaseError) || cause.code !== '54000' || cause.file !== 'hio.c') {
    return undefined;
  }
  const [size = 0, limit = 0] = cause.message.match(/\d+/g)?.map(Number) ?? [];
  return new TapwellError(
    'too-large',
    `${subject} has a row that is too wide: it takes ${grouped(size)} bytes, and the limit on a row's width is ${grouped(limit)} bytes.`,
    {
      hint: 'That holds about 1,000 doubles or longs; an int or a float takes half as much, and a NULL nothing. Leave some columns out, or split them between two tables.',
      cause,
    },
  );
}
