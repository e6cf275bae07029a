// Tests how a synchronous query that fails after its first rows is reported over HTTP.
import { once } from 'node:events';
import { get } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { constants, gunzipSync } from 'node:zlib';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { HoldBack } from '../../src/http/hold-back.js';
import { ResponseBody, sendPieces } from '../../src/http/response-body.js';
import { addGate, atGate, GATED, GATED_CSV, setGate } from '../support/gate.js';
import { eventually, startTestServer } from '../support/server.js';
import { addSlowTables, stalledClient, syncRequest } from '../support/slow.js';

/** A row takes a little over 100 bytes in every format. */
const failingAt = (row) => `SELECT 1 / (${row} - n) AS q, pad FROM slow.series`;
const LATE = failingAt(40_000);
const OPEN_ENDING = /<\/TABLE>\n<INFO name="QUERY_STATUS" value="ERROR">[^<]*by zero.<\/INFO>\n$/;
const SERVICES = ['/tap', '/plus/tap'];

const logged = [];
const FAILING_DOCUMENT = {
  addRoutes(app, { settings }) {
    app.get('/failing', async (_, reply) => {
      reply.log.error = ({ err }) => logged.push(err.cause.message);
      function* pieces() {
        yield 'x'.repeat(100_000);
        throw new Error('The disk failed.');
      }
      await sendPieces(new ResponseBody(reply, settings.limits), pieces());
      return reply;
    });
  },
};

let server, site;
beforeAll(async () => {
  server = await startTestServer({ tapPlusPaths: [SERVICES[1]], plugins: [FAILING_DOCUMENT] });
  site = { query: server.db.query, databaseUrl: server.db.url };
  await addGate(site);
  await addSlowTables(server);
});
afterAll(() => server.close());

async function open(QUERY, FORMAT, { path = '/tap', headers, url = server.url } = {}) {
  const search = new URLSearchParams({ LANG: 'ADQL', FORMAT, QUERY });
  return (await once(get(`${url}${path}/sync?${search}`, { headers }), 'response'))[0];
}

/** Returns all that arrives on a stream, and the code of the error that ended it. */
async function receive(stream) {
  const chunks = [];
  let code;
  stream.on('data', (chunk) => chunks.push(chunk)).on('error', (error) => (code = error.code));
  await new Promise((resolve) => stream.resume().on('close', resolve));
  return { bytes: Buffer.concat(chunks), code };
}

const http10 = (query, format) => syncRequest(query, format).replace('HTTP/1.1', 'HTTP/1.0');

describe.each(SERVICES)('at %s', (path) => {
  test.each(['votable', 'votable/td', 'csv', 'json', 'html', 'ecsv', 'fits', 'parquet', 'text'])(
    'a failure within the first megabyte of %s gets a status and its message',
    async (format) => {
      const response = await open(failingAt(7000), format, { path });
      expect(response.statusCode).toBe(400);
      expect(String((await receive(response)).bytes)).toContain('division by zero');
    },
  );

  test.each([
    ['votable', OPEN_ENDING],
    ['votable/td', OPEN_ENDING],
    ['json', /\]\n\],\n"error": "[^"]*by zero."\n$/],
    ['html', /role="alert">[^<]*by zero.<\/p>$/],
    ['csv', /\n1,x{100}\r?\n$|\n0,x{100}\r?\n$/],
  ])('a later failure of %s sends its ending, and breaks the transfer', async (format, ending) => {
    const response = await open(LATE, format, { path });
    const { bytes, code } = await receive(response);
    expect([response.statusCode, response.complete, code]).toEqual([200, false, 'ECONNRESET']);
    expect(String(bytes.subarray(-300))).toMatch(ending);
  });
});

test.each([{}, { via: '1.1 proxy' }])('gzip lacks its trailer, with headers %j', async (more) => {
  const response = await open(LATE, 'votable', { headers: { 'accept-encoding': 'gzip', ...more } });
  const { bytes } = await receive(response);
  expect(response.complete).toBe(false);
  expect(() => gunzipSync(bytes)).toThrow('unexpected end of file');
  const text = gunzipSync(bytes, { finishFlush: constants.Z_SYNC_FLUSH });
  expect(String(text.subarray(-300))).toMatch(OPEN_ENDING);
});

test('an HTTP/1.0 client gets the ERROR status, and then a reset', async () => {
  const { bytes, code } = await receive(stalledClient(server.url, http10(LATE, 'votable')));
  expect(String(bytes.subarray(-300))).toMatch(OPEN_ENDING);
  expect(code).toBe('ECONNRESET');
});

test('an HTTP/1.0 client gets a reset if the server stops', async () => {
  const stopping = await startTestServer({ db: server.db, limits: { drainSeconds: 0.05 } });
  const socket = stalledClient(stopping.url, http10(GATED, 'csv'));
  const received = receive(socket);
  await atGate(site, 1);
  await eventually(() => socket.bytesRead > 0);
  await sleep(100);
  await stopping.close();
  expect((await received).code).toBe('ECONNRESET');
  await atGate(site, 0);
});

test('any other document that fails late is broken too, and the cause is logged', async () => {
  const [response] = await once(get(`${server.url}/failing`), 'response');
  const { bytes, code } = await receive(response);
  expect([bytes.length, code, logged]).toEqual([100_000, 'ECONNRESET', ['The disk failed.']]);
});

test('rows are held back for only a moment', async () => {
  const response = await open(GATED, 'csv');
  await atGate(site, 1);
  await setGate(site, true);
  expect(String((await receive(response)).bytes).replaceAll('\r', '')).toBe(GATED_CSV);
});

test('all responses together hold back a bounded amount', () => {
  const holds = Array.from({ length: 100 }, () => new HoldBack(2_000_000, () => {}));
  const megabyte = Buffer.alloc(1_000_000);
  expect(holds.filter((hold) => hold.add(megabyte))).toHaveLength(24);
  for (const hold of holds) hold.release();
  const next = new HoldBack(2_000_000, () => {});
  expect(next.add(megabyte)).toBe(true);
  next.release();
});

test('with `lateErrors: dali`, a VOTable ends cleanly and CSV still breaks', async () => {
  const { url, close } = await startTestServer({ db: server.db, lateErrors: 'dali' });
  try {
    const { bytes, code } = await receive(await open(LATE, 'votable', { url }));
    expect(code).toBeUndefined();
    expect(String(bytes.subarray(-300))).toMatch(/by zero.<\/INFO>\n<\/RESOURCE>\n<\/VOTABLE>\n$/);
    expect((await receive(await open(LATE, 'csv', { url }))).code).toBe('ECONNRESET');
  } finally {
    await close();
  }
});
