// Tests uploads whose URL is the result of one of the server's own jobs.
import { afterAll, beforeAll, beforeEach, describe, expect, test } from 'vitest';
import { numbers, startOnTestDatabase } from '../support/library.js';
import { finalPhase, textOf } from '../support/server.js';

const PATHS = ['/tap', '/soar-sl-tap/tap'];
const SUM = 'SELECT SUM(n) FROM TAP_UPLOAD.u';

let server;
beforeAll(async () => {
  const limits = { uploadBytes: 20_000 };
  server = await startOnTestDatabase({ profile: 'soar', tables: { t: numbers(100) }, limits });
});
afterAll(() => server.close());
beforeEach(() => void (server.requests.length = 0));

const post = (path, parameters) =>
  fetch(server.url + path, {
    method: 'POST',
    body: new URLSearchParams({ LANG: 'ADQL', ...parameters }),
    redirect: 'manual',
  });

async function resultUrl(tap, parameters) {
  const response = await post(`${tap}/async`, { PHASE: 'RUN', ...parameters });
  const job = response.headers.get('location');
  await finalPhase(job);
  return `${job}/results/result`;
}

describe.each(PATHS)('a query at %s', (tap) => {
  const sum = (url, FORMAT = 'json') =>
    post(`${tap}/sync`, { QUERY: SUM, UPLOAD: `u,${url}`, FORMAT });

  test.each(PATHS)('reads a result of %s without a request for it', async (from) => {
    for (const FORMAT of ['votable', 'csv', 'json']) {
      const url = await resultUrl(from, { QUERY: 'SELECT n FROM t', FORMAT });
      expect((await (await sum(url)).json()).data).toEqual([[4950]]);
    }
    const UPLOAD = `u,${await resultUrl(from, { QUERY: 'SELECT n FROM t' })}`;
    const second = await resultUrl(tap, { QUERY: SUM, UPLOAD, FORMAT: 'json' });
    expect(server.requests.filter(({ path }) => path.includes('/results'))).toEqual([]);
    expect(JSON.parse(await textOf(second)).data).toEqual([[4950]]);
  });

  test('is told why a result cannot be used', async () => {
    const refusal = async (url) => (await sum(url)).text();
    expect(await refusal(await resultUrl(tap, { QUERY: 'SELECT' }))).toContain('job is ERROR');
    const large = await resultUrl(tap, { QUERY: 'SELECT a.n FROM t AS a, t AS b' });
    expect(await refusal(large)).toContain('passes the limit');
    expect(await refusal(`${server.url}${tap}/async/0/results/result`)).toContain('has no job');
    expect(await refusal(`${server.url}/tap/tables`)).toContain('addresses are refused');
    expect(server.requests.filter(({ path }) => /results|tables/.test(path))).toEqual([]);
  });
});

test('a result that was cut off is uploaded with a warning', async () => {
  const url = await resultUrl('/tap', { QUERY: 'SELECT n FROM t', MAXREC: 3, FORMAT: 'csv' });
  const response = await post('/tap/sync', { QUERY: SUM, UPLOAD: `u,${url}` });
  expect(await response.text()).toContain('cut off at its row limit');
});
