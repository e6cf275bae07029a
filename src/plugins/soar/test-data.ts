/** Builds a local archive from what a client's test gives the server: a list of files or a folder. */
import { existsSync } from 'node:fs';
import { realpath } from 'node:fs/promises';
import type pg from 'pg';
import type { Settings } from '../../config/settings.js';
import { findPublished } from '../../db/catalog/store.js';
import { inTransaction } from '../../db/pool.js';
import { Archive } from './archive/archive.js';
import { deriveTables } from './archive/derive.js';
import { PUBLIC_FILES } from './archive/tables.js';
import { countHeld } from './files/held.js';
import { scanFolder } from './files/scan.js';

/** Derives the item views and the rest, if a test has given `soar.v_public_files`. */
export async function deriveFromTestTables(pool: pg.Pool): Promise<void> {
  if ((await findPublished(pool, PUBLIC_FILES))?.origin !== 'test') return;
  await inTransaction(pool, async (client) => {
    const archive = await Archive.open(client);
    await archive.removeGenerated();
    await deriveTables(archive);
  });
}

/**
 * Scans `soar.filesDir`, unless it is a cache or goes with the demo. It also leaves alone a lasting
 * archive that has a catalogue of its own, whose unlisted files were not meant to be served.
 */
export async function scanTestFolder(pool: pg.Pool, settings: Settings): Promise<void> {
  const { filesDir, upstreamUrl } = settings.soar;
  if (filesDir === undefined || !existsSync(filesDir) || upstreamUrl || settings.demo) return;
  const folder = await realpath(filesDir);
  const isOurs =
    (await findPublished(pool, PUBLIC_FILES))?.origin === 'test' ||
    (await countHeld(pool)).some((holding) => holding.folder === folder) ||
    !(await inTransaction(pool, async (client) => (await Archive.open(client)).hasRealRows()));
  if (isOurs) await scanFolder(pool, folder);
}
