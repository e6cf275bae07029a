/**
 * Fits the embedded PostgreSQL's settings to the machine's memory and cores. They are worked out at
 * each start, since a data directory may move to a smaller machine.
 */
import { chown, readFile, writeFile } from 'node:fs/promises';
import { availableParallelism, totalmem } from 'node:os';
import { join } from 'node:path';
import type { Programs } from './programs.js';

const FILE = 'machine.conf';
const MB = 1024 * 1024;

export interface Machine {
  readonly bytes: number;
  readonly cores: number;
}

/** Tests run many temporary clusters side by side, and should get the same plans everywhere. */
const TEMPORARY_MACHINE: Machine = { bytes: 2048 * MB, cores: 4 };

/**
 * PostgreSQL shares the machine with the server and the system's file cache, so it takes an eighth
 * of the memory. One query may use all the cores: its own process, and a worker on each other core.
 */
export function tuningFor({ bytes, cores }: Machine): Record<string, string | number> {
  const share = (part: number, least: number, most = Infinity) =>
    `${Math.round(Math.min(Math.max(bytes / MB / part, least), most))}MB`;
  return {
    shared_buffers: share(8, 64, 16_384),
    effective_cache_size: share(2, 128),
    work_mem: bytes < 2048 * MB ? share(64, 4) : share(256, 32, 256),
    maintenance_work_mem: share(8, 64, 1024),
    max_worker_processes: Math.max(8, cores),
    max_parallel_workers: cores,
    max_parallel_workers_per_gather: Math.min(cores - 1, 8),
    max_parallel_maintenance_workers: Math.min(cores - 1, 8),
  };
}

/** Makes a new cluster read our file first, so that the operator's own settings override it. */
export async function includeTuning(cluster: string): Promise<void> {
  const path = join(cluster, 'postgresql.conf');
  const own = (await readFile(path, 'utf8')).replace(/^shared_buffers/m, '#$&');
  await writeFile(path, `include_if_exists = '${FILE}'\n\n${own}`, { flush: true });
}

export async function writeTuning(
  cluster: string,
  { durable, account }: { durable: boolean; account: Programs['account'] },
): Promise<void> {
  // A container's limit counts, where there is one.
  const bytes = Math.min(totalmem(), process.constrainedMemory() || Infinity);
  const tuning = tuningFor(durable ? { bytes, cores: availableParallelism() } : TEMPORARY_MACHINE);
  const lines = Object.entries(tuning).map(([name, value]) => `${name} = ${value}\n`);
  const notice = '# Tapwell rewrites this file. Put your own settings in postgresql.conf.\n';
  const path = join(cluster, FILE);
  await writeFile(path, notice + lines.join(''), { mode: 0o600 });
  if (account !== undefined) await chown(path, account.uid, account.gid);
}
