// Usage: node watchdog.js DIRECTORY PID_FILE
//
// Waits for its standard input to end, which it does when the parent exits or is killed, and then
// stops the PostgreSQL of a temporary data directory and removes the directory.
import { once } from 'node:events';
import { readFile, rm } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';

/** The parent may have left an initdb or pg_ctl at work, so one sweep is not enough. */
const SWEEPS = 10;
const PAUSE_MS = 200;

const [directory, pidFile] = process.argv.slice(2);

await once(process.stdin.resume(), 'end').catch(() => {});
for (let sweep = 0; sweep < SWEEPS; sweep++) {
  await stopPostgres().catch(() => {});
  await rm(directory, { recursive: true, force: true }).catch(() => {});
  await sleep(PAUSE_MS);
}

/** SIGQUIT is PostgreSQL's immediate shutdown. It needs no file, so there is nothing to wait for. */
async function stopPostgres() {
  const pid = parseInt(await readFile(pidFile, 'utf8'));
  // While initdb runs, the id is that of a single-user backend, written as a negative number.
  if (pid > 0) process.kill(pid, 'SIGQUIT');
}
