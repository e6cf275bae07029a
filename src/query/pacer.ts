/** Runs CPU-heavy work with pauses in between, so that it cannot starve the event loop. */
import { setTimeout as sleep } from 'node:timers/promises';

export class Pacer {
  #free: Promise<unknown> = Promise.resolve();

  /** Runs one `work` at a time, and pauses after each for as long as it took. */
  run<Value>(signal: AbortSignal, work: () => Value): Promise<Value> {
    let started: number;
    const result = this.#free.then(() => {
      started = performance.now();
      signal.throwIfAborted();
      return work();
    });
    const pause = () => sleep(performance.now() - started);
    this.#free = result.then(pause, pause);
    return result;
  }
}
