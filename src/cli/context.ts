/** What every command shares: its settings, its database and the signals that stop it. */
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

/** `given` are the command's own flags that are settings too. */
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
 * From now on a signal no longer ends the process, which would leave the embedded PostgreSQL
 * running. Repeats are ignored: under npm, one Ctrl-C arrives twice. Only a database that
 * does not answer can hold up the stop for long, and then the process ends all the same.
 */
export function stopSignal({ limits }: Settings): AbortSignal {
  const controller = new AbortController();
  for (const name of ['SIGINT', 'SIGTERM', 'SIGHUP']) {
    process.on(name, () => controller.abort(new TapwellError('aborted', 'Interrupted.')));
  }
  const patience = limits.drainSeconds + 6 * limits.databaseSeconds;
  controller.signal.addEventListener('abort', () => {
    setTimeout(
      () => {
        console.error(
          `tapwell: Stopped without the database, which did not answer in ${patience} s.`,
        );
        process.exit(1);
      },
      Math.min(patience * 1000, MAX_TIMER_MS),
    ).unref();
  });
  return controller.signal;
}
