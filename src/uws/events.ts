/** Tells this server's workers and blocked requests about phase changes on any server. */
import { createHash } from 'node:crypto';
import { EventEmitter } from 'node:events';

const ANY_JOB = Symbol('any job');

/** `undefined` means that changes may have been missed. */
type Change = { readonly phase: string } | undefined;

export class JobEvents {
  readonly #emitter = new EventEmitter().setMaxListeners(0);

  /** Dispatches a NOTIFY payload from the trigger on the jobs table. */
  notify(payload: string | undefined): void {
    if (payload === undefined) {
      for (const name of this.#emitter.eventNames()) this.#emitter.emit(name, undefined);
      return;
    }
    const [digest = '', phase = ''] = payload.split(' ');
    this.#emitter.emit(ANY_JOB, { phase });
    this.#emitter.emit(`job ${digest}`, { phase });
  }

  /**
   * Subscribes to one job, or to all if `id` is undefined. Returns a function that unsubscribes.
   */
  subscribe(id: string | undefined, listener: (change: Change) => void): () => void {
    const name =
      id === undefined ? ANY_JOB : `job ${createHash('sha256').update(id).digest('hex')}`;
    this.#emitter.on(name, listener);
    return () => this.#emitter.off(name, listener);
  }
}
