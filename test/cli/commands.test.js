// Tests `tapwell translate`, and the flags of `tapwell serve` that client tests use.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, readdir, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { createEmptyDatabase } from '../support/database.js';
import { COMMAND, runNode } from '../support/library.js';
import { finalPhase, tapClient, textOf } from '../support/server.js';

let folder, db;
beforeAll(async () => {
  folder = await mkdtemp(join(tmpdir(), 'library-'));
  db = await createEmptyDatabase();
  await writeFile(join(folder, 'a=b.csv'), 'n\n1\n2\n');
});
afterAll(() => Promise.all([rm(folder, { recursive: true }), db.drop()]));

const tapwell = (...args) => runNode([...COMMAND, ...args], { cwd: folder });

async function serve(...flags) {
  const always = ['--port', '0', '--temporary', '--json', '--database-url', db.url];
  const child = spawn(process.execPath, [...COMMAND, 'serve', ...always, ...flags], {
    cwd: folder,
    stdio: ['ignore', 'pipe', 'ignore'],
  });
  const ended = once(child, 'exit');
  onTestFinished(async () => {
    child.kill();
    expect(await ended).toEqual([0, null]);
  });
  const urls = JSON.parse((await once(child.stdout, 'data')).toString());
  return { ...urls, ...tapClient(urls.url) };
}

test('--table and --fault work, and open nothing over HTTP', async () => {
  const server = await serve('--table', 'my.t=a=b.csv', '--fault', '{"kind":"status","times":1}');
  expect((await server.sync('SELECT n FROM my.t')).status).toBe(503);
  expect(await server.rows('SELECT n FROM my.t')).toEqual([[1], [2]]);
  expect(server.testingUrl).toBeUndefined();
  expect((await fetch(`${server.url}/testing/requests`)).status).toBe(404);

  const { stdout } = await tapwell('translate', 'SELECT n FROM t', '--database-url', db.url);
  expect(stdout).toContain('"my"."t"');
});

test('--testing offers the log, the script and tables', async () => {
  const server = await serve('--testing');
  const control = (method, path, body) =>
    fetch(server.testingUrl + path, { method, body: JSON.stringify(body) });
  const read = async (path) => (await control('GET', path)).json();

  expect((await control('PUT', '/tables/my.u', [{ a: 5 }])).status).toBe(204);
  expect((await control('PUT', '/tables/my.u', { file: 'a=b.csv' })).status).toBe(403);
  expect((await control('PUT', '/tables/my.u', 'a=b.csv')).status).toBe(403);
  await control('POST', '/faults', [{ kind: 'status', times: 1 }, { kind: 'hold-job' }]);
  expect((await server.sync('SELECT a FROM my.u')).status).toBe(503);
  expect(await server.rows('SELECT a FROM my.u')).toEqual([[5]]);
  expect(await read('/faults')).toEqual([{ kind: 'hold-job' }]);
  expect((await read('/requests')).map(({ status }) => status)).toEqual([503, 200]);

  const job = await server.submit('SELECT a FROM my.u');
  expect(await textOf(`${job}/phase`)).toBe('QUEUED');
  await control('POST', '/release');
  expect(await finalPhase(job)).toBe('COMPLETED');

  await control('DELETE', '/faults');
  await control('DELETE', '/requests');
  expect([await read('/faults'), await read('/requests')]).toEqual([[], []]);
  const refused = await control('POST', '/faults', { kind: 'fire' });
  expect([refused.status, (await refused.json()).code]).toEqual([400, 'bad-parameter']);
});

test.each([
  [['serve', '--table', 'a.csv'], '--table takes SCHEMA.NAME=FILE'],
  [['serve', '--fault', '503,'], 'The value of --fault is not JSON'],
  [['translate', 'SELECT a FROM t', '--catalog', 'none.json'], 'there is no such file'],
])('%j is refused in one line', async (args, message) => {
  const { code, stderr } = await tapwell(...args);
  expect([code, stderr.trim().split('\n').length]).toEqual([1, 1]);
  expect(stderr).toContain(message);
});

test('translate knows the demo where there is no database, and creates none', async () => {
  const query = 'SELECT TOP 3 hip FROM demo.stars, soar.v_sc_data_item';
  const { stdout, stderr } = await tapwell('translate', query);
  expect(stdout).toMatch(/"demo"."stars".*LIMIT 3/s);
  expect(stderr).toContain("the demo's tables are used");
  expect(await readdir(folder)).not.toContain('tapwell-data');
});

test('translate takes a catalogue as data', async () => {
  const translate = async (datatype) => {
    const tables = [{ schema: 's', name: 't', columns: [{ name: 'a', datatype }] }];
    await writeFile(join(folder, 'catalog.json'), JSON.stringify({ tables }));
    return tapwell('translate', 'SELECT a FROM t', '--catalog', 'catalog.json');
  };
  expect((await translate('int')).stdout).toContain('"s"."t"');
  expect((await translate('number')).stderr).toContain('Column 1 of s.t needs a `name` and a');
});

test('output to a reader that has gone, as `head` does, is no fault', async () => {
  const args = ['metadata', 'export', 'piped', '--database-url', db.url];
  await tapwell('import', 'a=b.csv', '--table', 'piped.t', '--database-url', db.url);
  const child = spawn(process.execPath, [...COMMAND, ...args], { cwd: folder });
  child.stdout.destroy();
  expect(await Promise.all([text(child.stderr), once(child, 'exit')])).toEqual(['', [0, null]]);
});
