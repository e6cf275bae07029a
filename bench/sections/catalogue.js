// Measures start-up, /tables and a small query as the number of tables grows, in a new database.
import assert from 'node:assert/strict';
import { readFile } from 'node:fs/promises';
import { syncUrl, withClient } from '../support/client.js';
import { idsIn } from '../support/cones.js';
import { download } from '../support/download.js';
import { IN_PROPORTION, LEVEL, seconds } from '../support/report.js';
import { withSite } from '../support/site.js';
import { medians, timed } from '../support/timing.js';

const COLUMNS = 100;
const COUNTS = [1, 200, 2000];
const QUERIES = 3000;

export async function measureCatalogue({ report, runs }) {
  await withSite({}, async (site) => {
    const figures = [];
    for (const [step, count] of COUNTS.entries()) {
      await publishTables(site, COUNTS[step - 1] ?? 0, count);
      figures.push(await measure(site, count, runs));
    }
    const [one, some, many] = figures;
    const work = `2,000 tables of ${COLUMNS} columns`;
    report.state('Start-up, 1 table', one.start.text);
    report.compare(`Start-up, ${work}`, many.start, '200 tables', some.start, IN_PROPORTION);
    report.compare(`\`/tables\`, ${work}`, many.tables, '200 tables', some.tables, IN_PROPORTION);
    report.compare(`Small query, ${work}`, many.query, '1 table', one.query, LEVEL);
    report.memory(`serving ${work}`, many.peak);
  });
}

async function publishTables(site, from, to) {
  const columns = Array.from({ length: COLUMNS }, (_, i) => `7::float8 AS column_${i}`);
  const schema = `wide_${to}`;
  await site.query(`CREATE SCHEMA ${schema}`);
  for (let i = from; i < to; i++) {
    await site.query(`CREATE TABLE ${schema}.table_${i} AS SELECT ${columns.join()}`);
  }
  await site.tapwell('publish', schema);
  // Otherwise PostgreSQL tidies its own catalogue during the measurements.
  await site.query('VACUUM ANALYZE');
}

async function measure(site, count, runs) {
  const { start } = await medians(runs, { start: () => timeStart(site) });
  let tables, query;
  const peak = await site.serve(async (tapUrl) => {
    query = await timeSmallQuery(tapUrl);
    tables = await timeTables(site, tapUrl, count, runs);
  });
  return { start: seconds(start), tables: seconds(tables), query: seconds(query), peak };
}

/** Times a server from its launch until it has answered a first query. */
async function timeStart(site) {
  const started = performance.now();
  let time;
  await site.serve(async (tapUrl) => {
    await withClient(tapUrl, (client) => smallQuery(client, tapUrl));
    time = (performance.now() - started) / 1000;
  });
  return time;
}

async function smallQuery(client, tapUrl) {
  const url = syncUrl(tapUrl, 'SELECT column_1, column_99 FROM table_0');
  assert.deepEqual(idsIn(await client.get(url)), ['7']);
}

function timeSmallQuery(tapUrl) {
  return withClient(tapUrl, async (client) => {
    const measures = { time: () => timed(() => smallQuery(client, tapUrl)) };
    await medians(QUERIES, measures);
    return (await medians(QUERIES, measures)).time;
  });
}

async function timeTables(site, tapUrl, count, runs) {
  const [url, path] = [`${tapUrl}/tables`, site.file('tables.xml')];
  await download(url, '--output', path);
  assert.equal((await readFile(path, 'utf8')).match(/<name>column_\d/g).length, count * COLUMNS);
  return (await medians(runs, { time: async () => (await download(url)).seconds })).time;
}
