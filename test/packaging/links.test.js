// Tests that the embedded PostgreSQL's library links are created if npm skipped its install script.
import { mkdir, mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { linkLibraries } from '../../src/db/embedded/programs.js';

async function packageThatLinks(target) {
  const root = await mkdtemp(join(tmpdir(), 'links-'));
  onTestFinished(() => rm(root, { recursive: true }));
  await mkdir(join(root, 'native/lib'), { recursive: true });
  const source = 'native/lib/libpq.so.5.17';
  await writeFile(join(root, source), 'library');
  await writeFile(join(root, 'native/pg-symlinks.json'), JSON.stringify([{ source, target }]));
  return root;
}

test('missing links are made, also by two commands at once', async () => {
  const root = await packageThatLinks('native/lib/libpq.so.5');
  await Promise.all([linkLibraries(root), linkLibraries(root)]);
  expect(await readFile(join(root, 'native/lib/libpq.so.5'), 'utf8')).toBe('library');
});

test('a link that cannot be made is explained in one line', async () => {
  // Root may write in a read-only folder, but nobody can in a missing one.
  const root = await packageThatLinks('native/missing/libpq.so.5');
  await expect(linkLibraries(root)).rejects.toMatchObject({
    code: 'bad-setting',
    message: expect.stringMatching(/^.*without its install script.*`npm run postinstall`.*$/),
  });
});
