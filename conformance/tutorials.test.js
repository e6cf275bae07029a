// Follows each tutorial as its reader would: installs Tapwell, and runs every block in order.
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { cp, mkdir, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { eventually } from '../test/support/client.js';

vi.setConfig({ testTimeout: 1_200_000, hookTimeout: 1_200_000 });

const PAGES = readdirSync('docs/tutorials');

/** Returns each code block of a page, with the name of the file that it should be saved as. */
function blocksOf(page) {
  const text = readFileSync(`docs/tutorials/${page}`, 'utf8');
  return Array.from(text.matchAll(/([^]*?)```(\w+)\n([^]*?)```/g), ([, prose, language, code]) => ({
    language,
    code,
    file: /Save this as `(.*?)`/.exec(prose)?.[1],
  }));
}

const INSTALL = blocksOf(PAGES[0])[0].code;

let folder, clone, env;

async function run(cwd, variables, program, ...args) {
  try {
    const options = { cwd, env: { ...env, ...variables } };
    return (await promisify(execFile)(program, args, options)).stdout;
  } catch (error) {
    throw new Error(`${error.message}\n${error.stdout}`, { cause: error });
  }
}

async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return String(port);
}

/** Starts a `tapwell serve` that runs until the test ends. */
async function leaveRunning(cwd, variables, command) {
  const child = spawn('bash', ['-c', `exec ${command}`], { cwd, env: { ...env, ...variables } });
  const closed = once(child, 'close');
  onTestFinished(() => (child.kill(), closed));
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (output += text));
  await eventually(() => output.includes('/tap') || child.exitCode !== null);
  expect(child.exitCode, output).toBeNull();
}

beforeAll(async () => {
  folder = await mkdtemp(join(tmpdir(), 'tapwell-tutorials-'));
  clone = join(folder, 'clone');
  // Leave out what `npm run` and Vitest add, and put Debian's Python first.
  const own = Object.entries(process.env).filter(([name]) => !/^(npm_|NODE_ENV|VITEST)/.test(name));
  const path = process.env.PATH.replaceAll(/[^:]*node_modules[^:]*:/g, '');
  await mkdir(join(folder, 'global/bin'), { recursive: true });
  await writeFile(join(folder, 'global/bin/python3'), '#!/bin/sh\nexec /usr/bin/python3 "$@"\n', {
    mode: 0o755,
  });
  env = {
    ...Object.fromEntries(own),
    PATH: `${join(folder, 'global/bin')}:${path}`,
    npm_config_prefix: join(folder, 'global'),
    npm_config_prefer_offline: 'true',
  };
  const files = await run('.', {}, 'git', 'ls-files', '-z', '-co', '--exclude-standard');
  for (const file of files.split('\0').filter(existsSync)) await cp(file, join(clone, file));
  await run(clone, {}, 'bash', '-ec', INSTALL);
});
afterAll(() => rm(folder, { recursive: true, force: true }));

test.each(PAGES)('%s', async (page) => {
  const [install, ...blocks] = blocksOf(page);
  expect(install.code).toBe(INSTALL);
  const cwd = await mkdtemp(join(folder, 'reader-'));
  const stands = { 8080: await freePort(), 8081: await freePort(), CLONE: clone };
  const variables = { TAPWELL_PORT: stands[8080] };
  let printed;
  for (const { language, file, ...block } of blocks) {
    const code = block.code.replaceAll(/8080|8081|CLONE/g, (word) => stands[word]);
    if (file) await writeFile(join(cwd, file), code);
    else if (language === 'text') expect(printed.slice(-code.length)).toBe(code);
    else if (language === 'python') printed = await run(cwd, variables, 'python3', '-c', code);
    else if (code.startsWith('tapwell serve')) await leaveRunning(cwd, variables, code);
    else printed = await run(cwd, variables, 'bash', '-ec', code);
  }
});
