/**
 * Shares the embedded PostgreSQL among the commands that use one data directory.
 *
 * Each command holds one connection open, called its keeper, and these connections act as a
 * reference count. The last command to exit stops the cluster, and a killed command stops counting
 * by itself. If the cluster dies, the commands lose their connections and restart it.
 */
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { codeOf, messageOf, TapwellError } from '../../base/errors.js';
import { openDataDirectory, recordFormat } from '../data-directory.js';
import { refuseNewerSchema } from '../migrate.js';
import { Cluster, clusterDirectory } from './cluster.js';
import { findPrograms } from './programs.js';

const KEEPER = 'tapwell keeper';
const RETRY_MS = 250;
const CONNECT_MS = 60_000;

export interface Embedded {
  readonly url: string;
  release(): Promise<void>;
}

/**
 * Starts the cluster or joins a running one. An `exclusive` directory is new and used only by this
 * process, so it needs no lock and its cluster is always stopped on release.
 */
export async function useEmbedded(
  directory: string,
  { durable = true, exclusive = false } = {},
): Promise<Embedded> {
  const format = await openDataDirectory(directory);
  const programs = await findPrograms(clusterDirectory(directory));
  if ((format.postgresMajor ?? programs.major) !== programs.major) {
    throw new TapwellError(
      'bad-setting',
      `The data directory ${directory} belongs to PostgreSQL ${format.postgresMajor}, and this Tapwell embeds ${programs.major}.`,
      {
        hint: 'Run `tapwell backup` with the release that wrote it, and `tapwell restore` with this one into a new directory; nothing was changed.',
      },
    );
  }
  await refuseNewerSchema(format.schemaVersion ?? 0);
  const cluster = new Cluster(programs, directory);
  const exclusively = <Value>(work: () => Promise<Value>) =>
    exclusive ? work() : withLock(directory, work);

  let keeper: pg.Client;
  let released = false;
  let restarting: Promise<void> | undefined;

  async function attach(): Promise<string> {
    await recordFormat(directory, { postgresMajor: programs.major });
    for (let deadline; ;) {
      const url = await cluster.ensureRunning({ durable });
      deadline ??= Date.now() + CONNECT_MS;
      const client = new pg.Client({
        connectionString: url,
        application_name: KEEPER,
        connectionTimeoutMillis: CONNECT_MS,
      });
      try {
        await client.on('error', () => {}).connect();
      } catch (cause) {
        // Retry while the cluster is recovering or stopping. A wrong password is final.
        if (Date.now() >= deadline || codeOf(cause) === '28P01') {
          const reason = `Cannot connect to the embedded PostgreSQL: ${messageOf(cause)}.`;
          throw new TapwellError('database-unavailable', reason, { cause });
        }
        await sleep(RETRY_MS);
        continue;
      }
      keeper = client.once('end', () => void (restarting = restart()));
      return url;
    }
  }

  async function restart(): Promise<void> {
    while (!released) {
      await sleep(RETRY_MS);
      if (released || (await exclusively(attach).catch(() => false))) return;
    }
  }

  async function detach(): Promise<void> {
    const others = await keeper
      .query(
        'SELECT FROM pg_stat_activity WHERE application_name = $1 AND pid <> pg_backend_pid()',
        [KEEPER],
      )
      .catch(() => undefined);
    await keeper.end();
    if (exclusive || !others?.rowCount) await cluster.stop();
  }

  return {
    url: await exclusively(attach),
    async release() {
      released = true;
      await restarting;
      await exclusively(detach);
    },
  };
}

async function withLock<Value>(directory: string, work: () => Promise<Value>): Promise<Value> {
  // The package is imported late, because it installs signal handlers to remove its locks.
  const { lock } = await import('proper-lockfile');
  const unlock = await lock(directory, {
    lockfilePath: join(directory, 'lock'),
    stale: 10_000,
    retries: { retries: 6000, factor: 1, minTimeout: 100 },
    // The lock is lost only if we stall for ten seconds. PostgreSQL's own lock still protects it.
    onCompromised: () => {},
  });
  try {
    return await work();
  } finally {
    await unlock().catch(() => {});
  }
}
