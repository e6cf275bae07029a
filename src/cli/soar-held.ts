/**
 * Describes the SOAR files that are held. `tapwell status` does not start an embedded database, so
 * each sync or scan also leaves the description in the data directory.
 */
import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { counted, sizeOf } from '../base/words.js';
import type { Queryable } from '../db/pool.js';
import { countHeld } from '../plugins/soar/files/held.js';
import type { CommandContext } from './context.js';

const SUMMARY = 'soar-files.txt';

/** Returns a phrase for each kind of held file, such as `30 files (1.2 GB) synced`. */
export async function describeHeld(database: Queryable): Promise<string[]> {
  return (await countHeld(database)).map(
    ({ origin, folder, count, bytes }) =>
      `${counted(count, 'file')} (${sizeOf(bytes)}) ${origin}${folder && ` in ${folder}`}`,
  );
}

/** Never throws, so that it cannot hide the error of the command that it follows. */
export async function saveHeldSummary({ pool, settings }: CommandContext): Promise<void> {
  if (settings.databaseUrl !== undefined) return;
  await describeHeld(pool)
    .then((phrases) => writeFile(join(settings.dataDir, SUMMARY), phrases.join('\n')))
    .catch(() => {});
}

export async function readHeldSummary(dataDir: string): Promise<string[]> {
  const text = await readFile(join(dataDir, SUMMARY), 'utf8').catch(() => '');
  return text ? text.split('\n').map((phrase) => `${phrase}, at the last sync or scan`) : [];
}
