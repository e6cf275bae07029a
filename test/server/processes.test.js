// Runs `tapwell serve` as two processes, and checks that limits and metrics cover both together.
import { once } from 'node:events';
import { get } from 'node:http';
import { text } from 'node:stream/consumers';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { startServer } from '../../src/index.js';
import { eventually } from '../support/client.js';
import { addGate, atGate, GATED, QUICK, RUN_AS_CSV, setGate } from '../support/gate.js';
import { Site } from '../support/site.js';

let site, server;
beforeAll(async () => {
  const limits = { queriesPerCaller: 3, waitingQueriesPerCaller: 1, workers: 1 };
  site = await Site.onDatabase({ processes: 2, limits });
  await addGate(site);
  server = await site.serve();
});
afterAll(() => site.remove());

/** Each request has a connection of its own, and the processes take connections in turn. */
async function ask(url) {
  const [response] = await once(get(url, { agent: false }), 'response');
  return { status: response.statusCode, body: await text(response) };
}

const query = (QUERY) =>
  ask(`${server.url}/tap/sync?${new URLSearchParams({ LANG: 'ADQL', FORMAT: 'csv', QUERY })}`);

test('both processes answer, and the metrics count all their requests', async () => {
  for (let i = 0; i < 6; i++)
    expect(await query(QUICK)).toEqual({ status: 200, body: 'n\r\n1\r\n' });
  const pids = () => server.log().flatMap(({ route, pid }) => (route === '/tap/sync' ? pid : []));
  await eventually(() => pids().length === 6);
  expect(new Set(pids()).size).toBe(2);
  for (let i = 0; i < 2; i++) {
    expect((await ask(`${server.url}/metrics`)).body).toContain(
      'tapwell_rows_total{mode="sync"} 6',
    );
  }
});

test("a caller's queries and queue are limited across the processes", async () => {
  const asked = Array.from({ length: 4 }, () => query(GATED));
  await atGate(site, 3);
  await eventually(async () => (await server.metric('queries_waiting')) === 1);
  expect(await server.metric('queries_running')).toBe(3);
  for (let i = 0; i < 2; i++) {
    const body = expect.stringContaining('You have too many queries at once.');
    expect(await query(QUICK)).toEqual({ status: 429, body });
  }
  await setGate(site, true);
  expect((await Promise.all(asked)).map(({ status }) => status)).toEqual([200, 200, 200, 200]);
  await setGate(site, false);
});

test('the workers are divided among the processes', async () => {
  const jobs = [await server.submit(GATED, RUN_AS_CSV), await server.submit(GATED, RUN_AS_CSV)];
  await atGate(site, 1);
  expect(await server.metric('jobs_running')).toBe(1);
  await setGate(site, true);
  for (const job of jobs) {
    await eventually(async () => (await ask(`${job}/phase`)).body === 'COMPLETED');
  }
});

test('the server ends with an error if one of its processes is killed', async () => {
  process.kill(server.log().at(-1).pid, 'SIGKILL');
  expect(await server.ended).toBe(1);
  expect(server.stderr).toContain('One of the processes failed');
  expect(site.processes()).toEqual([]);
});

test('requests under way count across the processes, and SIGTERM stops them all', async () => {
  const limited = await site.serve({ limits: { requestsPerCaller: 1, drainSeconds: 0.1 } });
  await setGate(site, false);
  const held = get(`${limited.url}/tap/sync?LANG=ADQL&QUERY=${encodeURIComponent(GATED)}`);
  held.on('error', () => {}).on('response', (response) => response.on('error', () => {}).resume());
  await atGate(site, 1);
  // The other process hears of the first request within some milliseconds.
  await eventually(async () => {
    const answers = [
      await ask(`${limited.url}/tap/tables`),
      await ask(`${limited.url}/tap/tables`),
    ];
    return answers.every(({ status }) => status === 429);
  });
  expect(await limited.stop()).toBe(0);
  expect(site.processes()).toEqual([]);
});

test('what lives in one process is refused', async () => {
  const { code, stderr } = await site.run(['serve', '--testing']);
  expect([code, stderr]).toEqual([1, expect.stringContaining('need a server of one process')]);
  await expect(startServer({ processes: 2 })).rejects.toThrow('runs in one process');
});
