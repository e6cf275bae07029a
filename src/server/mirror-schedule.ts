/**
 * Refreshes the mirrors in the background of a server. The time of each one's last run is kept in
 * the database, so a restart or a second server neither repeats a refresh nor puts it off.
 */
import type pg from 'pg';
import type { Logger } from '../base/log.js';
import { repeat } from '../base/teardown.js';
import type { Settings } from '../config/settings.js';
import { cancelOnAbort } from '../db/cancel.js';
import { createPool } from '../db/pool.js';
import { Batch, type Reporter } from '../publish/mirror/batch.js';
import { refreshMirrors } from '../publish/mirror/refresh.js';
import { MIRROR_PROFILES } from './mirror-profiles.js';

const LONGEST_CHECK_INTERVAL = 60;

/** Starts the schedule, and returns the step that stops it and interrupts a running refresh. */
export function scheduleRefreshes(
  databaseUrl: string,
  { mirror, limits }: Settings,
  log: Logger,
): () => Promise<void> {
  const { refreshSeconds: olderThan = Infinity, logins } = mirror;
  // With its own pool, a refresh takes no connection from the jobs, and can be cancelled alone.
  const timeoutSeconds = limits.databaseSeconds;
  const pool = createPool(databaseUrl, { size: 4, name: 'tapwell mirror', timeoutSeconds });
  const stopping = new AbortController();
  const { signal } = stopping;
  cancelOnAbort(pool, signal);

  const batch = new Batch(pool, reporterTo(log), signal);
  const options = { olderThan, logins, profiles: MIRROR_PROFILES };
  const stopLoop = repeat(
    Math.min(LONGEST_CHECK_INTERVAL, olderThan / 2),
    () => withScheduleLock(pool, () => refreshMirrors(batch, options)),
    (error) => {
      if (!signal.aborted) log.warn({ err: error }, 'cannot refresh the mirrors');
    },
  );
  return async () => {
    stopping.abort();
    await stopLoop();
    await pool.end();
  };
}

function reporterTo(log: Logger): Reporter {
  return {
    note: (table, note) => log.info({ table, note }, 'refreshing a mirror'),
    finished: (table, { rows, fetched }) =>
      log.info({ table, rows, fetched }, 'refreshed a mirror'),
    failed: (table, error) => log.warn({ table, err: error }, 'cannot refresh a mirror'),
  };
}

/** Runs `work` under a session's advisory lock, or does nothing if the lock is taken. */
async function withScheduleLock(pool: pg.Pool, work: () => Promise<unknown>) {
  const client = await pool.connect();
  try {
    await client.query('SET idle_session_timeout = 0');
    const { rowCount } = await client.query(
      `SELECT WHERE pg_try_advisory_lock(hashtextextended('tapwell refresh mirrors', 0))`,
    );
    if (rowCount === 1) await work();
  } finally {
    await client.query('SELECT pg_advisory_unlock_all()').catch(() => {});
    client.release(true);
  }
}
