/**
 * Writes a backup of all that Tapwell owns, while servers and commands go on working. It changes
 * nothing in the database, and does not even migrate it, so it can precede an upgrade.
 */
import { type FileHandle, open, realpath, stat } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import type pg from 'pg';
import { isDiskFull, messageOf, TapwellError } from '../base/errors.js';
import { identifier, join as joinSql, sql } from '../base/sql.js';
import { openTemporaryFolder } from '../base/temporary.js';
import { counted } from '../base/words.js';
import { copySelect } from '../db/copy-out.js';
import { findSchemaVersion } from '../db/migrate.js';
import { ArchiveReader, ArchiveWriter } from './archive.js';
import { estimateRows, listAttachments, listInPlace } from './inventory.js';
import { saveJobFiles } from './job-files.js';
import { MANIFEST, type Report, reportOf, type SavedTable, SUMMARY, TABLES } from './manifest.js';
import { moveDurably } from './move.js';
import { type Watch, withSession } from './session.js';
import { openSnapshot, type Snapshot } from './snapshot.js';

export interface BackupOptions extends Watch {
  /** The folder that has a folder of results for each database. */
  readonly resultsDir: string;
}

/** The file appears at `path` only when it is whole, so an earlier backup there survives a failure. */
export async function backUp(pool: pg.Pool, path: string, options: BackupOptions): Promise<Report> {
  if ((await findSchemaVersion(pool)) === undefined) {
    throw new TapwellError('not-found', 'Tapwell has never used this database.', {
      hint: 'There is nothing to back up; check --data-dir and --database-url.',
    });
  }
  const target = await checkTarget(pool, path);
  try {
    const drafts = await openTemporaryFolder(dirname(target), '.tapwell-backup-');
    try {
      for (;;) {
        const draft = join(drafts.directory, 'unfinished');
        const file = await open(draft, 'w', 0o600);
        const report = await write(pool, file, options).finally(() => file.close());
        if (report === undefined) continue;
        await moveDurably(draft, target);
        return report;
      }
    } finally {
      await drafts.remove();
    }
  } catch (cause) {
    if (!isDiskFull(cause)) throw cause;
    throw new TapwellError('storage-full', `Cannot write ${path}: ${messageOf(cause)}.`, {
      hint: 'No backup was made.',
      cause,
    });
  }
}

/** Returns the real path of the file. It may replace only an earlier backup of the same database. */
async function checkTarget(pool: pg.Pool, path: string): Promise<string> {
  const refuse = (reason: string, hint: string) => new TapwellError('conflict', reason, { hint });
  const found = await stat(path).catch(() => undefined);
  if (found?.isDirectory() || /[/\\]$/.test(path) || path === '') {
    const example = join(path, 'archive.tar');
    throw refuse(`A backup is one file, and not a folder.`, `Name a file, such as ${example}.`);
  }
  if (found === undefined) {
    const folder = dirname(resolve(path));
    if ((await stat(folder).catch(() => undefined))?.isDirectory()) return resolve(path);
    throw refuse(`There is no folder ${folder}.`, 'Create it, or choose another.');
  }
  if (!found.isFile()) throw refuse(`${path} is not an ordinary file.`, 'Choose another name.');
  if (found.size > 0) {
    const earlier = await ArchiveReader.open(path);
    const label = await earlier.label().finally(() => earlier.close());
    const { rows } = await pool.query<{ id: string }>('SELECT id FROM tapwell.installation');
    if (label?.installation !== rows[0]!.id) {
      const what = label ? 'a backup of another database' : 'not a backup';
      throw refuse(`${path} exists already, and is ${what}.`, 'Remove it, or choose another name.');
    }
  }
  return realpath(path);
}

/** Returns undefined if the backup has to start again. */
function write(pool: pg.Pool, file: FileHandle, options: BackupOptions) {
  return withSession(pool, async (client): Promise<Report | undefined> => {
    const snapshot = await openSnapshot(client, options);
    const { installationId, manifest } = snapshot;
    const archive = await ArchiveWriter.start(file, installationId);
    await archive.addJson(MANIFEST, manifest);

    // The files come before the tables, because the snapshot does not keep them from being removed.
    const results = join(options.resultsDir, installationId);
    const missing = await saveJobFiles([client, pool], results, archive, options);
    if (missing === undefined) return undefined;

    const expected = await estimateRows(client, snapshot.tables);
    let saved = 0;
    const onRows = (count: number) =>
      options.onProgress?.('Saving tables', Math.min(1, (saved += count) / expected));
    const rows = [];
    for (const [at, table] of manifest.tables.entries()) {
      rows.push(await saveRows(client, table, archive, TABLES + at, onRows));
    }
    const summary = { rows, deletedJobs: [...missing.deletedJobs] };
    await archive.addJson(SUMMARY, summary);
    await archive.finish();

    const warnings = await listOmissions(client, snapshot);
    if (missing.damagedJobs.size > 0) {
      const jobs = [...missing.damagedJobs];
      warnings.push(`${results} has lost files of ${counted(jobs.length, 'job')}: ${some(jobs)}.`);
    }
    return reportOf(manifest, summary, warnings);
  });
}

async function saveRows(
  client: pg.ClientBase,
  { name, columns }: SavedTable,
  archive: ArchiveWriter,
  member: string,
  onRows: (count: number) => void,
): Promise<number> {
  const list = joinSql(columns.map((column) => identifier(column)));
  const select = sql`SELECT ${list} FROM ONLY ${identifier(...name)}`;
  let rows = 0;
  await archive.add(member, async () => {
    const batches = copySelect(client, select, { format: 'text' });
    for await (const { bytes, count, starts, ends } of batches) {
      for (let row = 0; row < count; row++) archive.write(bytes, starts[row], ends[row]);
      rows += count;
      onRows(count);
      await archive.drain();
    }
  });
  return rows;
}

async function listOmissions(client: pg.ClientBase, { tables }: Snapshot): Promise<string[]> {
  const warnings = [];
  const inPlace = await listInPlace(client);
  if (inPlace.length > 0) {
    warnings.push(
      `The backup has the metadata but not the rows of ${counted(inPlace.length, 'table')} published in place: ${some(inPlace)}. Back up such tables yourself.`,
    );
  }
  const attached = await listAttachments(client, tables);
  if (attached.length > 0) warnings.push(`The backup does not hold ${some(attached)}.`);
  return warnings;
}

function some(names: readonly string[], most = 10): string {
  const more = names.length > most ? ` and ${names.length - most} more` : '';
  return names.slice(0, most).join(', ') + more;
}
