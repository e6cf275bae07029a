/** Waits that end at a release, after their time, or when their request or job is given up. */
export class Holds {
  readonly #ends = new Set<() => void>();

  wait(signal: AbortSignal, ms?: number): Promise<void> {
    return new Promise((resolve) => {
      const end = () => {
        clearTimeout(timer);
        signal.removeEventListener('abort', end);
        this.#ends.delete(end);
        resolve();
      };
      const timer = ms === undefined ? undefined : setTimeout(end, ms);
      signal.addEventListener('abort', end);
      this.#ends.add(end);
      if (signal.aborted) end();
    });
  }

  release(): void {
    for (const end of this.#ends) end();
  }
}
