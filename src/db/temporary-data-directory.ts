/** Creates a data directory that is deleted when its server closes or this process dies. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdir, rm } from 'node:fs/promises';
import { packagePath } from '../base/package.js';
import type { Teardown } from '../base/teardown.js';
import { temporaryPath } from '../base/temporary.js';
import { clusterDirectory } from './embedded/cluster.js';
import { pidFileOf } from './embedded/postmaster.js';

export async function temporaryDirectory(teardown: Teardown): Promise<string> {
  const directory = temporaryPath();
  await mkdir(directory, { mode: 0o700 });
  const pidFile = pidFileOf(clusterDirectory(directory));
  // The watchdog is detached, so that a signal to our process group does not end it too.
  const watchdog = spawn(
    process.execPath,
    [packagePath('scripts/watchdog.js'), directory, pidFile],
    {
      detached: true,
      stdio: ['pipe', 'ignore', 'ignore'],
      env: { ...process.env, NODE_OPTIONS: '' },
      windowsHide: true,
    },
  );
  const ended = new Promise((resolve) => watchdog.once('close', resolve));
  teardown.add(async () => {
    watchdog.kill('SIGKILL');
    await ended;
  });
  // On Windows, PostgreSQL's files stay locked for a moment after it has stopped.
  teardown.add(() => rm(directory, { recursive: true, force: true, maxRetries: 10 }));
  await once(watchdog, 'spawn');
  return directory;
}
