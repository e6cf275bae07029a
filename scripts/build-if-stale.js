// npm runs `prepare` for every `npx tapwell` in a clone, perhaps beside a server that is using dist/.
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';

const modified = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

const sources = readdirSync('src', { recursive: true }).map((name) => join('src', name));
const built = modified('dist/.built');
if (['src', ...sources, 'package-lock.json'].some((path) => modified(path) > built)) {
  console.error('Building Tapwell...');
  await import('./build.js');
}
