// Times `startServer` with one small table in a new process, with and without its cached cluster.
import assert from 'node:assert/strict';
import { writeFile } from 'node:fs/promises';
import { run } from '../support/processes.js';
import { atMost, seconds } from '../support/report.js';
import { medians } from '../support/timing.js';

const LIBRARY = JSON.stringify(new URL('../../dist/index.js', import.meta.url).href);

/** The program prints the time of each of two starts, and the row that each server answers with. */
const programFor = (cache) => `
  process.env.XDG_CACHE_HOME = ${JSON.stringify(cache)};
  const { startServer } = await import(${LIBRARY});
  for (let i = 0; i < 2; i++) {
    const started = performance.now();
    const server = await startServer({ tables: { 'sky.t': [{ id: 7, ra: 1.5, dec: 2.5 }] } });
    const time = (performance.now() - started) / 1000;
    const csv = await fetch(server.tapUrl + '/sync?LANG=ADQL&FORMAT=csv&QUERY=SELECT * FROM sky.t');
    console.log(time, (await csv.text()).split('\\r\\n')[1]);
    await server.close();
  }`;

async function timeStarts(cache) {
  const args = ['--input-type=module', '--eval', programFor(cache)];
  const lines = (await run(process.execPath, args)).stdout.trim().split('\n');
  for (const line of lines) assert.equal(line.split(' ')[1], '7,1.5,2.5');
  return lines.map(parseFloat);
}

export async function measureStart({ site, report, runs }) {
  const [cache, noCache] = [site.file('cache'), site.file('not-a-folder')];
  await writeFile(noCache, '');
  await timeStarts(cache);
  for (const [index, work] of ['First server of a process', 'Each further server'].entries()) {
    const times = await medians(runs, {
      cached: async () => (await timeStarts(cache))[index],
      created: async () => (await timeStarts(noCache))[index],
    });
    report.compare(work, seconds(times.cached), 'no cache', seconds(times.created), atMost(0.33));
  }
}
