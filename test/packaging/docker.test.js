// Checks, without a Docker engine, that the Docker files agree with the rest of the project.
import { existsSync, readFileSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { parse as parseYaml } from 'yaml';
import { loadSettings } from '../../src/config/load.js';
import { runNode } from '../support/library.js';
import { startTestServer } from '../support/server.js';

const read = (path) => readFileSync(path, 'utf8');
const { services, volumes } = parseYaml(read('docker-compose.yml'));
const manifest = JSON.parse(read('package.json'));

const lines = read('Dockerfile').replaceAll('\\\n', '').split('\n');
const finalStage = lines.slice(lines.findLastIndex((line) => line.startsWith('FROM ')));
const argumentsOf = (instruction, stage = finalStage) =>
  stage
    .filter((line) => line.startsWith(`${instruction} `))
    .map((line) => line.split(' ').slice(1));

const environment = {
  ...Object.fromEntries(argumentsOf('ENV').flatMap((pairs) => pairs.map((p) => p.split('=')))),
  ...parseYaml(
    JSON.stringify(services.tapwell.environment)
      .replaceAll(/\$\{\w+:-(.*?)\}/g, '$1')
      .replaceAll(/\$\{\w+:\?.*?\}/g, 'secret'),
  ),
};

test('the variables are settings, and agree with the ports, volumes and patience', () => {
  const { port, host, dataDir, databaseUrl, limits } = loadSettings({ environment });
  expect([host, ...argumentsOf('EXPOSE')]).toEqual(['0.0.0.0', [`${port}`]]);
  expect(services.tapwell.ports).toEqual([`127.0.0.1:8080:${port}`]);
  expect(argumentsOf('VOLUME')).toEqual([[dataDir]]);
  expect(services.tapwell.volumes).toEqual([`data:${dataDir}`]);
  expect(Object.keys(volumes)).toEqual(['database', 'data']);
  expect(parseInt(services.tapwell.stop_grace_period)).toBeGreaterThan(limits.drainSeconds);

  const { hostname, username, pathname } = new URL(databaseUrl);
  expect(services.tapwell.depends_on[hostname].condition).toBe('service_healthy');
  expect(services[hostname].healthcheck.test).toContain('pg_isready');
  expect(read('docker/init.sql')).toContain(`DATABASE ${pathname.slice(1)} OWNER ${username} `);
});

test('the image has what the package ships, from files that reach the builder', () => {
  const admitted = read('.dockerignore').match(/(?<=^!).*/gm);
  const sources = argumentsOf('COPY', lines)
    .filter(([first]) => !first.startsWith('--from'))
    .flatMap((paths) => paths.slice(0, -1));
  expect(sources.filter((path) => !existsSync(path))).toEqual([]);
  expect(new Set(sources.map((path) => path.split('/')[0]))).toEqual(new Set(admitted));

  const copied = argumentsOf('COPY').flat();
  expect(manifest.files.filter((path) => !copied.includes(path))).toEqual(['docs', '!dist/.built']);
  expect(argumentsOf('RUN').flat()).toContain(`/app/${manifest.bin.tapwell}`);
  expect(argumentsOf('USER')).toEqual([['node']]);
});

test('the database is built from files that exist, and no password is written down', () => {
  const { build, volumes: mounts, environment: passwords } = services.database;
  expect(existsSync(`${build.context}/${build.dockerfile}`)).toBe(true);
  expect(existsSync(mounts[1].split(':')[0])).toBe(true);
  for (const [name, value] of Object.entries(passwords)) expect(value).toContain(`\${${name}:?`);
  expect(Object.keys(passwords)).toContain(
    /getenv password (\w+)/.exec(read('docker/init.sql'))[1],
  );
});

test('the health check passes on a running server and fails on a stopped one', async () => {
  const [, ...args] = JSON.parse(/\[.*\]/.exec(argumentsOf('HEALTHCHECK')[0].join(' '))[0]);
  const server = await startTestServer();
  let closed;
  onTestFinished(() => closed ?? server.close());
  const check = () => runNode(args, { env: { TAPWELL_PORT: new URL(server.url).port } });
  expect((await check()).code).toBe(0);
  await (closed = server.close());
  expect((await check()).code).toBe(1);
});
