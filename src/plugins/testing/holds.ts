/** Pauses requests and jobs until a test releases them, their time is up, or they are aborted. */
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
