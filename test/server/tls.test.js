// Tests a server that speaks TLS itself: its files, its URLs, and what it does to connections.
import { createPrivateKey, X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { connect as connectPlain } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { connect, createServer } from 'node:tls';
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { readCertificate, watchCertificate } from '../../src/server/certificate.js';
import { makeCertificate, requestOverTls } from '../support/certificate.js';
import { eventually, startTestServer } from '../support/server.js';
import { addSlowTables, syncRequest } from '../support/slow.js';

const CONNECTIONS = 4;
const folder = mkdtempSync(join(tmpdir(), 'tapwell-tls-'));
const tls = makeCertificate(folder);
const other = makeCertificate(folder, 'other');
const [cert, key] = [tls.certFile, tls.keyFile].map((path) => readFileSync(path, 'utf8'));

let server, port;
beforeAll(async () => {
  const limits = { connections: CONNECTIONS };
  server = await startTestServer({ tls, tapPlusPaths: ['/plus/tap'], limits });
  port = Number(new URL(server.url).port);
  await addSlowTables(server);
});
afterAll(async () => {
  await server.close();
  rmSync(folder, { recursive: true });
});

const ask = (path, options) => requestOverTls(tls, new URL(path, server.url), options);

function saved(name, content) {
  writeFileSync(join(folder, name), content);
  return join(folder, name);
}

/** Sends raw text, and returns all that comes back with the code of the error that ended it. */
async function exchange(text, socket = connect({ host: '127.0.0.1', port, ca: cert })) {
  const outcome = { text: '', code: undefined };
  socket.on('data', (chunk) => (outcome.text += chunk));
  socket.on('error', ({ code }) => (outcome.code = code)).write(text);
  await new Promise((resolve) => socket.on('close', resolve));
  return outcome;
}

test('the URLs that the server reports and builds are https', async () => {
  expect(server.url).toBe(`https://127.0.0.1:${port}`);
  expect((await ask('/tap/capabilities')).body).toContain(`>${server.url}/tap</accessURL>`);
  const { headers } = await ask('/tap/async?LANG=ADQL', { method: 'POST' });
  expect(headers.location).toMatch(`${server.url}/tap/async/`);
  expect(headers['set-cookie'][0]).toMatch(/; Secure/);
  expect((await exchange('GET /tap HTTP/1.0\r\n\r\n')).text).toContain(`: ${server.url}/\r\n`);
});

test('a long query fits into a URL', async () => {
  const query = `SELECT+TOP+1+n+FROM+slow.series${'+'.repeat(100_000)}`;
  expect((await ask(`/tap/sync?LANG=ADQL&FORMAT=csv&QUERY=${query}`)).status).toBe(200);
});

test('a result that fails late never looks whole', async () => {
  const request = syncRequest('SELECT 1 / (40000 - n) AS q, pad FROM slow.series', 'csv');
  const chunked = await exchange(request);
  expect(chunked.text).toMatch(/^HTTP\/1.1 200/);
  expect(chunked.text.endsWith('0\r\n\r\n')).toBe(false);
  const unframed = await exchange(request.replace('HTTP/1.1', 'HTTP/1.0'));
  expect(unframed.code).toBe('ECONNRESET');
  await eventually(() => server.context.queries.running === 0);
});

test('idle connections make room, with or without a handshake, and busy ones stay', async () => {
  const busy = connect({ host: '127.0.0.1', port, ca: cert });
  onTestFinished(() => busy.destroy());
  busy.write('POST /tap/sync HTTP/1.1\r\nHost: a\r\nExpect: 100-continue\r\nConnection: close\r\n');
  busy.write('Content-Type: application/x-www-form-urlencoded\r\nContent-Length: 9\r\n\r\n');
  await once(busy, 'data');
  const idle = [];
  for (let count = 0; count < 2 * CONNECTIONS; count++) {
    const socket = (count % 2 ? connect : connectPlain)({ host: '127.0.0.1', port, ca: cert });
    onTestFinished(() => socket.destroy());
    idle.push(socket.on('error', () => {}).resume());
    await once(socket, count % 2 ? 'secureConnect' : 'connect');
  }
  await eventually(() => idle.slice(0, CONNECTIONS).every(({ closed }) => closed));
  expect((await exchange('LANG=ADQL', busy)).text).toContain('QUERY is missing');
});

test('requests that the parser refuses are answered as over plain HTTP', async () => {
  const spaces = await exchange('GET /plus/tap/sync?QUERY=SELECT 1 HTTP/1.1\r\nHost: a\r\n\r\n');
  expect(spaces.text).toMatch(/^HTTP\/1.1 301 [^]*QUERY=SELECT%201\r\n/);
  expect((await exchange('nonsense\r\n\r\n')).text).toMatch(/^HTTP\/1.1 400 /);
  expect((await exchange('CONNECT a.invalid:443 HTTP/1.1\r\n\r\n')).text).toMatch(/^HTTP\/1.1 405/);
});

test('plain HTTP gets no content, and does no harm', async () => {
  const plain = connectPlain(port, '127.0.0.1');
  expect((await exchange('GET /health HTTP/1.1\r\nHost: a\r\n\r\n', plain)).text).not.toMatch(
    /200/,
  );
  expect((await ask('/health')).status).toBe(200);
});

const locked = { type: 'pkcs8', format: 'pem', cipher: 'aes-128-cbc', passphrase: 'secret' };

test.each([
  [{ keyFile: undefined }, /both a certificate and its private key/],
  [{ certFile: join(folder, 'none') }, /certificate in \S+none: there is no such file/],
  [{ keyFile: folder }, /Cannot read the private key in/],
  [{ certFile: tls.keyFile, keyFile: tls.certFile }, /server.key holds no certificate in PEM/],
  [{ certFile: saved('der', new X509Certificate(cert).raw) }, /holds no certificate in PEM/],
  [{ certFile: saved('short', cert.slice(0, 200)) }, /Cannot use \S+short for TLS/],
  [{ keyFile: other.keyFile }, /does not belong to the first certificate/],
  [{ keyFile: saved('locked', createPrivateKey(key).export(locked)) }, /passphrase/],
])('bad files are refused with the cause: %#', async (change, message) => {
  await expect(readCertificate({ tls: { ...tls, ...change } })).rejects.toThrow(message);
});

test('one file may hold both, as Windows saves it', async () => {
  const both = saved(
    'both',
    Buffer.from(`\ufeff${key}${cert}`.replaceAll('\n', '\r\n'), 'utf16le'),
  );
  const read = await readCertificate({ tls: { certFile: both, keyFile: both } });
  expect(read).toEqual({ cert: key + cert, key: key + cert });
});

test('a renewed certificate is served, and a half-renewed pair is not', async () => {
  const listener = createServer({ cert, key }, (socket) => socket.end()).listen(0, '127.0.0.1');
  onTestFinished(() => void listener.close());
  await once(listener, 'listening');
  const log = { warn: vi.fn() };
  const servesAfter = async (files, trusted) => {
    await watchCertificate(listener, { tls: files }, log)();
    const ca = readFileSync(trusted.certFile);
    const socket = connect({ host: '127.0.0.1', port: listener.address().port, ca });
    await once(socket.resume(), 'close');
  };
  await servesAfter({ ...tls, certFile: other.certFile }, tls);
  await servesAfter(other, other);
  expect(log.warn).toHaveBeenCalledOnce();
});
