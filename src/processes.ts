/** The processes of this machine, and the folders that they leave behind. */
import { randomUUID } from 'node:crypto';
import { mkdir, readdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { codeOf } from './errors.js';

/** Whether a process of this machine has the id. */
export function isAlive(pid: number): boolean {
  if (!(pid > 0)) return false;
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return codeOf(error) === 'EPERM';
  }
}

/** Tells this process from an earlier one with its id, as in a restarted container. */
const THIS_PROCESS = randomUUID();

/**
 * Makes a private folder for temporary files, which the caller removes. A killed process cannot,
 * so the folders of this `prefix` whose processes are gone are cleared away first.
 */
export async function makeOwnFolder(parent: string, prefix = ''): Promise<string> {
  const folder = join(parent, prefix + [process.pid, THIS_PROCESS, randomUUID()].join('.'));
  await mkdir(folder, { recursive: true, mode: 0o700 });
  for (const name of (await readdir(parent)).filter((name) => name.startsWith(prefix))) {
    const [id = '', owner] = name.slice(prefix.length).split('.');
    const pid = parseInt(id, 10);
    if (pid === process.pid ? owner === THIS_PROCESS : isAlive(pid)) continue;
    // It may be another user's.
    await rm(join(parent, name), { recursive: true, force: true }).catch(() => {});
  }
  return folder;
}
