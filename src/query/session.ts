/** Holds one query's database connection, cancels its statement on abort, and releases it. */
import pg from 'pg';
import { cancelAndClose } from '../db/cancel.js';
import type { RowBatch } from '../formats/write/writer.js';

export class Session {
  readonly client: pg.PoolClient;
  readonly #signal: AbortSignal;
  readonly #transactional: boolean;
  #state: 'idle' | 'streaming' | 'released' = 'idle';

  /** `transactional` says that the query opens a transaction, to be rolled back at the end. */
  constructor(client: pg.PoolClient, signal: AbortSignal, transactional: boolean) {
    this.client = client;
    this.#signal = signal;
    this.#transactional = transactional;
    signal.addEventListener('abort', this.#abandon);
    if (signal.aborted) this.#abandon();
  }

  /**
   * Streams the rows that `read` asks for. The connection returns to the pool as soon as the last row has
   * been read, however slowly the client then takes it.
   */
  async *stream(
    read: (client: pg.PoolClient) => AsyncIterable<RowBatch>,
  ): AsyncGenerator<RowBatch, void> {
    this.#signal.throwIfAborted();
    this.#state = 'streaming';
    try {
      yield* read(this.client);
    } catch (error) {
      // The statement is over, so there is nothing to cancel.
      if (this.#state === 'streaming' && error instanceof pg.DatabaseError) this.#state = 'idle';
      throw this.#signal.aborted ? this.#signal.reason : error;
    }
    if (this.#state === 'streaming') this.#state = 'idle';
    await this.release();
  }

  /**
   * Releases the connection, and is safe to call again. The pool itself drops a lost connection.
   */
  async release(): Promise<void> {
    if (this.#state !== 'idle') return this.#abandon();
    if (this.#transactional) await this.client.query('ROLLBACK').catch(this.#abandon);
    this.#returnToPool(false);
  }

  readonly #abandon = (): void => {
    if (this.#state !== 'released') cancelAndClose(this.client);
    this.#returnToPool(true);
  };

  #returnToPool(broken: boolean): void {
    if (this.#state === 'released') return;
    this.#state = 'released';
    this.#signal.removeEventListener('abort', this.#abandon);
    this.client.release(broken);
  }
}
