// Tests that a temporary server ends with the program that started it.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { expect, onTestFinished, test } from 'vitest';
import { createEmptyDatabase } from '../support/database.js';
import { COMMAND } from '../support/library.js';

const STARTER = `const [command, ...args] = process.argv.slice(1);
  require('node:child_process').spawn(command, args, { stdio: 'inherit' })`;

test.each([
  ['directly', (words) => words],
  ['through npx', (words) => ['npx', '--offline', '-c', words.map((w) => `'${w}'`).join(' ')]],
])(
  'a server that was started %s ends when its starter is killed',
  async (_, wrap) => {
    const db = await createEmptyDatabase();
    onTestFinished(db.drop);
    const flags = ['--port', '0', '--temporary', '--json', '--database-url', db.url];
    const command = wrap([process.execPath, ...COMMAND, 'serve', ...flags]);
    const starter = spawn(process.execPath, ['-e', STARTER, ...command], {
      stdio: ['ignore', 'pipe', 'ignore'],
      env: { ...process.env, npm_config_update_notifier: 'false' },
    });
    const { tapUrl } = JSON.parse(String(await once(starter.stdout, 'data')));
    expect((await fetch(`${tapUrl}/availability`)).status).toBe(200);
    starter.kill('SIGKILL');
    // The pipe closes only when every process that inherited it has ended.
    await once(starter.stdout.resume(), 'close');
    await expect(fetch(`${tapUrl}/availability`)).rejects.toThrow();
  },
  120_000,
);
