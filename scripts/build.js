// Builds dist/ from src/.
import { execFileSync } from 'node:child_process';
import { rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { bundleConsole } from './bundle-console.js';
import { bundleServer } from './bundle-server.js';

const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');

rmSync('dist', { recursive: true, force: true });
// Types are checked by `npm run typecheck`; a user's first start need not wait for that.
execFileSync(process.execPath, [tsc, '--noCheck', '--emitDeclarationOnly'], { stdio: 'inherit' });

await bundleServer();
await bundleConsole();
// This marker is written last, so that build-if-stale.js can detect an interrupted build.
writeFileSync('dist/.built', '');
