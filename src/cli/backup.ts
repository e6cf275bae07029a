/** Defines `tapwell backup` and `tapwell restore`. */
import { existsSync } from 'node:fs';
import { stat } from 'node:fs/promises';
import { join } from 'node:path';
import type { Command } from 'commander';
import type { Report } from '../backup/manifest.js';
import { TapwellError } from '../base/errors.js';
import { counted, sizeOf } from '../base/words.js';
import { openDataDirectory, recordFormat, resultsDirOf } from '../db/data-directory.js';
import { clusterDirectory } from '../db/embedded/cluster.js';
import { connectDatabase, recordSchemaVersion } from '../db/open-database.js';
import { settingsOf, withDatabase } from './context.js';
import { Progress } from './progress.js';
import { printWarnings } from './report.js';

export function addBackupCommands(program: Command): void {
  program
    .command('backup')
    .summary('save tables, metadata, jobs and results in one file')
    .description('Save all that Tapwell owns in one file. The server may keep running.')
    .argument('<path>', 'the file to write')
    .action(runBackup);

  program
    .command('restore')
    .summary('fill a new data directory or an empty database from a backup')
    .description('Check a backup, and load it into a new data directory or an empty database.')
    .argument('<path>', 'a file that `tapwell backup` wrote')
    .action(runRestore);
}

async function runBackup(path: string, _: unknown, command: Command): Promise<void> {
  const settings = settingsOf(command);
  const { dataDir, databaseUrl, soar } = settings;
  if (databaseUrl === undefined && !existsSync(clusterDirectory(dataDir))) {
    throw new TapwellError('not-found', `There is no database in ${dataDir}.`, {
      hint: "Give the server's --data-dir or --database-url.",
    });
  }
  const { backUp } = await import('../backup/back-up.js');
  const progress = new Progress();
  const onProgress = progress.show.bind(progress);
  const report = await withDatabase(
    command,
    ({ pool, signal }) =>
      backUp(pool, path, { resultsDir: resultsDirOf(settings), signal, onProgress }),
    connectDatabase,
  ).finally(() => progress.end());

  console.log(`Backed up ${contentsOf(report)} to ${path} (${sizeOf((await stat(path)).size)}).`);
  printWarnings(report.warnings);
  const soarFiles = soar.filesDir ?? join(dataDir, 'soar-files');
  if (existsSync(soarFiles)) {
    printWarnings([`The backup does not hold the SOAR data files in ${soarFiles}.`]);
  }
}

async function runRestore(path: string, _: unknown, command: Command): Promise<void> {
  const settings = settingsOf(command);
  const { openBackup, restore } = await import('../backup/restore.js');
  const progress = new Progress();
  const onProgress = progress.show.bind(progress);
  // The backup is checked first, so that a damaged one does not even create a data directory.
  const backup = await openBackup(path, { onProgress }).finally(() => progress.end());
  try {
    const report = await withDatabase(
      command,
      async ({ pool, signal }) => {
        await openDataDirectory(settings.dataDir);
        const options = { ...settings, resultsDir: resultsDirOf(settings), signal, onProgress };
        const done = await restore(pool, backup, options);
        await recordFormat(settings.dataDir);
        await recordSchemaVersion(settings);
        return done;
      },
      connectDatabase,
    ).finally(() => progress.end());
    const time = report.time.slice(0, 19).replace('T', ' ');
    console.log(`Restored ${contentsOf(report)}, as they were at ${time} UTC.`);
    if (settings.databaseUrl !== undefined) {
      console.log(`The data directory is ${settings.dataDir}; give the server the same one.`);
    }
    printWarnings(report.warnings);
  } finally {
    await backup.archive.close();
  }
}

function contentsOf({ tables, rows, jobs }: Report): string {
  return `${counted(tables, 'table')} (${counted(rows, 'row')}) and ${counted(jobs, 'job')}`;
}
