/** Holds one query's database connection, cancels its statement on abort, and releases it. */
import pg from 'pg';
import { type Sql, sql, trusted } from '../base/sql.js';
import { cancelAndClose } from '../db/cancel.js';
import { copyOut, type Probe } from '../db/copy-out.js';
import type { OutputFormat, RowBatch } from '../formats/write/writer.js';

export class Session {
  readonly client: pg.PoolClient;
  readonly #signal: AbortSignal;
  readonly #transactional: boolean;
  #state: 'idle' | 'copying' | 'released' = 'idle';

  /** `transactional` says that the query opens a transaction, to be rolled back at the end. */
  constructor(client: pg.PoolClient, signal: AbortSignal, transactional: boolean) {
    this.client = client;
    this.#signal = signal;
    this.#transactional = transactional;
    signal.addEventListener('abort', this.#abandon);
    if (signal.aborted) this.#abandon();
  }

  /**
   * Streams the rows of `select`. The connection returns to the pool as soon as the last row has
   * been read, however slowly the client then takes it.
   */
  async *copy(
    select: Sql,
    format: OutputFormat['copyFormat'],
    maxRowBytes: number,
    probes: readonly Probe[],
  ): AsyncGenerator<RowBatch, void> {
    this.#signal.throwIfAborted();
    this.#state = 'copying';
    try {
      yield* copyOut(
        this.client,
        sql`COPY (${select}) TO STDOUT (FORMAT ${trusted(format)})`,
        format,
        maxRowBytes,
        probes,
      );
    } catch (error) {
      // The statement is over, so there is nothing to cancel.
      if (this.#state === 'copying' && error instanceof pg.DatabaseError) this.#state = 'idle';
      throw this.#signal.aborted ? this.#signal.reason : error;
    }
    if (this.#state === 'copying') this.#state = 'idle';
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
