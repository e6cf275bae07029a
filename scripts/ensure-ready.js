// Installs and builds whatever is missing or stale, so that `npm start`, `npm test` and `npm pack`
// work on a fresh clone. It may use nothing but Node.
import { execSync } from 'node:child_process';
import { modified } from './modified.js';

if (modified('node_modules/.package-lock.json') < modified('package-lock.json')) {
  // No dependency needs its install script here, and some would try to compile.
  const flags = '--include=dev --ignore-scripts --no-audit --no-fund --loglevel=error';
  // The flags of the npm command that runs this script would otherwise apply here too.
  const resets = '--dry-run=false --global=false --json=false';
  // Standard output is left to that command, because programs read what `npm pack` prints.
  execSync(`npm ci ${flags} ${resets}`, { stdio: ['inherit', process.stderr, 'inherit'] });
}

await import('./build-if-stale.js');
