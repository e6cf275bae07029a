// Checks that the manual lists every error, limit and setting, and that its links work.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { ERROR_CODES } from '../../src/base/errors.js';
import { SETTING_NAMES } from '../../src/config/environment.js';
import { loadSettings } from '../../src/config/load.js';
import { statusOf } from '../../src/http/errors.js';

const MANUAL = readdirSync('docs', { recursive: true }).map((name) => join('docs', name));
const PAGES = ['README.md', 'CONTRIBUTING.md', ...MANUAL].filter((path) => path.endsWith('.md'));

/** The second cell of each table row that starts with a name in code. */
function entriesOf(page) {
  const rows = readFileSync(page, 'utf8').matchAll(/^\| `([\w.-]+)` +\| (.*?) *\|/gm);
  return Object.fromEntries([...rows].map(([, name, cell]) => [name, cell]));
}

test('every error code is listed with its status', () => {
  const expected = ERROR_CODES.map((code) => [code, String(statusOf(code))]);
  expect(entriesOf('docs/reference/errors.md')).toEqual(Object.fromEntries(expected));
});

test('every limit is listed with its default', () => {
  const defaults = Object.entries(loadSettings({}).limits);
  const expected = defaults.map(([name, value]) => [name, value.toLocaleString('en')]);
  expect(entriesOf('docs/reference/limits.md')).toEqual(Object.fromEntries(expected));
});

test('every setting is listed', () => {
  const names = SETTING_NAMES.map(({ path }) => (path[0] === 'limits' ? 'limits' : path.join('.')));
  expect(new Set(Object.keys(entriesOf('docs/reference/settings.md')))).toEqual(new Set(names));
});

/** The anchors that GitHub makes of a page's headings. */
function anchorsOf(page) {
  const headings = readFileSync(page, 'utf8').match(/(?<=^#+ ).*/gm);
  return headings.map((text) =>
    text
      .toLowerCase()
      .replaceAll(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );
}

test.each(PAGES)('the links of %s lead somewhere', (page) => {
  const links = [...readFileSync(page, 'utf8').matchAll(/\]\((?!https?:)([^)#]*)#?([^)]*)\)/g)];
  const broken = links.filter(([, path, anchor]) => {
    const target = path === '' ? page : join(dirname(page), path);
    return !existsSync(target) || (anchor !== '' && !anchorsOf(target).includes(anchor));
  });
  expect(broken.map(([link]) => link)).toEqual([]);
});

test('the README lists every page', () => {
  const readme = readFileSync('README.md', 'utf8');
  expect(PAGES.slice(1).filter((page) => !readme.includes(`(${page})`))).toEqual([]);
});
