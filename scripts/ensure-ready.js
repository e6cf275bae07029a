// Installs and builds whatever is missing or stale, so that `npm start` and `npm test` work on a
// fresh clone. It may use nothing but Node.
import { execSync } from 'node:child_process';
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';

const modified = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
const run = (command) => execSync(command, { stdio: 'inherit' });

if (modified('node_modules/.package-lock.json') < modified('package-lock.json')) {
  // No dependency needs its install script here, and some would try to compile.
  run('npm ci --include=dev --ignore-scripts --no-audit --no-fund --loglevel=error');
}

const sources = readdirSync('src', { recursive: true }).map((name) => join('src', name));
const built = modified('dist/.built');
if ([...sources, 'package-lock.json'].some((path) => modified(path) > built)) {
  console.log('Building Tapwell...');
  run('npm run --silent build');
}
