/** Runs the one long transaction of a backup or a restore on a connection of its own. */
import type pg from 'pg';

export interface Watch {
  readonly signal?: AbortSignal;
  /** Reports what is being done, and the share that is done where that is known. */
  readonly onProgress?: (activity: string, fraction?: number) => void;
}

/**
 * These settings keep the rows in their order, and make row security an error in place of missing
 * rows. The pool has already fixed the text forms of values, and removed the timeouts.
 */
const SESSION = `
  SET synchronize_seqscans = off; SET max_parallel_workers_per_gather = 0;
  SET lc_monetary = 'C'; SET row_security = off`;

/** The connection is closed afterwards, which rolls back whatever `work` has not committed. */
export async function withSession<Value>(
  pool: pg.Pool,
  work: (client: pg.ClientBase) => Promise<Value>,
): Promise<Value> {
  const client = await pool.connect();
  try {
    await client.query(SESSION);
    return await work(client);
  } finally {
    client.release(true);
  }
}
