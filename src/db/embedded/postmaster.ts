/**
 * Finds out from a cluster's pid file whether the cluster is running. The file outlives a crash, and
 * is copied with the cluster, so its process id may be that of another program or another cluster.
 */
import { execFile } from 'node:child_process';
import { readFile, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { isAlive } from '../../base/processes.js';

const POLL_MS = 10;

export function pidFileOf(cluster: string): string {
  return join(cluster, 'postmaster.pid');
}

/** Returns the port that the cluster listens on, or undefined if it is not running. */
export async function runningPort(
  cluster: string,
  platform = process.platform,
): Promise<number | undefined> {
  const text = await readFile(pidFileOf(cluster), 'utf8').catch(() => '');
  const [id, startedIn = '', , port] = text.split(/\r?\n/);
  const pid = Number(id);
  if (!isAlive(pid) || (await commandOf(pid, platform))?.includes('postgres') === false) {
    return undefined;
  }
  // If the process's directory cannot be seen, trust the pid file.
  const [theirs, ours] = await Promise.all([
    stat(platform === 'linux' ? `/proc/${pid}/cwd` : startedIn).catch(() => undefined),
    stat(cluster),
  ]);
  const isOurs = theirs === undefined || (theirs.dev === ours.dev && theirs.ino === ours.ino);
  return isOurs ? Number(port) : undefined;
}

/**
 * Waits for `pg_ctl start`, or until the new pid file says that the cluster is ready. `pg_ctl` looks
 * at that file only ten times a second.
 */
export async function untilReady(cluster: string, starting: Promise<void>): Promise<void> {
  const hasStarted = starting.then(() => true);
  while (!(await Promise.race([hasStarted, sleep(POLL_MS, false)]))) {
    const text = await readFile(pidFileOf(cluster), 'utf8').catch(() => '');
    if (/^ready\b/m.test(text)) return;
  }
}

/** Returns text that holds the name of a process's program, or undefined if that cannot be told. */
async function commandOf(pid: number, platform: NodeJS.Platform): Promise<string | undefined> {
  if (platform === 'linux') return readFile(`/proc/${pid}/cmdline`, 'utf8').catch(() => '');
  const [program, args] =
    platform === 'win32'
      ? ['tasklist', ['/FI', `PID eq ${pid}`, '/FO', 'CSV', '/NH']]
      : ['ps', ['-p', String(pid), '-o', 'comm=']];
  return promisify(execFile)(program, args, { windowsHide: true }).then(
    ({ stdout }) => stdout,
    () => undefined,
  );
}
