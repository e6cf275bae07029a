/** Notices when the program that started this process has ended, even with `npx` in between. */
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { isAlive } from '../base/processes.js';

const CHECK_MS = 250;
const PACKAGE_RUNNER =
  /^(\S*node\s+)?(\S*\/)?(npm|npx|pnpm|pnpx|yarn|bunx|tsx)(-cli)?(\.c?js)?(\s|$)/;
const SHELL_COMMAND = /^(?:\S*\/)?(?:ba|da|a|k|z)?sh -c (.*)$/s;

interface ProcessInfo {
  readonly parent: number;
  readonly command: string;
}

/** Calls `listener` when the starter ends, or any wrapper between it and this process does. */
export function onStarterEnd(listener: () => void): void {
  const ancestors = findAncestors();
  const timer = setInterval(() => {
    if (process.ppid === ancestors[0] && ancestors.every(isRunning)) return;
    clearInterval(timer);
    listener();
  }, CHECK_MS).unref();
}

/** Lists the parent, and further ancestors up to the first one that is not a mere wrapper. */
function findAncestors(): number[] {
  const ancestors = [process.ppid];
  for (;;) {
    const info = describeProcess(ancestors.at(-1)!);
    if (info === undefined || !isWrapper(info.command) || !(info.parent > 1)) return ancestors;
    ancestors.push(info.parent);
  }
}

/** A shell that runs one command is a wrapper. One that runs several is a program of its own. */
function isWrapper(command: string): boolean {
  const script = SHELL_COMMAND.exec(command)?.[1];
  if (script === undefined) return PACKAGE_RUNNER.test(command);
  return !/[;&|\n]/.test(script.replace(/'[^']*'|"[^"]*"|\\.|>&/g, ''));
}

/** Returns undefined where the system does not tell, as on Windows. */
function describeProcess(pid: number): ProcessInfo | undefined {
  try {
    if (process.platform === 'linux') {
      const command = readFileSync(`/proc/${pid}/cmdline`, 'utf8').replaceAll('\0', ' ').trim();
      return { parent: Number(statusOf(pid)[1]), command };
    }
    const line = execFileSync('ps', ['-o', 'ppid=', '-o', 'command=', '-p', String(pid)], {
      encoding: 'utf8',
      stdio: ['ignore', 'pipe', 'ignore'],
    });
    const [, parent, command = ''] = /^\s*(\d+)\s+(.*)/.exec(line) ?? [];
    return { parent: Number(parent), command };
  } catch {
    return undefined;
  }
}

/** A process that has ended keeps its id, as a zombie, until its own parent waits for it. */
function isRunning(pid: number): boolean {
  // The parent of a container's first process has the id 0.
  if (pid === 0) return true;
  try {
    return statusOf(pid)[0] !== 'Z';
  } catch {
    return isAlive(pid);
  }
}

/** Returns the fields that follow the name in Linux's `stat` file: the state, the parent, etc. */
function statusOf(pid: number): string[] {
  const line = readFileSync(`/proc/${pid}/stat`, 'utf8');
  return line.slice(line.lastIndexOf(')') + 2).split(' ');
}
