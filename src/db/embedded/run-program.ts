/** Runs one of PostgreSQL's programs, and explains why it failed if the system is the cause. */
import { spawn, type SpawnOptions } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { basename } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { codeOf } from '../../base/errors.js';

/** This is how long a program that has failed gets to finish its error message. */
const STDERR_MS = 2000;
/** Windows ends a program with this status if it cannot find one of its libraries. */
const DLL_NOT_FOUND = 0xc0000135;

/**
 * Runs a program to completion in its own process group, or on Windows in its own hidden console.
 * Otherwise a signal to us would kill pg_ctl and leave its server running, or make Ctrl-C during the
 * first start look like a failure.
 */
export async function runProgram(program: string, args: string[], options: SpawnOptions) {
  const child = spawn(program, args, {
    ...options,
    detached: process.platform !== 'win32',
    windowsHide: true,
    stdio: ['ignore', 'ignore', 'pipe'],
  });
  let stderr = '';
  child.stderr.setEncoding('utf8').on('data', (text: string) => (stderr += text));
  const closed = new Promise((resolve) => child.stderr.once('close', resolve));
  try {
    // On Windows the server inherits pg_ctl's pipe, which then stays open after pg_ctl has exited.
    await once(child, 'exit');
    if (child.exitCode === 0) return;
    await Promise.race([closed, sleep(STDERR_MS, undefined, { ref: false })]);
  } catch (error) {
    // Linux reports a program's missing loader as if the program itself were missing.
    throw codeOf(error) === 'ENOENT' && existsSync(program) ? needsGlibc() : error;
  } finally {
    child.stderr.destroy();
  }
  // With its glibc compatibility package, Alpine loads the program and then misses symbols.
  if (/Error (relocating|loading shared library) /.test(stderr)) throw needsGlibc();
  if (child.exitCode === DLL_NOT_FOUND) {
    throw new Error(
      'It lacks a library. Install the Microsoft Visual C++ Redistributable, or give --database-url.',
    );
  }
  throw new Error(stderr.trim() || `${basename(program)} failed.`);
}

function needsGlibc(): Error {
  return new Error(
    'Its programs need glibc, which this system lacks, as Alpine does. Use a system such as Debian (the image node:22-bookworm-slim), or give --database-url.',
  );
}
