// Tests `tapwell import` as a separate process.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { findPublished } from '../../../src/db/catalog/store.js';
import { folder, save } from '../../formats/read/text/support.js';
import { COMMAND } from '../../support/library.js';
import { db, everything, load, select, until, useImports } from './support.js';

useImports();

const temporary = join(folder, 'tmp');
mkdirSync(temporary);
const spools = () => readdirSync(temporary).filter((name) => name.startsWith('tapwell-'));

function start(input, ...flags) {
  const command = [...COMMAND, '--database-url', db.url, 'import', '-'];
  const child = spawn(process.execPath, [...command, ...flags], {
    env: { ...process.env, TMPDIR: temporary },
  });
  child.stdin.end(input);
  const ended = Promise.all([text(child.stdout), text(child.stderr), once(child, 'exit')]);
  return { child, ended: ended.then(([stdout, stderr, [status]]) => ({ stdout, stderr, status })) };
}

test('gzipped standard input, with flags over a metadata file', async () => {
  const metadata = save(
    'schemas: {Cat: {description: Ours}}\ncolumns: {m: {unit: Jy, description: Flux}}',
    'meta.yaml',
  );
  const flags = `--table Cat.Stars --date-order mdy --null -99 --unit m=mag --rename m=V-Mag
    --type n=long --primary-key n --index seen --position x,y`.split(/\s+/);
  const input = gzipSync('n;x;y;m;seen\n1;10,5;20;-99;03/04/2024\n');
  const { stdout, stderr, status } = await start(input, ...flags, '--metadata', metadata).ended;
  expect([stderr, status]).toEqual(['', 0]);
  expect(stdout).toMatch(/^n +long +meta.id;meta.main +primary key$/m);
  expect(stdout).toContain('Position: x, y, with a sky index.\nImported 1 row into Cat.Stars.');
  expect(await select('SELECT n, x, m, seen::text FROM "Cat"."Stars"')).toEqual([
    ['1', 10.5, null, '2024-03-04 00:00:00'],
  ]);
  const { columns } = await findPublished(db.pool, { schema: 'cat', name: 'stars' });
  expect(columns[3]).toMatchObject({ name: 'V-Mag', unit: 'mag', description: 'Flux' });
  expect(
    await select("SELECT description FROM tapwell.described_schemas WHERE name = 'Cat'"),
  ).toEqual([['Ours']]);
  expect(spools()).toEqual([]);
});

test.each([
  ['SIGINT', 130],
  ['SIGKILL', null],
])('an import that is ended by %s leaves nothing behind', async (signal, status) => {
  await load('kept', 'n\n1\n', { schema: 'public', mode: 'replace' });
  const before = await everything();
  // A query on the old table holds the import between its load and its commit.
  const query = await db.pool.connect();
  await query.query('BEGIN; SELECT * FROM public.kept');
  const { child, ended } = start('n\n2\n', '--table', 'public.kept', '--replace');
  const importing = `SELECT FROM pg_stat_activity WHERE datname = current_database() AND query ~ '[l]ocking'`;
  await until(async () => (await select(importing)).length > 0);
  child.kill(signal);
  expect((await ended).status).toBe(status);
  await query.query('COMMIT').finally(() => query.release());
  await until(async () => (await select(importing)).length === 0);
  expect(await everything()).toEqual(before);
  expect(await select('SELECT n FROM public.kept')).toEqual([[1]]);

  // Only SIGKILL leaves the copy of the input, and the next import removes it.
  expect(spools().length).toBe(signal === 'SIGKILL' ? 1 : 0);
  await load('kept', 'n\n3\n', { schema: 'public', mode: 'replace', spoolDirectory: temporary });
  expect(spools()).toEqual([]);
});
