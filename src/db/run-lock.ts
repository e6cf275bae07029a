/** Keeps two runs of a long command apart, with an advisory lock that lasts across transactions. */
import type pg from 'pg';
import { codeOf, TapwellError } from '../base/errors.js';
import { LOCK_NOT_AVAILABLE } from './catalog/locks.js';

/**
 * Runs `work` while holding the lock, or throws the sentence `busy`. It waits briefly, because a run
 * that was just killed holds the lock until PostgreSQL notices the lost connection.
 */
export async function withRunLock<Value>(
  pool: pg.Pool,
  key: string,
  busy: string,
  work: () => Promise<Value>,
): Promise<Value> {
  const client = await pool.connect();
  try {
    await client.query(`SET lock_timeout = '3s'; SET idle_session_timeout = 0`);
    await client
      .query('SELECT pg_advisory_lock(hashtextextended($1, 0))', [key])
      .catch((cause: unknown) => {
        throw codeOf(cause) === LOCK_NOT_AVAILABLE
          ? new TapwellError('conflict', busy, { cause })
          : cause;
      });
    return await work();
  } finally {
    // Closing the session also releases the lock, but we could not tell when that has happened.
    await client.query('SELECT pg_advisory_unlock_all()').catch(() => {});
    client.release(true);
  }
}
