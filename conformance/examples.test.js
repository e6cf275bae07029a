// The pytest example, run with the built command. The Vitest one is part of this suite as it stands.
import { spawnSync } from 'node:child_process';
import { expect, test } from 'vitest';

test('the pytest example passes', () => {
  const { status, stdout, stderr } = spawnSync(
    '/usr/bin/python3',
    ['-m', 'pytest', '-q', 'examples/pytest'],
    { env: { TEST_COMMAND: 'node dist/cli/main.js', ...process.env }, timeout: 100_000 },
  );
  expect(status, `${stdout}${stderr}`).toBe(0);
});
