import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

// Chevrotain's own single-file build spares every test file half a second of loading.
const chevrotain = new URL('node_modules/chevrotain/lib/chevrotain.mjs', import.meta.url);

export default defineConfig({
  resolve: { alias: { chevrotain: fileURLToPath(chevrotain) } },
  test: {
    include: ['test/**/*.test.js'],
    globalSetup: ['test/support/global-setup.js'],
    // These only catch a hang; speed is measured in bench/.
    testTimeout: 120_000,
    hookTimeout: 180_000,
    maxWorkers: 2,
    // A worker loads the source once, for all its files. So each must undo what it changes globally.
    isolate: false,
  },
});
