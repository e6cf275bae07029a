/**
 * Checks the passwords that callers send. It slows down guessing, bounds the time spent on hashing,
 * and remembers correct passwords so that Basic credentials on every request stay cheap.
 *
 * Guesses wait in a queue for their address and user name. Nothing is ever locked, so a stranger
 * elsewhere cannot keep a user out.
 */
import { createHmac, randomBytes } from 'node:crypto';
import { availableParallelism } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { Admission } from '../base/admission.js';
import { NO_SIBLINGS, type Slots } from '../base/siblings.js';
import { matchesHash, NO_PASSWORD } from './passwords.js';

/** The delay doubles with each failure from an address, up to the second value. */
const FIRST_DELAY_MS = 50;
const LAST_DELAY_MS = 1000;
const REMEMBER_MS = 10 * 60_000;
const MAX_REMEMBERED = 10_000;

/** A guess keeps its place when its client hangs up. Otherwise hanging up would skip the delay. */
const neverAborted = () => new AbortController().signal;

export interface Attempt {
  readonly address: string;
  /** Stands for the connection that the attempt arrived on. */
  readonly connection: object;
  readonly name: string;
  readonly password: string;
  /** This is null if there is no such user, or the user has no password. */
  readonly hash: string | null;
}

/** Tests replace these to count the hashes and to skip the delays. */
export interface Tools {
  readonly matches: (password: string, hash: string) => Promise<boolean>;
  readonly wait: (ms: number) => Promise<unknown>;
}

export class PasswordChecks {
  readonly #tools: Tools;
  readonly #key = randomBytes(32);
  readonly #pending = new Map<string, Promise<boolean>>();
  readonly #correct = new Recent<true>();
  readonly #correctOn = new WeakMap<object, string>();
  readonly #failures = new Recent<number>();
  readonly #guesses: Slots;
  /** This leaves queries a processor, and at least two of libuv's four threads. */
  readonly #hashes = new Admission('logins', {
    ...{ running: availableParallelism() > 2 ? 2 : 1, runningPerCaller: 1 },
    ...{ waiting: 1000, waitingPerCaller: 50, waitSeconds: 30 },
  });

  constructor(
    tools: Tools = { matches: matchesHash, wait: (ms) => sleep(ms) },
    siblings = NO_SIBLINGS,
  ) {
    this.#tools = tools;
    this.#guesses = siblings.slots('logins', {
      ...{ running: 1000, runningPerCaller: 1 },
      ...{ waiting: 1000, waitingPerCaller: 4, waitSeconds: 30 },
    });
  }

  /** Tells whether the password is right. Throws if too many attempts are waiting. */
  async check(attempt: Attempt): Promise<boolean> {
    const { address, connection, name, password, hash } = attempt;
    // The hash is part of the proof, so a changed password is forgotten at once.
    const proof = createHmac('sha256', this.#key)
      .update(JSON.stringify([address, name, password, hash]))
      .digest('base64');
    if (this.#correctOn.get(connection) === proof) return true;

    let pending = this.#pending.get(proof);
    if (pending === undefined) {
      // Even a remembered password queues, or a guesser could tell it by its quick answer.
      pending = this.#guesses
        .run(`${address} ${name}`, neverAborted(), () => this.#verify(attempt, proof))
        .finally(() => this.#pending.delete(proof));
      this.#pending.set(proof, pending);
    }
    const isCorrect = await pending;
    if (isCorrect) this.#correctOn.set(connection, proof);
    return isCorrect;
  }

  async #verify({ address, password, hash }: Attempt, proof: string): Promise<boolean> {
    const { matches, wait } = this.#tools;
    if (this.#correct.get(proof)) return true;
    if (
      await this.#hashes.run(address, neverAborted(), () => matches(password, hash ?? NO_PASSWORD))
    ) {
      this.#correct.set(proof, true);
      return true;
    }
    const failures = this.#failures.get(address) ?? 0;
    this.#failures.set(address, failures + 1);
    await wait(Math.min(FIRST_DELAY_MS * 2 ** failures, LAST_DELAY_MS));
    return false;
  }
}

/** Keeps a bounded number of values, each for ten minutes. */
class Recent<Value> {
  readonly #entries = new Map<string, { value: Value; until: number }>();

  get(key: string): Value | undefined {
    const entry = this.#entries.get(key);
    return entry && entry.until > performance.now() ? entry.value : undefined;
  }

  set(key: string, value: Value): void {
    this.#entries.delete(key);
    this.#entries.set(key, { value, until: performance.now() + REMEMBER_MS });
    if (this.#entries.size > MAX_REMEMBERED)
      this.#entries.delete(this.#entries.keys().next().value!);
  }
}
