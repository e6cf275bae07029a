// Tests the log, the metrics, and which proxy headers are trusted.
import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { eventually, finalPhase, textOf } from '../support/client.js';
import { addGate, QUICK } from '../support/gate.js';
import { Site } from '../support/site.js';

const THREE_ROWS = 'SELECT TOP 3 n FROM gate.series';
const FORWARDED = {
  'x-forwarded-for': '198.51.100.1, 203.0.113.7',
  'x-forwarded-host': 'archive.example',
  'x-forwarded-proto': 'https',
};

let site, server;

beforeAll(async () => {
  site = await Site.onDatabase({ logLevel: 'debug', allowPrivateUploads: true });
  await addGate(site);
  server = await site.serve();
});
afterAll(() => site.remove());

const lineOf = ({ log }, { headers }) =>
  eventually(() => log().find(({ reqId }) => reqId === headers.get('x-request-id')));

test('a request and a job each leave a line, and are counted', async () => {
  const response = await server.sync(THREE_ROWS, { RUNID: 'survey\n"7"' });
  expect(await lineOf(server, response)).toMatchObject({
    ...{ level: 'info', msg: 'request', time: expect.stringMatching(/^20\d\d-.*Z$/) },
    ...{ ip: '127.0.0.1', method: 'POST', route: '/tap/sync', status: 200, complete: true },
    ...{ runId: 'survey\n"7"', rows: 3, ms: expect.any(Number) },
  });
  const failed = await server.sync('SELECT nothing FROM gate.series');
  expect(await lineOf(server, failed)).toMatchObject({ status: 400, error: 'unknown-column' });

  const job = await server.submit(QUICK, { PHASE: 'RUN', RUNID: 'batch' });
  expect(await eventually(() => server.log().find(({ msg }) => msg === 'job'))).toMatchObject({
    ...{ jobId: job.split('/').at(-1), runId: 'batch', phase: 'COMPLETED' },
    ...{ rows: 1, ms: expect.any(Number) },
  });

  const counts = {
    'rows_total{mode="sync"}': 3,
    'rows_total{mode="async"}': 1,
    'query_seconds_count{mode="sync",outcome="ok"}': 1,
    'query_seconds_count{mode="sync",outcome="unknown-column"}': 1,
    'request_seconds_count{route="/tap/sync",status="400"}': 1,
    jobs_running: 0,
  };
  for (const [name, count] of Object.entries(counts)) {
    expect([name, await server.metric(name)]).toEqual([name, count]);
  }
});

test('the text of a query is logged only on request, if it failed or was slow', async () => {
  const FAILING = 'SELECT 1 / (n - 2) FROM gate.series';
  const texts = ({ log }) => log().filter((line) => 'query' in line);
  await lineOf(server, await server.sync(FAILING));
  expect(texts(server)).toEqual([]);

  const failures = await site.serve({ queryLog: { failed: true, slowSeconds: 600 } });
  await failures.rows(QUICK);
  const { headers } = await failures.sync(`${FAILING} -- ${'x'.repeat(20_000)}`);
  await eventually(() => texts(failures).length > 0);
  expect(texts(failures)).toMatchObject([
    {
      ...{ level: 'warn', msg: 'failed query', reqId: headers.get('x-request-id') },
      ...{ error: 'query-failed', reason: expect.stringContaining('division by zero') },
      query: `${FAILING} -- `.padEnd(10_000, 'x'),
    },
  ]);
  await failures.stop();

  // A dialect of its own keeps the first server from running the job.
  const slow = await site.serve({ queryLog: { slowSeconds: 0 }, tapPlusPaths: ['/own'] });
  const job = await slow.post('/own/async', { LANG: 'ADQL', QUERY: QUICK, PHASE: 'RUN' });
  const jobId = job.headers.get('location').split('/').at(-1);
  await eventually(() => texts(slow).length > 0);
  expect(texts(slow)).toMatchObject([{ msg: 'slow query', query: QUICK, jobId }]);
  await slow.stop();
});

test('the guide lists every metric', async () => {
  const served = (await textOf(`${server.url}/metrics`)).matchAll(/^# TYPE (\w+)/gm);
  const listed = (await readFile('docs/reference/operations.md', 'utf8')).matchAll(
    /^\| `(tapwell_\w+)`/gm,
  );
  const names = (matches) => [...matches].map(([, name]) => name).sort();
  expect(names(listed)).toEqual(names(served));
});

test('forwarded headers count only from a trusted proxy', async () => {
  const seenBy = async (target) => {
    const response = await target.post('/tap/async', {}, { headers: FORWARDED });
    return [(await lineOf(target, response)).ip, new URL(response.headers.get('location')).origin];
  };
  expect(await seenBy(server)).toEqual(['127.0.0.1', server.url]);
  const behind = await site.serve({ trustedProxies: ['127.0.0.1'], metrics: false });
  expect(await seenBy(behind)).toEqual(['203.0.113.7', 'https://archive.example']);
  expect((await fetch(`${behind.url}/metrics`)).status).toBe(404);
});

test('no password of an upload, a mirror or a database is shown', async () => {
  const source = createServer((_, response) => response.writeHead(403).end()).listen(
    0,
    '127.0.0.1',
  );
  onTestFinished(() => void source.close());
  await once(source, 'listening');
  const host = `me:hunter2@127.0.0.1:${source.address().port}`;
  const UPLOAD = `t,http://${host}/t.csv?token=hunter2`;
  const talker = await site.serve({
    replicaUrls: [`postgres://${host}/db`],
    limits: { databaseSeconds: 3 },
  });

  const query = new URLSearchParams({ LANG: 'ADQL', QUERY: QUICK, UPLOAD });
  const refusal = await textOf(`${talker.url}/tap/sync?${query}`);
  const job = await talker.submit(QUICK, { PHASE: 'RUN', UPLOAD });
  expect(await finalPhase(job)).toBe('ERROR');
  const jobError = await textOf(`${job}/error`);
  expect(await talker.rows(QUICK)).toEqual([[1]]);
  const mirror = await site.run(['mirror', `http://${host}/tap`, 'cat.t']);
  await talker.stop();

  for (const text of [refusal, jobError, mirror.stderr]) expect(text).toContain('403');
  expect(talker.stderr).toContain('replica unavailable');
  const all = [
    refusal,
    jobError,
    mirror.stdout,
    mirror.stderr,
    talker.stderr,
    server.stderr,
  ].join();
  const { rows } = await site.query('SELECT query_password FROM tapwell.installation');
  expect(all).not.toContain('hunter2');
  expect(all).not.toContain(rows[0].query_password);
});
