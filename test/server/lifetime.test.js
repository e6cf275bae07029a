// Tests what startServer loads, starts and leaves behind, from outside its process.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, readdir, readFile, rm } from 'node:fs/promises';
import { createConnection } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterEach, beforeEach, expect, test } from 'vitest';
import { startServer } from '../../src/index.js';
import { LIBRARY, runNode } from '../support/library.js';
import { eventually } from '../support/server.js';

let folder, options;
beforeEach(async () => {
  folder = await mkdtemp(join(tmpdir(), 'library-'));
  options = { cwd: folder, env: { ...process.env, TMPDIR: folder } };
});
afterEach(() => rm(folder, { recursive: true }));

const program = (code) => ['--input-type=module', '--eval', code];
const leftOver = async () => (await readdir(folder)).filter((name) => name.startsWith('tapwell'));

function isListening(port) {
  const socket = createConnection(port, '127.0.0.1');
  return once(socket, 'connect')
    .then(Boolean, () => false)
    .finally(() => socket.destroy());
}

test('parse and translate load nothing of the server', async () => {
  const hook = `import { writeSync } from 'node:fs';
    export function load(url, context, next) { writeSync(1, url + ' '); return next(url, context); }`;
  // This runs the source, since the names of the built files say nothing of what they hold.
  const { stdout, stderr } = await runNode([
    ...['--import', 'tsx'],
    ...program(`(await import('node:module')).register(${JSON.stringify(`data:text/javascript,${hook}`)});
      const library = await import('./src/index.ts');
      const columns = [{ name: 'a', datatype: 'int' }];
      library.translate('SELECT a FROM t', { catalog: { tables: [{ schema: 's', name: 't', columns }] } });
      console.error(Object.keys(library).join());`),
  ]);
  expect(stderr.trim()).toBe('AdqlError,parse,startServer,toAdql,translate');
  expect(stdout).toContain('src/adql/syntax/parse.ts');
  expect(stdout).not.toMatch(/node_modules\/(pg|fastify|@?embedded)|src\/(db|http|plugins)\//);
});

test(
  'two servers are apart and silent, and close with work in hand',
  { timeout: 300_000 },
  async () => {
    options.env.TAPWELL_PORT = 'not a port';
    const result = await runNode(
      program(`import assert from 'node:assert';
      import { setTimeout as sleep } from 'node:timers/promises';
      import { startServer } from ${LIBRARY};
      const rows = Array.from({ length: 1000 }, (_, n) => ({ n }));
      const faults = [{ kind: 'delay', path: '/health', ms: 1e8 }];
      const [plain, busy] = await Promise.all([startServer(), startServer({ tables: { t: rows }, faults })]);
      for (const name of ['SIGINT', 'SIGTERM', 'SIGHUP']) assert.equal(process.listenerCount(name), 0);

      const ask = (url, QUERY) =>
        fetch(url, { method: 'POST', body: new URLSearchParams({ LANG: 'ADQL', PHASE: 'RUN', QUERY }) });
      assert.equal((await ask(plain.tapUrl + '/sync', 'SELECT n FROM t')).status, 400);
      const endless = 'SELECT COUNT(*) FROM t AS a, t AS b, t AS c, t AS d';
      await ask(busy.tapUrl + '/async', endless);
      const waiting = Promise.allSettled([fetch(busy.url + '/health'), ask(busy.tapUrl + '/sync', endless)]);
      while (busy.requests.length < 4) await sleep(10);
      await Promise.all([busy.close(), busy.close(), plain[Symbol.asyncDispose](), waiting]);
      await busy.close();`),
      options,
    );
    expect(result).toEqual({ code: 0, stdout: '', stderr: '' });
    expect(await leftOver()).toEqual([]);
  },
);

test('a server that cannot start leaves nothing', async () => {
  const { stderr } = await runNode(
    program(`import { startServer } from ${LIBRARY};
      await startServer({ tables: { t: 'missing.csv' } }).catch((error) => console.error(error.message));`),
    options,
  );
  expect(stderr).toBe('missing.csv: There is no such file.\n');
  expect(await leftOver()).toEqual([]);
});

test('the database and its folder go when the process group is killed', async () => {
  const child = spawn(
    process.execPath,
    program(`import { startServer } from ${LIBRARY}; console.log((await startServer()).url);`),
    { ...options, detached: true, stdio: ['ignore', 'pipe', 'inherit'] },
  );
  let port;
  try {
    await once(child.stdout, 'data');
    const [directory] = await leftOver();
    ({ port } = JSON.parse(await readFile(join(folder, directory, 'postgres.json'), 'utf8')));
    expect(await isListening(port)).toBe(true);
  } finally {
    process.kill(-child.pid, 'SIGKILL');
  }
  await eventually(async () => (await leftOver()).length === 0 && !(await isListening(port)));
});

test('a misspelt option is refused', async () => {
  await expect(startServer({ prot: 80 })).rejects.toThrow('Did you mean `port`?');
  await expect(startServer(8080)).rejects.toThrow('takes an object');
});
