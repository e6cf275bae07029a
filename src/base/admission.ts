/**
 * Limits how many queries, uploads or logins run at once, and queues the rest. Each running one holds a
 * slot. No single caller can take all the slots or fill the queue.
 */
import { TapwellError } from './errors.js';

export interface AdmissionLimits {
  readonly running: number;
  readonly runningPerCaller: number;
  readonly waiting: number;
  readonly waitingPerCaller: number;
  readonly waitSeconds: number;
}

interface Caller {
  running: number;
  readonly waiting: Set<() => void>;
}

export class Admission {
  readonly #limits: AdmissionLimits;
  /** Names what is being limited, in the plural, for error messages. */
  readonly #what: string;
  readonly #callers = new Map<string, Caller>();
  #running = 0;
  #waiting = 0;

  constructor(what: string, limits: AdmissionLimits) {
    this.#what = what;
    this.#limits = limits;
  }

  get running(): number {
    return this.#running;
  }

  get waiting(): number {
    return this.#waiting;
  }

  /** Returns true if another request is waiting for a slot that the caller `name` holds. */
  isWanted(name: string): boolean {
    const waiting = this.#callers.get(name)?.waiting.size ?? 0;
    return waiting > 0 || (this.#waiting > 0 && this.#running >= this.#limits.running);
  }

  async run<Value>(name: string, signal: AbortSignal, work: () => Promise<Value>): Promise<Value> {
    signal.throwIfAborted();
    const caller = this.#callers.get(name) ?? { running: 0, waiting: new Set() };
    this.#callers.set(name, caller);
    try {
      if (this.#hasRoom(caller)) this.#take(caller);
      else await this.#wait(caller, signal);
      try {
        return await work();
      } finally {
        caller.running--;
        this.#running--;
        this.#admitNext();
      }
    } finally {
      if (caller.running === 0 && caller.waiting.size === 0) this.#callers.delete(name);
    }
  }

  #hasRoom(caller: Caller): boolean {
    return this.#running < this.#limits.running && caller.running < this.#limits.runningPerCaller;
  }

  #take(caller: Caller): void {
    caller.running++;
    this.#running++;
  }

  #wait(caller: Caller, signal: AbortSignal): Promise<void> {
    const { waiting, waitingPerCaller, waitSeconds } = this.#limits;
    if (caller.waiting.size >= waitingPerCaller || this.#waiting >= waiting) {
      throw this.#refusal(caller);
    }
    return new Promise((resolve, reject) => {
      const leave = (error?: Error) => {
        clearTimeout(timer);
        signal.removeEventListener('abort', onAbort);
        caller.waiting.delete(admit);
        this.#waiting--;
        if (error) reject(error);
        else resolve();
      };
      const admit = () => leave();
      const onAbort = () => leave(signal.reason as Error);
      const timer = setTimeout(() => leave(this.#refusal(caller)), waitSeconds * 1000);
      signal.addEventListener('abort', onAbort);
      caller.waiting.add(admit);
      this.#waiting++;
    });
  }

  /**
   * Passes a free slot to the waiting caller who holds the fewest, and moves that caller to the
   * back of the queue.
   */
  #admitNext(): void {
    if (this.#waiting === 0) return;
    let next: [string, Caller] | undefined;
    for (const entry of this.#callers) {
      const [, caller] = entry;
      if (caller.waiting.size === 0 || !this.#hasRoom(caller)) continue;
      if (next === undefined || caller.running < next[1].running) next = entry;
    }
    if (next === undefined) return;
    const [name, caller] = next;
    this.#callers.delete(name);
    this.#callers.set(name, caller);
    this.#take(caller);
    caller.waiting.values().next().value!();
  }

  #refusal(caller: Caller): TapwellError {
    const hint = 'Try again shortly.';
    return caller.running >= this.#limits.runningPerCaller
      ? new TapwellError('too-many-requests', `You have too many ${this.#what} at once.`, { hint })
      : new TapwellError('overloaded', `The service has too many ${this.#what} at once.`, { hint });
  }
}
