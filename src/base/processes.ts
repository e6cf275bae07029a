/** Checks whether a process is still running. */
import { codeOf } from './errors.js';

/** Returns whether a process with this id exists on this machine. */
export function isAlive(pid: number): boolean {
  if (!(pid > 0)) return false;
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return codeOf(error) === 'EPERM';
  }
}
