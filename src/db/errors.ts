/** Turns what PostgreSQL, the driver or the file system throws into errors that users can act on. */
import pg from 'pg';
import { codeOf, type ErrorCode, isDiskFull, TapwellError } from '../base/errors.js';

const NETWORK_CODES =
  /^E(CONNREFUSED|CONNRESET|PIPE|TIMEDOUT|HOSTUNREACH|NETUNREACH|NOTFOUND|AI_AGAIN)$/;
/** Matches the connection errors that pg throws without a code. */
const DRIVER_MESSAGES =
  /^(Connection terminated|Client has encountered a connection error|Client was closed|timeout (exceeded when trying to connect|expired))/;

/**
 * Maps a SQLSTATE, or its two-character class, to our error code. The longer match wins. See
 * "PostgreSQL Error Codes" in its manual.
 */
const SQLSTATES: Readonly<Record<string, ErrorCode>> = {
  '0A': 'invalid-query',
  '21': 'query-failed',
  '22': 'query-failed',
  '38': 'query-failed',
  '40': 'overloaded',
  '42': 'invalid-query',
  '42501': 'forbidden',
  '25006': 'forbidden',
  '53': 'overloaded',
  '53100': 'storage-full',
  '53400': 'too-large',
  '54': 'query-too-complex',
  '57014': 'timeout',
  P0: 'query-failed',
};

/** Messages are truncated because PostgreSQL quotes the offending value, however long it is. */
const MAX_MESSAGE_LENGTH = 1000;

export function isConnectionLoss(error: unknown): boolean {
  if (error instanceof pg.DatabaseError) {
    // A FATAL error ends the session. Codes are checked too, because the severity may be
    // translated, and a lost connection to a foreign server is only an ERROR.
    return error.severity === 'FATAL' || /^(08|28|57P|3D000|53300)/.test(error.code ?? '');
  }
  if (!(error instanceof Error) || error instanceof TapwellError) return false;
  // A server that is down has removed its Unix socket, so connecting fails with ENOENT.
  if ('syscall' in error && error.syscall === 'connect') return true;
  return NETWORK_CODES.test(codeOf(error) ?? '') || DRIVER_MESSAGES.test(error.message);
}

/** PostgreSQL refuses a login with class 28. PgBouncer gives the code of a protocol violation. */
export function isLoginRefused(error: unknown): boolean {
  if (!(error instanceof pg.DatabaseError)) return false;
  const { code = '', message } = error;
  return code.startsWith('28') || (code === '08P01' && /auth|login|user|password/i.test(message));
}

/** Converts any error. An unexpected one becomes `internal`, and its details are only logged. */
export function toTapwellError(cause: unknown): TapwellError {
  if (cause instanceof TapwellError) return cause;
  if (isConnectionLoss(cause)) {
    const hint = 'Try again shortly.';
    return new TapwellError('database-unavailable', 'The database cannot be reached.', {
      hint,
      cause,
    });
  }
  if (isDiskFull(cause)) {
    return new TapwellError('storage-full', "The server's disk is full.", { cause });
  }
  if (cause instanceof pg.DatabaseError) {
    const state = cause.code ?? '';
    const code = SQLSTATES[state] ?? SQLSTATES[state.slice(0, 2)];
    const cut = cause.message.length > MAX_MESSAGE_LENGTH ? '..' : '';
    const message = cause.message.slice(0, MAX_MESSAGE_LENGTH).replace(/\.$/, '');
    const reason = `The query failed: ${message}${cut}.`;
    if (code !== undefined) return new TapwellError(code, reason, { hint: cause.hint, cause });
  }
  return new TapwellError('internal', 'The server failed; its log has the details.', { cause });
}
