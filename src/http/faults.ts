/** Words errors as SIA 2.0 (section 3.2) and DataLink 1.1 (section 3.4) require. */
import type { ErrorCode } from '../base/errors.js';
import { type ErrorAnswer, type Problem, standardError, statusOf } from './errors.js';

/** Builds an error document whose message starts with the kind of fault. */
export function faultError(problem: Problem): ErrorAnswer {
  return standardError({ code: problem.code, message: faultMessage(problem) });
}

export function plainFaultError(problem: Problem): ErrorAnswer {
  const body = `${faultMessage(problem)}\n`;
  return { status: statusOf(problem.code), mediaType: 'text/plain;charset=utf-8', body };
}

function faultMessage({ code, message }: Problem): string {
  return `${faultOf(code)}: ${message}`;
}

function faultOf(code: ErrorCode): string {
  const status = statusOf(code);
  if ([429, 502, 503, 504].includes(status)) return 'TransientFault';
  return status >= 500 || code === 'query-failed' ? 'FatalFault' : 'UsageFault';
}
