/** Defines `TapwellError`, the error that users see. The manual explains each of its codes. */

export const ERROR_CODES = [
  'adql-syntax',
  'unknown-table',
  'unknown-column',
  'unknown-function',
  'ambiguous-name',
  'type-mismatch',
  'invalid-query',
  'invalid-geometry',
  'invalid-unit',
  'query-too-complex',
  'query-failed',
  'bad-parameter',
  'unsupported-format',
  'bad-file',
  'ambiguous-file',
  'too-large',
  'upload-refused',
  'not-found',
  'wrong-method',
  'unauthorized',
  'forbidden',
  'conflict',
  'timeout',
  'aborted',
  'too-many-requests',
  'overloaded',
  'database-unavailable',
  'catalog-outdated',
  'storage-full',
  'upstream-failed',
  'bad-setting',
  'internal',
] as const;

export type ErrorCode = (typeof ERROR_CODES)[number];

export interface ErrorDetails {
  /** A sentence that tells the user what to do. */
  readonly hint?: string;
  readonly cause?: unknown;
}

export class TapwellError extends Error {
  override readonly name: string = 'TapwellError';
  readonly code: ErrorCode;
  readonly hint: string | undefined;

  /** The hint is appended to `message`, so that it shows even if only the message is printed. */
  constructor(code: ErrorCode, reason: string, { hint, cause }: ErrorDetails = {}) {
    super(hint === undefined ? reason : `${reason} ${hint}`, cause === undefined ? {} : { cause });
    this.code = code;
    this.hint = hint;
  }
}

/** Returns the code of a Node system error (`ENOENT`) or a PostgreSQL error (its SQLSTATE). */
export function codeOf(error: unknown): string | undefined {
  const code = (error as { code?: unknown } | null | undefined)?.code;
  return typeof code === 'string' ? code : undefined;
}

/** Returns whether a write failed because of a full disk, a quota or a file size limit. */
export function isDiskFull(error: unknown): boolean {
  return /^E(NOSPC|DQUOT|FBIG)$/.test(codeOf(error) ?? '');
}

export function messageOf(error: unknown): string {
  if (error instanceof AggregateError && error.message === '') return messageOf(error.errors[0]);
  return error instanceof Error ? error.message : String(error);
}
