/** Loads a command's settings, opens its database, and handles the signals that stop it. */
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { Command } from 'commander';
import { TapwellError } from '../base/errors.js';
import { loadSettings } from '../config/load.js';
import type { Settings } from '../config/settings.js';
import { cancelOnAbort } from '../db/cancel.js';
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

/** Pass `connectDatabase` as `open` for a command that must not migrate the database. */
export async function withDatabase<Value>(
  command: Command,
  work: (context: CommandContext) => Promise<Value>,
  open = openDatabase,
): Promise<Value> {
  const settings = settingsOf(command);
  const signal = stopSignal(settings);
  const isNew = settings.databaseUrl === undefined && isNewDataDirectory(settings);
  const database = await open({ ...settings, temporary: false });
  if (isNew) console.error(createdMessage(settings));
  cancelOnAbort(database.pool, signal);
  try {
    signal.throwIfAborted();
    return await work({ ...database, settings, signal });
  } catch (error) {
    throw signal.aborted ? signal.reason : error;
  } finally {
    await database.close();
  }
}

/** A folder that was prepared for the embedded database is new until that database is in it. */
export function isNewDataDirectory({ dataDir, databaseUrl }: Settings): boolean {
  return !existsSync(join(dataDir, databaseUrl === undefined ? 'postgres.json' : ''));
}

/** The default directory depends on where a command is run, so a new one is often a mistake. */
export function createdMessage({ dataDir }: Settings): string {
  return `Created a new data directory: ${dataDir}`;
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
  // A write past the file size limit should fail, but the lock library's handler would end us.
  process.on('SIGXFSZ', () => {});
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
