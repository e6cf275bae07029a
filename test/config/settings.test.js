// Tests how settings are read from flags, variables and files, and how they are validated.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { loadSettings } from '../../src/config/load.js';

const folder = mkdtempSync(join(tmpdir(), 'tapwell-test-'));
afterAll(() => rmSync(folder, { recursive: true }));

function fileOf(content) {
  const file = join(folder, 'tapwell.yaml');
  writeFileSync(file, content);
  return file;
}

test('flags outrank the environment, which outranks the file', () => {
  const settings = loadSettings({
    file: fileOf('port: 1\nhost: a\ndataDir: data\nlimits:\n  maxRows: 5\n  workers: 6\n'),
    environment: {
      TAPWELL_PORT: '2',
      TAPWELL_HOST: 'b',
      TAPWELL_LIMITS_MAX_ROWS: '1e3',
      HOME: '/',
    },
    given: { port: 3, host: undefined },
  });
  expect(settings).toMatchObject({ port: 3, host: 'b', dataDir: join(folder, 'data') });
  expect(settings.limits).toMatchObject({ maxRows: 1000, workers: 6, queries: 24 });
});

test("Kubernetes' variables for a Service are ignored, and a misspelt setting is not", () => {
  const linksOf = (name) => ({
    [`${name}_SERVICE_HOST`]: '10.0.0.11',
    [`${name}_SERVICE_PORT`]: '80',
    [`${name}_SERVICE_PORT_HTTP_METRICS`]: '9090',
    [`${name}_PORT`]: 'tcp://10.0.0.11:80',
    [`${name}_PORT_80_TCP`]: 'tcp://10.0.0.11:80',
    [`${name}_PORT_80_TCP_PROTO`]: 'tcp',
    [`${name}_PORT_80_TCP_PORT`]: '80',
    [`${name}_PORT_53_UDP_ADDR`]: '10.0.0.11',
  });
  const environment = { ...linksOf('TAPWELL'), ...linksOf('TAPWELL_DB'), TAPWELL_TITLE: 'Ours' };
  expect(loadSettings({ environment })).toEqual({ ...loadSettings({}), title: 'Ours' });
  for (const wrong of ['TAPWELL_PROT', 'TAPWELL_SERVER_PORT', 'TAPWELL_SERVICE_TITLE']) {
    expect(() => loadSettings({ environment: { ...environment, [wrong]: '1' } })).toThrow(wrong);
  }
  expect(() => loadSettings({ environment: { TAPWELL_PORT: 'http://a:80' } })).toThrow('port');
});

test('a file in another code page is refused, without being quoted', () => {
  const file = fileOf(Buffer.from('port: 1\ntitle: \xd0\xe0\xe4\xf3\n', 'latin1'));
  expect(() => loadSettings({ file })).toThrow(
    `${file}, line 2: The text is not UTF-8, and the file does not show which encoding it is in.`,
  );
});

test('variables hold booleans and lists, and can name the file', () => {
  const environment = {
    TAPWELL_CONFIG: fileOf('{"title": "From JSON"}'),
    TAPWELL_OPEN_JOB_LIST: 'yes',
    TAPWELL_METRICS: '0',
    TAPWELL_TRUSTED_PROXIES: '127.0.0.1, 192.0.2.0/24',
    TAPWELL_EXAMPLES: '[{name: a, query: b}]',
    TAPWELL_DATABASE_URL: '',
  };
  expect(loadSettings({ environment })).toMatchObject({
    title: 'From JSON',
    openJobList: true,
    metrics: false,
    trustedProxies: ['127.0.0.1', '192.0.2.0/24'],
    examples: [{ name: 'a', query: 'b' }],
  });
});

test.each([
  [
    'a byte-order mark and CRLF',
    Buffer.from('\ufefftitle: Étoiles\r\nlimits:\r\n  workers: 2\r\n'),
  ],
  ['UTF-16', Buffer.from('\ufefftitle: Étoiles\nlimits:\n  workers: 2\n', 'utf16le')],
  ['Windows-1252 and tabs', Buffer.from('title: Étoiles\nlimits:\n\tworkers: 2\n', 'latin1')],
])('a file with %s reads like a clean one', (_, bytes) => {
  expect(loadSettings({ file: fileOf(bytes) })).toMatchObject({
    title: 'Étoiles',
    limits: { workers: 2 },
  });
});

test.each([
  [
    () => ({ file: fileOf('prot: 1') }),
    /^Unknown setting prot in .*tapwell.yaml\. Did you mean `port`\?$/,
  ],
  [() => ({ file: fileOf('limits: {maxRow: 1}') }), /limits.maxRow in .* `limits.maxRows`\?$/],
  [() => ({ file: fileOf('maxRows: 1') }), /Did you mean `limits.maxRows`\?$/],
  [() => ({ file: fileOf('port: 1\nport: 2') }), /^Cannot read .*line 2/],
  [() => ({ file: fileOf('- port') }), /must hold settings/],
  [() => ({ file: join(folder, 'none.yaml') }), /no such file/],
  [() => ({ environment: { TAPWELL_PROT: '1' } }), /TAPWELL_PROT .* `TAPWELL_PORT`\?$/],
  [() => ({ environment: { TAPWELL_PORT: 'http' } }), /port \(TAPWELL_PORT\): expected number/],
  [() => ({ given: { port: 70000 } }), /^Bad value for the setting port: .*65535/],
  [() => ({ given: { databaseUrl: 'mysql://me:secret@host' } }), /databaseUrl: expected a URL/],
  [() => ({ file: fileOf('databaseUrl: "postgres://me:secret@host\nport: 1') }), /^Cannot read/],
])('a mistake gets one line, without credentials: %#', (sources, message) => {
  expect(() => loadSettings(sources())).toThrow(message);
  expect(() => loadSettings(sources())).toThrow(/^(?!.*secret)[^\n]*$/);
});
