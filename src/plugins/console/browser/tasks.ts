/**
 * Tracks the requests that the user is waiting for. The Cancel button aborts them, which makes the
 * service stop their queries.
 */
import { byId } from './dom.js';
import { showError, showStatus } from './messages.js';

export class Tasks {
  readonly #running = new Map<string, AbortController>();
  readonly #cancel = byId('cancel');

  constructor() {
    this.#cancel.onclick = () => {
      for (const controller of this.#running.values()) controller.abort();
    };
  }

  /**
   * Runs a task, and aborts any earlier one of its kind. `onFailure` is also called on a cancel.
   */
  async run(
    kind: string,
    work: (signal: AbortSignal) => Promise<void>,
    onFailure?: () => void,
  ): Promise<void> {
    const controller = new AbortController();
    const isCurrent = () => this.#running.get(kind) === controller;
    this.#running.get(kind)?.abort();
    this.#running.set(kind, controller);
    this.#showBusy();
    try {
      await work(controller.signal);
    } catch (error) {
      if (!isCurrent()) return;
      if (controller.signal.aborted) showStatus(`The ${kind} was cancelled.`);
      else showError(error);
      onFailure?.();
    } finally {
      if (isCurrent()) this.#running.delete(kind);
      this.#showBusy();
    }
  }

  #showBusy(): void {
    const busy = this.#running.size > 0;
    if (!busy && document.activeElement === this.#cancel) byId('run').focus();
    this.#cancel.hidden = !busy;
    byId('query').classList.toggle('busy', busy);
  }
}
