// Checks that package.json and the lock file list the right packages.
import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';

const read = (path) => readFileSync(path, 'utf8');
const { dependencies } = JSON.parse(read('package.json'));
const { packages } = JSON.parse(read('package-lock.json'));

const NOT_IMPORTED = [
  // Fastify's. It is held at 6.6, since later ones need a `cookie` that asks for Node 22.
  'light-my-request',
];

test('the dependencies are what the server imports', () => {
  const imported = readdirSync('src', { recursive: true })
    .filter((path) => path.endsWith('.ts') && !/^plugins.console.browser/.test(path))
    .flatMap((path) => [
      ...read(`src/${path}`).matchAll(
        /(?: from |import\()'(?!node:)((?:@[\w-]+\/)?\w[\w.-]*)[/']/g,
      ),
    ])
    .map(([, name]) => name);
  expect(new Set([...imported, ...NOT_IMPORTED])).toEqual(new Set(Object.keys(dependencies)));
});

test('the lock file names no registry', () => {
  expect(Object.keys(packages).filter((path) => packages[path].resolved)).toEqual([]);
});

test('the lock file has the binaries of every platform', () => {
  const optional = Object.values(packages).flatMap((one) =>
    Object.keys(one.optionalDependencies ?? {}),
  );
  const locked = (name) => Object.keys(packages).some((path) => path.endsWith(`modules/${name}`));
  expect(optional.filter((name) => !locked(name))).toEqual([]);
});
