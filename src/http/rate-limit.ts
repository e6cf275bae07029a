/** Limits how many requests each user, or each anonymous address, may send in a minute. */
import type { FastifyInstance } from 'fastify';
import { TapwellError } from '../base/errors.js';
import type { Siblings } from '../base/siblings.js';
import { DEFAULT_REQUESTS_PER_MINUTE, type Limits } from '../config/settings.js';
import { isLoopback, limitKeyOf } from './caller.js';

const MINUTE_MS = 60_000;

/** Lets a caller send a minute's requests at once, and gives them back at an even pace. */
export class RateLimit {
  readonly #costMs: number;
  /** Maps a caller to the time at which they will have their whole allowance again. */
  readonly #restoredAt = new Map<string, number>();
  #sweptAt = 0;

  constructor(perMinute: number) {
    this.#costMs = MINUTE_MS / perMinute;
  }

  /** Counts a request and returns 0, or refuses it and returns the milliseconds to wait. */
  take(caller: string, now: number): number {
    if (now > this.#sweptAt + MINUTE_MS) {
      for (const [key, time] of this.#restoredAt) if (time <= now) this.#restoredAt.delete(key);
      this.#sweptAt = now;
    }
    const owedMs = Math.max(0, (this.#restoredAt.get(caller) ?? 0) - now) + this.#costMs;
    if (owedMs > MINUTE_MS) return owedMs - MINUTE_MS;
    this.#restoredAt.set(caller, now + owedMs);
    return 0;
  }
}

export function limitRate(
  app: FastifyInstance,
  { requestsPerMinute }: Limits,
  siblings: Siblings,
): void {
  const limit = new RateLimit(requestsPerMinute);
  const report = siblings.counter('rate', (caller, count) => {
    for (let i = 0; i < count; i++) limit.take(caller, Math.floor(performance.now()));
  });
  // Loopback callers are the operator's own programs, or all the clients of an undeclared proxy. So
  // they are limited only by an operator who has lowered the limit.
  const sparesLoopback = requestsPerMinute >= DEFAULT_REQUESTS_PER_MINUTE;
  app.addHook('onRequest', (request, reply, done) => {
    const { ip } = request;
    if (sparesLoopback && (ip === '127.0.0.1' || isLoopback(ip))) return done();
    const waitMs = limit.take(limitKeyOf(request), Math.floor(performance.now()));
    if (waitMs === 0) {
      report(limitKeyOf(request), 1);
      return done();
    }
    reply.header('retry-after', Math.ceil(waitMs / 1000));
    const reason = `You have sent more than ${requestsPerMinute} requests in a minute.`;
    done(new TapwellError('too-many-requests', reason, { hint: 'Slow down, and try again.' }));
  });
}
