/** Loads a command's settings, opens its database, and handles the signals that stop it. */
import type { Command } from 'commander';
import type pg from 'pg';
import { TapwellError } from '../base/errors.js';
import { loadSettings } from '../config/load.js';
import type { Settings } from '../config/settings.js';
import { cancelAndClose } from '../db/cancel.js';
import { type Database, openDatabase } from '../db/open-database.js';

const MAX_TIMER_MS = 2 ** 31 - 1;

interface CommonOptions {
  readonly dataDir?: string;
  readonly databaseUrl?: string;
  readonly queryDatabaseUrl?: string;
  readonly config?: string;
}

export interface CommandContext extends Database {
  readonly settings: Settings;
  /** Aborted by Ctrl-C or SIGTERM. */
  readonly signal: AbortSignal;
}

/** Loads the settings. `given` holds those of the command's own flags that are also settings. */
export function settingsOf(command: Command, given: Record<string, unknown> = {}): Settings {
  const { config, dataDir, databaseUrl, queryDatabaseUrl } =
    command.optsWithGlobals<CommonOptions>();
  return loadSettings({
    given: { dataDir, databaseUrl, queryDatabaseUrl, ...given },
    environment: process.env,
    file: config,
  });
}

export async function withDatabase<Value>(
  command: Command,
  work: (context: CommandContext) => Promise<Value>,
): Promise<Value> {
  const settings = settingsOf(command);
  const signal = stopSignal(settings);
  const database = await openDatabase({ ...settings, temporary: false });
  // A statement that is running, such as an index build, would not notice the signal.
  const busy = new Set<pg.PoolClient>();
  database.pool.on('acquire', (client) => busy.add(client));
  database.pool.on('release', (_, client) => busy.delete(client));
  signal.addEventListener('abort', () => busy.forEach(cancelAndClose));
  try {
    signal.throwIfAborted();
    return await work({ ...database, settings, signal });
  } catch (error) {
    throw signal.aborted ? signal.reason : error;
  } finally {
    await database.close();
  }
}

/**
 * Returns a signal that aborts on SIGINT, SIGTERM or SIGHUP. These then no longer kill the process,
 * which would leave the embedded PostgreSQL running. Repeats are ignored, because under npm one
 * Ctrl-C arrives twice. If an unresponsive database blocks the shutdown, the process exits after a
 * timeout.
 */
export function stopSignal({ limits }: Settings): AbortSignal {
  const controller = new AbortController();
  for (const name of ['SIGINT', 'SIGTERM', 'SIGHUP']) {
    process.on(name, () => controller.abort(new TapwellError('aborted', 'Interrupted.')));
  }
  const timeoutSeconds = limits.drainSeconds + 6 * limits.databaseSeconds;
  controller.signal.addEventListener('abort', () => {
    setTimeout(
      () => {
        console.error(
          `tapwell: Stopped without the database, which did not answer in ${timeoutSeconds} s.`,
        );
        process.exit(1);
      },
      Math.min(timeoutSeconds * 1000, MAX_TIMER_MS),
    ).unref();
  });
  return controller.signal;
}
