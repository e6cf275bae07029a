// Stops a temporary data directory's PostgreSQL and removes the directory, once the parent process
// has exited or been killed. It detects that by the end of its standard input.
//
// Usage: node watchdog.js DIRECTORY PID_FILE
import { once } from 'node:events';
import { readFile, rm } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';

/** The parent may have left initdb or pg_ctl running, so the clean-up is repeated. */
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
