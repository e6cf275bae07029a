// The pytest example, run with the built command. The Vitest one is part of this suite as it stands.
import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';

test('the pytest example passes', async () => {
  const { stdout } = await promisify(execFile)(
    '/usr/bin/python3',
    ['-m', 'pytest', '-q', 'examples/pytest'],
    { env: { TEST_COMMAND: 'node dist/cli/main.js', ...process.env } },
  );
  expect(stdout).toContain('3 passed');
});
