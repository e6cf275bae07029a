/** Turns the database and system errors of an import into messages for the user. */
import type { DatabaseError } from 'pg';
import { codeOf, type ErrorCode, messageOf, TapwellError } from '../../base/errors.js';
import { rowWidthError } from '../../db/row-width.js';

/** Each pattern matches an SQLSTATE (PostgreSQL manual, appendix A) or a system error code. */
const FAILURES: readonly (readonly [RegExp, ErrorCode, string])[] = [
  [/^2350[25]$/, 'bad-file', 'The primary key needs a different value in every row'],
  [/^22/, 'bad-file', 'A value does not fit its column'],
  [/^2BP01$/, 'conflict', 'Other objects in the database depend on the table'],
  [/^42P07$/, 'conflict', 'Another table took the name meanwhile'],
  [/^42501$/, 'forbidden', 'The database user lacks a privilege'],
  [/^(53100|ENOSPC|EDQUOT)$/, 'storage-full', 'The disk is full'],
  [/^54/, 'too-large', 'The table passes a limit of PostgreSQL'],
];

export function explainFailure(cause: unknown, signal: AbortSignal | undefined): unknown {
  if (signal?.aborted)
    return new TapwellError('aborted', 'The import was stopped, and changed nothing.', { cause });
  const tooWide = rowWidthError(cause, 'The table');
  if (tooWide) return tooWide;
  const failure = FAILURES.find(([pattern]) => pattern.test(codeOf(cause) ?? ''));
  if (failure === undefined) return cause;
  const { detail, where } = cause as Partial<DatabaseError>;
  const more = (detail ?? where?.replace(/^COPY \S+ line/, 'row'))?.replace(/\.$/, '');
  const reason = `${failure[2]}: ${messageOf(cause)}${more ? ` (${more})` : ''}.`;
  return new TapwellError(failure[1], reason, { hint: 'Nothing was changed.', cause });
}
