/** A server's own folder for temporary files. Those of servers that were killed are cleared away. */
import { randomUUID } from 'node:crypto';
import { mkdir, readdir, rm } from 'node:fs/promises';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { isAlive } from '../processes.js';

/** Tells this process from an earlier one with its id, as in a restarted container. */
const THIS_PROCESS = randomUUID();

export interface Spool {
  readonly directory: string;
  /** A path that nothing uses yet. Whoever writes there removes the file. */
  newPath(): string;
  remove(): Promise<void>;
}

export async function openSpool(dataDirectory: string): Promise<Spool> {
  const parent = join(dataDirectory, 'spool', hostname());
  const directory = join(parent, [process.pid, THIS_PROCESS, randomUUID()].join('.'));
  await mkdir(directory, { recursive: true, mode: 0o700 });
  for (const name of await readdir(parent)) {
    const [pid, owner] = name.split('.');
    const inUse = Number(pid) === process.pid ? owner === THIS_PROCESS : isAlive(Number(pid));
    if (!inUse) await rm(join(parent, name), { recursive: true, force: true });
  }
  return {
    directory,
    newPath: () => join(directory, randomUUID()),
    remove: () => rm(directory, { recursive: true, force: true }),
  };
}
