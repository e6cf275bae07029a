/**
 * Loads a backup into an empty database, in one transaction.
 *
 * The database is first migrated only as far as the one that was backed up, so that the saved rows
 * fit its tables. It is then upgraded like any other. So a new migration needs no change here.
 */
import { mkdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import type pg from 'pg';
import { codeOf, messageOf, TapwellError } from '../base/errors.js';
import { identifier, sql } from '../base/sql.js';
import { openTemporaryFolder } from '../base/temporary.js';
import { setUpCatalog } from '../db/catalog/set-up.js';
import { grantUserTables } from '../db/catalog/user-tables.js';
import { migrate, migrateTo, schemaVersion } from '../db/migrate.js';
import { type DatabaseSettings, setUpQueryRole } from '../db/open-database.js';
import { SET_UP_LOCK } from '../db/set-up-lock.js';
import type { Job } from '../uws/job.js';
import { requeueJob } from '../uws/leases.js';
import { deleteJob, JOB_COLUMNS } from '../uws/store.js';
import { ArchiveReader } from './archive.js';
import { fitCatalog } from './fit-catalog.js';
import { rebindIdentities } from './identities.js';
import { restoreJobFiles } from './job-files.js';
import { loadTables } from './load.js';
import {
  MANIFEST,
  type Manifest,
  type Report,
  reportOf,
  SUMMARY,
  type Summary,
} from './manifest.js';
import { moveDurably } from './move.js';
import { type Watch, withSession } from './session.js';
import { runSteps, stepsOf } from './steps.js';
import { clearTarget } from './target.js';

export interface Backup {
  readonly archive: ArchiveReader;
  readonly manifest: Manifest;
}

export interface RestoreOptions extends Watch, DatabaseSettings {
  /** The folder that has a folder of results for each database. */
  readonly resultsDir: string;
}

/** Opens a backup and checks all of it. The caller closes its archive. */
export async function openBackup(path: string, { onProgress }: Watch = {}): Promise<Backup> {
  const archive = await ArchiveReader.open(path);
  try {
    await archive.verify((fraction) => onProgress?.('Checking the backup', fraction));
    const manifest = await archive.readJson<Manifest>(MANIFEST);
    const latest = await schemaVersion();
    if (manifest.schemaVersion <= latest) return { archive, manifest };
    throw new TapwellError(
      'bad-file',
      `Tapwell ${manifest.release} wrote this backup at schema version ${manifest.schemaVersion}, and this release knows up to ${latest}.`,
      { hint: 'Upgrade Tapwell; nothing was changed.' },
    );
  } catch (error) {
    await archive.close();
    throw error;
  }
}

export function restore(pool: pg.Pool, backup: Backup, options: RestoreOptions): Promise<Report> {
  return withSession(pool, async (client) => {
    await client.query(sql`BEGIN ISOLATION LEVEL READ COMMITTED; ${SET_UP_LOCK}`);
    const role = await clearTarget(client, backup.manifest);
    await migrateTo(client, backup.manifest.schemaVersion);
    // The database has a new id, so its servers cannot remove the results of the original.
    const { rows } = await client.query<{ id: string }>(
      'UPDATE tapwell.installation SET query_role = $1, query_password = $2 RETURNING id',
      [role?.name, role?.password],
    );
    const drafts = await openTemporaryFolder(options.resultsDir, '.restore-');
    try {
      const results = join(drafts.directory, 'results');
      await mkdir(results);
      const report = await fill(client, backup, results, options);
      options.signal?.throwIfAborted();
      // The files come first, because a job must never name a file that is not there.
      await moveDurably(results, join(options.resultsDir, rows[0]!.id));
      await client.query('SET LOCAL synchronous_commit = on; COMMIT');
      return report;
    } finally {
      await drafts.remove();
    }
  }).catch((cause: unknown) => {
    if (codeOf(cause) !== '42501') throw cause;
    throw new TapwellError('bad-setting', `Cannot restore: ${messageOf(cause)}.`, {
      hint: 'The database user needs CREATE on the database; nothing was changed.',
      cause,
    });
  });
}

async function fill(
  client: pg.ClientBase,
  { archive, manifest }: Backup,
  results: string,
  options: RestoreOptions,
): Promise<Report> {
  await restoreJobFiles(archive, results, options);
  const { created, rows } = await loadTables(client, archive, manifest, options);
  const summary = await archive.readJson<Summary>(SUMMARY);
  if (!isDeepStrictEqual(rows, summary.rows)) throw archive.damaged();

  // An index may call one of Tapwell's functions, which exist only after the last migration.
  const postponed = await runSteps(client, stepsOf(created), options);
  for (const { name } of manifest.tables) await client.query(sql`ANALYZE ${identifier(...name)}`);
  await migrate(client);
  const skipped = await runSteps(client, postponed, options);
  for (const name of new Set(postponed.map(({ table }) => table.name))) {
    await client.query(sql`ANALYZE ${identifier(...name)}`);
  }

  await settleJobs(client, summary, results);
  await rebindIdentities(client, manifest.identities);
  await setUpQueryRole(client, options);
  const warnings = [
    ...skipped.map((step) => `Skipped \`${step.sql}\`: ${step.failure}.`),
    ...(await fitCatalog(client)),
  ];
  await grantUserTables(client);
  await setUpCatalog(client, false);
  return reportOf(manifest, summary, warnings);
}

/** Removes the jobs that were deleted during the backup, and queues those that were running. */
async function settleJobs(client: pg.ClientBase, { deletedJobs }: Summary, results: string) {
  for (const id of deletedJobs) {
    const [job] = await deleteJob(client, id);
    for (const file of job?.files ?? []) await rm(join(results, file), { force: true });
  }
  const { rows } = await client.query<Job & { lease: string }>(
    `SELECT ${JOB_COLUMNS}, lease FROM tapwell.jobs WHERE phase = 'EXECUTING'`,
  );
  for (const job of rows) await requeueJob(client, { job, lease: job.lease });
}
