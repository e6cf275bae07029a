/**
 * Shares the embedded PostgreSQL among the commands that use one data directory.
 *
 * Each keeps one connection open. The last to leave stops the cluster, and a killed command drops
 * out by itself. If the cluster dies, the loss of that connection makes its keepers start it again.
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

/** An `exclusive` directory is new and ours alone: it needs no lock, and its cluster ends with us. */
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
      { hint: 'Use the release that wrote it; nothing was changed.' },
    );
  }
  await refuseNewerSchema(format.schemaVersion ?? 0);
  const cluster = new Cluster(programs, directory);
  const inTurn = <Value>(work: () => Promise<Value>) =>
    exclusive ? work() : withLock(directory, work);

  let keeper: pg.Client;
  let released = false;
  let reviving: Promise<void> | undefined;

  async function enter(): Promise<string> {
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
        // A cluster that is recovering or stopping refuses for a while; a wrong password for good.
        if (Date.now() >= deadline || codeOf(cause) === '28P01') {
          const reason = `Cannot connect to the embedded PostgreSQL: ${messageOf(cause)}.`;
          throw new TapwellError('database-unavailable', reason, { cause });
        }
        await sleep(RETRY_MS);
        continue;
      }
      keeper = client.once('end', () => void (reviving = revive()));
      return url;
    }
  }

  async function revive(): Promise<void> {
    while (!released) {
      await sleep(RETRY_MS);
      if (released || (await inTurn(enter).catch(() => false))) return;
    }
  }

  async function leave(): Promise<void> {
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
    url: await inTurn(enter),
    async release() {
      released = true;
      await reviving;
      await inTurn(leave);
    },
  };
}

async function withLock<Value>(directory: string, work: () => Promise<Value>): Promise<Value> {
  // Loaded only now, since it listens for signals in order to remove its locks.
  const { lock } = await import('proper-lockfile');
  const unlock = await lock(directory, {
    lockfilePath: join(directory, 'lock'),
    stale: 10_000,
    retries: { retries: 6000, factor: 1, minTimeout: 100 },
    // Only a process that stood still for ten seconds loses the lock; PostgreSQL has its own.
    onCompromised: () => {},
  });
  try {
    return await work();
  } finally {
    await unlock().catch(() => {});
  }
}
