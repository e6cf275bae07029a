/** Shares the server's one thread between costly computations and everything else. */
import { setTimeout as sleep } from 'node:timers/promises';

export class Pacer {
  #free: Promise<unknown> = Promise.resolve();

  /** Runs one `work` at a time, and rests after each for as long as it took. */
  run<Value>(signal: AbortSignal, work: () => Value): Promise<Value> {
    let started: number;
    const result = this.#free.then(() => {
      started = performance.now();
      signal.throwIfAborted();
      return work();
    });
    const rest = () => sleep(performance.now() - started);
    this.#free = result.then(rest, rest);
    return result;
  }
}
