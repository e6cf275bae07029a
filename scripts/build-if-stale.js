// Builds dist/ unless it is newer than the source. npm runs this, as `prepare`, for every
// `npx tapwell` in a clone, perhaps beside a server that is using dist/.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { modified } from './modified.js';

const sources = readdirSync('src', { recursive: true }).map((name) => join('src', name));
const built = modified('dist/.built');
if (['src', ...sources, 'package-lock.json'].some((path) => modified(path) > built)) {
  console.error('Building Tapwell...');
  await import('./build.js');
}
