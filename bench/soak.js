// Puts a mixed load on its own server, on loopback, and checks every answer. It reports unexpected
// errors, leftover resources and the server's memory over time, and exits with 1 after an error or
// a leak. TEST_COMMAND names the command, as for the tests.
//
// Usage: npm run soak -- [--seconds 600] [--clients 16] [--tasks 2000000]
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, readdir, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import pg from 'pg';
import { catalogueCsv, randomFrom, TABLE, tasksFor } from './soak-tasks.js';

const COMMAND = process.env.TEST_COMMAND?.split(' ') ?? [process.execPath, 'dist/cli/main.js'];
const SAMPLES = 20;
const SETTLE_SECONDS = 30;

const flag = (fallback) => ({ type: 'string', default: String(fallback) });
const { values } = parseArgs({
  options: { seconds: flag(600), clients: flag(16), tasks: flag(2_000_000) },
});
const [seconds, clients, tasks] = [values.seconds, values.clients, values.tasks].map(Number);
if (![seconds, clients, tasks].every((n) => n > 0)) throw new Error('Flags take positive numbers.');

const directory = await mkdtemp(join(tmpdir(), 'tapwell-soak-'));
const dataDir = join(directory, 'data');
const stop = new AbortController();
process.on('SIGINT', () => stop.abort());

/** Counts how often each unexpected problem occurred. */
const problems = new Map();
const complain = (text) => problems.set(text, (problems.get(text) ?? 0) + 1);

try {
  await withServer(async (url) => {
    console.table(await load(url));
    for (const [what, count] of await leaksOnceSettled(url)) complain(`leaked ${what}: ${count}`);
  });
} finally {
  await rm(directory, { recursive: true, force: true });
}
for (const [text, count] of problems) console.log(`${count} x ${text}`);
console.log(problems.size === 0 ? 'No unexpected error, and no leak.' : 'FAILED');
process.exitCode = problems.size === 0 ? 0 : 1;

async function withServer(work) {
  const file = join(directory, 'stars.csv');
  await writeFile(file, catalogueCsv());
  const flags = ['--port', '0', '--json', '--data-dir', dataDir, '--table', `${TABLE}=${file}`];
  // Each client sends its own forwarded address, so the server counts it as a separate caller.
  const env = { ...process.env, TAPWELL_TRUSTED_PROXIES: '127.0.0.1' };
  const server = spawn(COMMAND[0], [...COMMAND.slice(1), 'serve', ...flags], { env });
  const ended = once(server, 'close').finally(() => stop.abort());
  createInterface(server.stderr).on('line', (line) => {
    if (!line.startsWith('{"level":"info"')) complain(`logged ${line.slice(0, 500)}`);
  });
  try {
    for await (const line of createInterface(server.stdout))
      return await work(JSON.parse(line).url);
  } finally {
    server.kill();
    const [code, signal] = await ended;
    if (code !== 0) complain(`the server ended with ${code ?? signal}`);
  }
}

/** Runs the load, and returns a row of figures for each kind of task. */
async function load(url) {
  const started = performance.now();
  const elapsed = () => (performance.now() - started) / 1000;
  const durations = {};
  let begun = 0;

  async function client(index) {
    const random = randomFrom(index + 1);
    const pick = tasksFor(url, `203.0.113.${index % 250}`, random);
    while (elapsed() < seconds && begun++ < tasks && !stop.signal.aborted) {
      const task = pick();
      const from = performance.now();
      await task().catch(({ message }) => complain(`${task.name}: ${message.slice(0, 300)}`));
      (durations[task.name] ??= []).push(performance.now() - from);
    }
  }

  async function sample() {
    const megabytes = Math.round((await gauges(url)).resident_bytes / 1e6);
    console.log(`${elapsed().toFixed(0).padStart(5)} s  ${begun} tasks  ${megabytes} MB resident`);
  }

  await sample();
  const sampler = setInterval(
    () => sample().catch(({ message }) => complain(`metrics: ${message}`)),
    (1000 * seconds) / SAMPLES,
  );
  await Promise.all(Array.from({ length: clients }, (_, index) => client(index)));
  clearInterval(sampler);

  return Object.entries(durations).map(([task, times]) => {
    times.sort((a, b) => a - b);
    const at = (share) => Math.round(times[Math.floor(share * times.length)]);
    return { task, count: times.length, 'median ms': at(0.5), '99% ms': at(0.99) };
  });
}

async function gauges(url) {
  const lines = (await (await fetch(`${url}/metrics`)).text()).matchAll(/^tapwell_(\w+) (\S+)$/gm);
  return Object.fromEntries([...lines].map(([, name, value]) => [name, Number(value)]));
}

async function leaksOnceSettled(url) {
  for (let waited = 0; ; waited++) {
    const leaks = Object.entries(await holdings(url)).filter(([, count]) => count > 0);
    if (leaks.length === 0 || waited === SETTLE_SECONDS) return leaks;
    await sleep(1000);
  }
}

/**
 * Counts the resources that the server holds. Every task deletes its job, so none should remain.
 */
async function holdings(url) {
  const { queries_running, queries_waiting, jobs_running, connections_busy } = await gauges(url);
  const { port, password } = JSON.parse(await readFile(join(dataDir, 'postgres.json')));
  const database = new pg.Client(`postgres://tapwell:${password}@127.0.0.1:${port}/postgres`);
  await database.connect();
  const { rows } = await database
    .query(
      `SELECT (SELECT count(*) FROM tapwell.jobs) AS jobs,
        (SELECT count(*) FROM pg_class WHERE relpersistence = 't') AS temporary_tables,
        (SELECT count(*) FROM pg_stat_activity
         WHERE application_name = 'tapwell query' AND state <> 'idle') AS transactions`,
    )
    .finally(() => database.end());
  const filesIn = async (folder) =>
    (await readdir(join(dataDir, folder), { recursive: true, withFileTypes: true })).filter(
      (entry) => entry.isFile(),
    ).length;
  const files = (await filesIn('spool')) + (await filesIn('results'));
  return { queries_running, queries_waiting, jobs_running, connections_busy, ...rows[0], files };
}
