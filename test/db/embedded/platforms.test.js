// Checks the start-up code against stand-ins for what macOS, Windows and Alpine do.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { copyFile, mkdir, mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { runningPort } from '../../../src/db/embedded/postmaster.js';
import { runProgram } from '../../../src/db/embedded/run-program.js';

const folder = await mkdtemp(join(tmpdir(), 'platforms-'));
afterAll(() => rm(folder, { recursive: true }));

async function script(name, text) {
  await writeFile(join(folder, name), text, { mode: 0o755 });
  return join(folder, name);
}

test('a program has finished when it exits, even if its server keeps the pipe open', async () => {
  const program = await script('pg_ctl', '#!/bin/sh\nsleep 600 &\necho $! > server.pid\n');
  await runProgram(program, [], { cwd: folder });
  expect(process.kill(Number(await readFile(join(folder, 'server.pid'), 'utf8')))).toBe(true);
});

test.each([
  ['its own message', '#!/bin/sh\necho no space left >&2\nexit 1', /^no space left$/],
  ['a missing loader', '#!/lib/no-such-ld-linux.so\n', /need glibc.*Alpine.*--database-url/],
  [
    "musl's loader",
    '#!/bin/sh\necho "Error relocating initdb: __isnan: symbol not found" >&2\nexit 127',
    /need glibc/,
  ],
])('a failure is explained: %s', async (name, text, message) => {
  await expect(runProgram(await script(name, text), [], {})).rejects.toThrow(message);
});

test('without /proc, a pid file counts only if it names a PostgreSQL of this cluster', async () => {
  const [cluster, copy] = [join(folder, 'cluster'), join(folder, 'copy')];
  await Promise.all([mkdir(cluster), mkdir(copy)]);
  await copyFile('/bin/sleep', join(folder, 'postgres'));
  const server = spawn(join(folder, 'postgres'), ['600']);
  onTestFinished(() => server.kill());
  await once(server, 'spawn');
  const portWith = async (directory, pid) => {
    await writeFile(join(directory, 'postmaster.pid'), `${pid}\r\n${cluster}\r\n1\r\n5433\r\n`);
    return runningPort(directory, 'darwin');
  };
  expect(await portWith(cluster, server.pid)).toBe(5433);
  expect(await portWith(copy, server.pid)).toBeUndefined();
  expect(await portWith(cluster, process.pid)).toBeUndefined();
});
