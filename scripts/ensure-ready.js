// Installs and builds whatever is missing or stale, so that `npm start` and `npm test` work on a
// fresh clone. It may use nothing but Node.
import { execSync } from 'node:child_process';
import { modified } from './modified.js';

if (modified('node_modules/.package-lock.json') < modified('package-lock.json')) {
  // No dependency needs its install script here, and some would try to compile.
  const flags = '--include=dev --ignore-scripts --no-audit --no-fund --loglevel=error';
  execSync(`npm ci ${flags}`, { stdio: 'inherit' });
}

await import('./build-if-stale.js');
