/** Opens a server's data directory and database, after creating them if they are temporary. */
import type { Teardown } from '../base/teardown.js';
import type { Settings } from '../config/settings.js';
import { openTemporaryDatabase } from '../db/cluster-cache.js';
import { openDataDirectory, recordFormat } from '../db/data-directory.js';
import { openDatabase } from '../db/open-database.js';
import { temporaryDirectory } from '../db/temporary-data-directory.js';

/** The settings that it returns name the directory that is in use. */
export async function openStorage(given: Settings, teardown: Teardown) {
  const dataDir = given.temporary ? await temporaryDirectory(teardown) : given.dataDir;
  const settings = { ...given, dataDir };
  await openDataDirectory(settings.dataDir);
  const isThrownAway = settings.temporary && settings.databaseUrl === undefined;
  const database = await (isThrownAway ? openTemporaryDatabase : openDatabase)(settings);
  teardown.add(() => database.close());
  await recordFormat(settings.dataDir);
  return { settings, database };
}
