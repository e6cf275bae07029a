// Cones a second on 16 connections, against pgbench on the same table and index.
import { writeFile } from 'node:fs/promises';
import { checkCones, pgbenchScript, plainCone, radiusFor, sendCones } from '../support/cones.js';
import { run } from '../support/processes.js';
import { atLeast, perSecond } from '../support/report.js';
import { lasting, medians, timed } from '../support/timing.js';

const CONNECTIONS = 16;

export async function measureCones({ site, sizes, report, peer, seconds }) {
  const smaller = {};
  for (const stars of sizes) {
    for (const { geometry, table } of await stars.geometries()) {
      const radius = radiusFor(stars);
      const cones = { table, radius, plain: await plainCone(site, { geometry, table }, radius) };
      const work = `${geometry}, ${stars.label}`;
      let rates;
      const measure = async (tapUrl) => {
        await checkCones(site, tapUrl, cones);
        // Node compiles the hot code in its first seconds.
        await rateOf(tapUrl, cones, 2 * seconds);
        rates = await medians(stars.runs, {
          tapwell: () => rateOf(tapUrl, cones, seconds),
          pgbench: () => pgbenchRate(site, cones, seconds),
        });
      };
      await site.serve(measure, { TAPWELL_GEOMETRY: geometry });
      const rate = perSecond(rates.tapwell);
      report.compare(work, rate, '`pgbench`', perSecond(rates.pgbench), atLeast(0.25));
      if (stars.tenfold)
        report.compare(work, rate, sizes[0].label, smaller[geometry], atLeast(0.8));
      smaller[geometry] = rate;

      if (peer && !stars.tenfold && (geometry === 'pgsphere' || !site.pgSphere)) {
        const theirs = { ...cones, table: await stars.table() };
        await checkCones(site, peer, theirs);
        report.compare(work, rate, 'peer', perSecond(await rateOf(peer, theirs, 2 * seconds)));
      }
    }
  }
}

async function rateOf(tapUrl, cones, seconds) {
  let times;
  const elapsed = await timed(async () => {
    times = await sendCones(tapUrl, cones, CONNECTIONS, lasting(seconds));
  });
  return times.length / elapsed;
}

async function pgbenchRate(site, { plain }, seconds) {
  const script = site.file('cones.sql');
  await writeFile(script, pgbenchScript(plain));
  const load = [`--client=${CONNECTIONS}`, '--jobs=2', `--time=${seconds}`];
  const { stdout } = await run('pgbench', ['--no-vacuum', ...load, '--file', script, site.url]);
  return Number(/tps = ([\d.]+)/.exec(stdout)[1]);
}
