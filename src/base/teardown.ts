/** Runs the clean-up steps when a server stops or fails to start, and runs periodic tasks. */
import { setTimeout as sleep } from 'node:timers/promises';

type Step = () => Promise<void>;

export class Teardown {
  readonly #steps: Step[] = [];
  #done: Promise<void> | undefined;

  add(step: Step): void {
    this.#steps.push(step);
  }

  /** Runs every step once, in reverse order. If any of them failed, throws the first error. */
  run(): Promise<void> {
    return (this.#done ??= (async () => {
      const errors: unknown[] = [];
      for (const step of this.#steps.toReversed())
        await step().catch((error) => errors.push(error));
      if (errors.length > 0) throw errors[0];
    })());
  }
}

/**
 * Runs `task` now and again after each pause. Returns a clean-up step that stops the loop. If the
 * task keeps failing, as it does while the database is down, only the first error is reported.
 */
export function repeat(seconds: number, task: Step, report: (error: unknown) => void): Step {
  const stop = new AbortController();
  const loop = (async () => {
    for (let failing = false; !stop.signal.aborted;) {
      try {
        await task();
        failing = false;
      } catch (error) {
        if (!failing) report(error);
        failing = true;
      }
      await sleep(seconds * 1000, undefined, { signal: stop.signal }).catch(() => {});
    }
  })();
  return () => {
    stop.abort();
    return loop;
  };
}
