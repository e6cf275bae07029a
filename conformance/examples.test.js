// Runs the pytest example against the built command. This suite runs the Vitest example directly.
import { spawnSync } from 'node:child_process';
import { expect, test } from 'vitest';

const HANG_MS = 600_000;

test('the pytest example passes', { timeout: HANG_MS }, () => {
  const { status, stdout, stderr } = spawnSync(
    '/usr/bin/python3',
    ['-m', 'pytest', '-q', 'examples/pytest'],
    { env: { TEST_COMMAND: 'node dist/cli/main.js', ...process.env }, timeout: HANG_MS },
  );
  expect(status, `${stdout}${stderr}`).toBe(0);
});
