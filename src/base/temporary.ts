/** Creates temporary files and folders, and removes the folders that killed processes left behind. */
import { randomUUID } from 'node:crypto';
import { mkdir, readdir, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { isAlive } from './processes.js';

export interface TemporaryFolder {
  readonly directory: string;
  /** Returns an unused path in the folder. */
  newPath(): string;
  /** Removes the folder and everything in it. */
  remove(): Promise<void>;
}

/** Returns an unused path. Whoever creates a file there must remove it. */
export function temporaryPath(directory = tmpdir()): string {
  return join(directory, `tapwell-${randomUUID()}`);
}

/**
 * Creates a private folder, which the caller must remove. A killed process cannot do that, so this
 * also removes the folders with the same `prefix` whose processes have ended.
 */
export async function openTemporaryFolder(parent: string, prefix = ''): Promise<TemporaryFolder> {
  const directory = join(parent, prefix + [process.pid, monotonicMs(), randomUUID()].join('.'));
  await mkdir(directory, { recursive: true, mode: 0o700 });
  for (const name of await readdir(parent)) {
    if (!name.startsWith(prefix) || isInUse(name.slice(prefix.length))) continue;
    // This fails if the folder belongs to another user.
    await removeFolder(join(parent, name)).catch(() => {});
  }
  return {
    directory,
    newPath: () => temporaryPath(directory),
    remove: () => removeFolder(directory),
  };
}

/** Runs `work` with a new private folder, and removes the folder afterwards. */
export async function withTemporaryFolder<Result>(
  work: (directory: string) => Promise<Result>,
  parent = tmpdir(),
): Promise<Result> {
  const folder = await openTemporaryFolder(parent, 'tapwell-import-');
  try {
    return await work(folder.directory);
  } finally {
    await folder.remove();
  }
}

/**
 * A folder's name holds the id of its process and the time when it was created. A restarted
 * container reuses process ids, so a folder with our id is ours only if it is younger than this
 * process. A token kept in a variable would not do, because each worker thread would have its own.
 */
function isInUse(name: string): boolean {
  const [pid = NaN, created = NaN] = name.split('.').map(Number);
  if (pid !== process.pid) return isAlive(pid);
  const now = monotonicMs();
  return created <= now && now - created <= process.uptime() * 1000;
}

/** Reads a clock that all processes of this machine share, and that is never set back. */
function monotonicMs(): number {
  return Number(process.hrtime.bigint() / 1_000_000n);
}

function removeFolder(directory: string): Promise<void> {
  return rm(directory, { recursive: true, force: true });
}
