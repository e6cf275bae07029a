// Configures Vitest for the conformance suite.
import { defineConfig } from 'vitest/config';
import base from '../vitest.config.js';

export default defineConfig({
  test: { ...base.test, include: ['conformance/**/*.test.js', 'examples/**/*.test.js'] },
});
