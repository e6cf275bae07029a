/** Shows the progress of a long command on standard error. */

/** On a terminal one line is rewritten in place. In a log file, a new line is added less often. */
const INTERVAL_MS = { terminal: 100, log: 2000 };
const CLEAR_LINE = '\r\x1b[K';

export class Progress {
  #shownAt = performance.now();
  #shown: string | undefined;

  /** `fraction` is the share of the activity that is done, where that is known. */
  show(activity: string, fraction?: number): void {
    const stream = process.stderr;
    const now = performance.now();
    const text = fraction === undefined ? activity : `${activity}: ${Math.floor(100 * fraction)}%`;
    const due = now - this.#shownAt >= INTERVAL_MS[stream.isTTY ? 'terminal' : 'log'];
    // An activity without a fraction is reported only once, so throttling must not skip it.
    const isNewActivity = fraction === undefined && (stream.isTTY || this.#shown !== undefined);
    if (text === this.#shown || !(due || isNewActivity)) return;
    const width = (stream.columns || Infinity) - 1;
    stream.write(stream.isTTY ? CLEAR_LINE + text.slice(-width) : `${text}\n`);
    [this.#shown, this.#shownAt] = [text, now];
  }

  end(): void {
    if (process.stderr.isTTY && this.#shown !== undefined) process.stderr.write(CLEAR_LINE);
  }
}
