/** Classifies a remote service's failures, and waits before a request is retried. */
import type { IncomingHttpHeaders } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { TapwellError } from '../../base/errors.js';

export type FailureKind =
  /** The service will never answer this request. */
  | 'refused'
  /** The service is down or busy. The same request may succeed later. */
  | 'unavailable'
  /** The response stalled, timed out or lacks rows. A smaller request may succeed. */
  | 'incomplete';

export interface FailureDetails {
  readonly status?: number;
  /** The delay that the Retry-After header asked for, in seconds. */
  readonly retryAfter?: number;
  readonly cause?: unknown;
}

export class ServiceFailure extends TapwellError {
  constructor(
    readonly kind: FailureKind,
    reason: string,
    readonly details: FailureDetails = {},
  ) {
    super('upstream-failed', reason.replace(/[^.!?]$/, '$&.'), { cause: details.cause });
  }
}

export function isFailure(error: unknown, kind: FailureKind): error is ServiceFailure {
  return error instanceof ServiceFailure && error.kind === kind;
}

/** Resolves to undefined if the service refuses the request. */
export function unlessRefused<Value>(answer: Promise<Value>): Promise<Value | undefined> {
  return answer.catch((error: unknown) => {
    if (isFailure(error, 'refused')) return undefined;
    throw error;
  });
}

const TIMED_OUT = /timed? ?out|time limit|abort|cancel/i;
const BAD_QUERY =
  /pars(e|ing)|syntax|unresolved|unknown|not supported|not (exist|found|locate)|no such/i;

/**
 * Classifies an error by its status and message. The status alone is not enough: DaCHS and TAP+
 * services report errors with status 200, and some services answer a bad query with 500.
 */
export function kindOfError(status: number, message = ''): FailureKind {
  if ([425, 429, 502, 503].includes(status)) return 'unavailable';
  if ([408, 504].includes(status)) return 'incomplete';
  if (BAD_QUERY.test(message)) return 'refused';
  if (TIMED_OUT.test(message)) return 'incomplete';
  return (status >= 300 && status < 500) || status === 501 ? 'refused' : 'unavailable';
}

/**
 * Parses Retry-After (RFC 9110, section 10.2.3), which holds seconds or a date. A date is compared
 * with the service's own clock.
 */
export function retryAfterOf(headers: IncomingHttpHeaders): number | undefined {
  const value = headers['retry-after']?.trim() ?? '';
  if (/^\d+$/.test(value)) return Number(value);
  const now = Date.parse(headers.date ?? '') || Date.now();
  const seconds = (Date.parse(value.endsWith('GMT') ? value : `${value} GMT`) - now) / 1000;
  return Number.isNaN(seconds) ? undefined : Math.max(0, seconds);
}

export interface RetryOptions {
  /** The number of times that one request is retried before the run stops. */
  readonly retries: number;
  /** The first delay, in seconds. Each later delay is about twice as long. */
  readonly retryDelay: number;
  readonly signal?: AbortSignal;
  readonly onNote: (sentence: string) => void;
}

const LONGEST_BACKOFF = 60;
const LONGEST_RETRY_AFTER = 3600;

/** Waits before the next attempt, or throws after too many consecutive failures. */
export async function backOff(
  failure: ServiceFailure,
  failures: number,
  { retries, retryDelay, signal, onNote }: RetryOptions,
): Promise<void> {
  const { retryAfter = 0 } = failure.details;
  const giveUp = (hint: string) =>
    new TapwellError('upstream-failed', failure.message, { hint, cause: failure });
  if (failures > retries) throw giveUp(`Gave up after ${failures} attempts.`);
  if (retryAfter > LONGEST_RETRY_AFTER) {
    throw giveUp(`The service asks to be left alone for ${Math.ceil(retryAfter / 60)} minutes.`);
  }
  const backoff = Math.min(LONGEST_BACKOFF, retryDelay * 2 ** (failures - 1));
  const seconds = Math.max(retryAfter, backoff * (0.75 + Math.random() / 2));
  onNote(`${failure.message} Trying again in ${seconds.toFixed(1)} s.`);
  await sleep(Math.ceil(seconds * 1000), undefined, { signal });
}
