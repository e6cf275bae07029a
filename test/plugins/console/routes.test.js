// Tests the routes that serve the console's page, files and query checks.
import { mkdtempSync } from 'node:fs';
import { readFile, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { bundleConsole } from '../../../scripts/bundle-console.js';
import { MAX_CHECKED_LENGTH } from '../../../src/plugins/console/api.js';
import { startTestServer } from '../../support/server.js';

// The bundle is looked for in an empty folder, whatever dist/ holds.
const bundle = mkdtempSync(join(tmpdir(), 'tapwell-console-'));
// An earlier file may have loaded the real module.
vi.hoisted(() => vi.resetModules());
vi.mock('../../../src/base/package.js', async (original) => {
  const { packagePath, ...rest } = await original();
  const moved = (path) => join(bundle, path.slice('dist/console/'.length));
  return {
    ...rest,
    packagePath: (path) => (path.startsWith('dist/console/') ? moved(path) : packagePath(path)),
  };
});

let server;
const get = (path, headers) => fetch(`${server.url}${path}`, { headers });
const post = (body, search = '') =>
  fetch(`${server.url}/console/check${search}`, { method: 'POST', body });

/** Each mistake as the text that it underlines, and its message. */
async function mistakes(adql, search) {
  const found = await (await post(adql, search)).json();
  return found.map(({ start, end, message }) => [adql.slice(start, end), message]);
}

beforeAll(async () => {
  server = await startTestServer({
    title: 'A <b>$& archive',
    functions: [
      { signature: 'my_twice(x REAL) -> REAL', description: 'Doubles.', translation: 'abs' },
    ],
  });
  await server.import('cat.stars', 'name,mag\nVega,0.03\n');
});

afterAll(async () => {
  await server.close();
  vi.doUnmock('../../../src/base/package.js');
  vi.resetModules();
  await rm(bundle, { recursive: true });
});

test('says how to build the console, and serves it once it is built', async () => {
  const unbuilt = await get('/');
  expect(unbuilt.status).toBe(503);
  expect(await unbuilt.text()).toContain('npm run build');
  expect((await get('/console/main.js')).status).toBe(404);

  await bundleConsole(bundle);
  const page = await get('/');
  const html = await page.text();
  expect(html).toContain('<title>A &lt;b&gt;$&amp; archive</title>');
  expect(html).not.toMatch(/(src|href)="(\/|\w+:)/);
  const policy = page.headers.get('content-security-policy');
  expect(policy).toMatch(/^default-src 'none'; script-src 'self';/);
  expect(policy).not.toContain('unsafe');
  expect(policy).toContain(`'nonce-${/nonce="(.*?)"/.exec(html)[1]}'`);

  const script = await get('/console/main.js');
  expect(await script.text()).toBe(await readFile(join(bundle, 'main.js'), 'utf8'));
  const again = await get('/console/main.js', { 'if-none-match': script.headers.get('etag') });
  expect(again.status).toBe(304);
  expect(await (await get('/console/licences.txt')).text()).toMatch(/@codemirror\/view.*\n\nMIT/);
  expect((await get('/console/routes.js')).status).toBe(404);
});

test('describes the language and the formats', async () => {
  const { keywords, functions, formats } = await (await get('/console/service')).json();
  expect(keywords).toContain('SELECT');
  expect(functions).toContainEqual({
    name: 'my_twice',
    signatures: ['my_twice(x REAL) -> REAL'],
    description: 'Doubles.',
  });
  expect(formats).toContainEqual({ name: 'csv-spreadsheet', extension: 'csv' });
});

describe('checking', () => {
  test('finds nothing wrong with a good query', async () => {
    expect(await mistakes('SELECT name FROM cat.stars')).toEqual([]);
  });

  test('gives each mistake with its place, counted in UTF-16', async () => {
    expect(await mistakes("SELECT '🌟é', magg,\n  nme FROM cat.stars")).toEqual([
      ['magg', 'No column `magg` in `cat.stars`. Did you mean `mag`?'],
      ['nme', 'No column `nme` in `cat.stars`. Did you mean `name`?'],
    ]);
    expect((await mistakes('SELECT name FROM cat.stars WHERE ) = 1'))[0][0]).toBe(')');
  });

  test('excuses attached uploads, and nothing else', async () => {
    const adql = `SELECT u.any, other, s.magg FROM tap_upload.Mine AS u, cat.stars AS s
      WHERE EXISTS (SELECT * FROM mine AS m, TAP_UPLOAD.yours, cat.mine)`;
    const underlined = (await mistakes(adql, '?UPLOAD=mine')).map(([text]) => text);
    expect(underlined).toEqual(['magg', 'TAP_UPLOAD.yours', 'cat.mine']);
    expect(await mistakes('SELECT * FROM TAP_UPLOAD.mine')).toHaveLength(1);
  });

  test('bounds its input', async () => {
    const padded = (length) => 'SELECT name FROM cat.stars'.padEnd(length);
    expect(await mistakes(padded(MAX_CHECKED_LENGTH))).toEqual([]);
    expect(await mistakes(padded(MAX_CHECKED_LENGTH + 1))).toHaveLength(1);
    expect((await post(padded(3 * MAX_CHECKED_LENGTH + 1))).status).toBe(413);
  });
});
