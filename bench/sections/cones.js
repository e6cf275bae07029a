// Measures cone searches per second on 16 connections, against pgbench on the same table and index.
// Both sides are warmed up first, because new connections and Node's compiler can each take ten
// seconds to reach full speed.
import { writeFile } from 'node:fs/promises';
import { checkCones, pgbenchScript, plainCone, radiusFor, sendCones } from '../support/cones.js';
import { run } from '../support/processes.js';
import { withRelay } from '../support/relay.js';
import { atLeast, perSecond } from '../support/report.js';
import { lasting, median, medians, timed } from '../support/timing.js';

const CONNECTIONS = 16;

/** With these settings, every result carries Data Origin items. */
const ATTRIBUTION = {
  TAPWELL_PUBLISHER: 'Example Observatory',
  TAPWELL_CONTACT: 'Archive desk <archive@example.org>',
  TAPWELL_LICENCE: 'CC-BY-4.0',
  TAPWELL_CITATION: 'Please cite Smith et al. 2024, doi:10.1234/example.',
};

export async function measureCones({ site, sizes, report, peer, warmUp }) {
  const smaller = {};
  for (const stars of sizes) {
    for (const { geometry, table } of await stars.geometries()) {
      const radius = radiusFor(stars);
      const cones = { table, radius, plain: await plainCone(site, { geometry, table }, radius) };
      const work = `${geometry}, ${stars.label}`;
      const plan = { warmUp, runs: stars.runs };
      let rate;
      const measure = async (tapUrl) => {
        await checkCones(site, tapUrl, cones);
        rate = await serviceRate(tapUrl, cones, plan);
      };
      await site.serve(measure, { TAPWELL_GEOMETRY: geometry });
      const pgbench = await pgbenchRate(site, cones, plan);
      report.compare(work, rate, '`pgbench`', pgbench, atLeast(0.25));
      if (geometry === 'portable' && !stars.tenfold) {
        const compare = async (tapUrl) => {
          const described = await serviceRate(tapUrl, cones, plan);
          report.compare(`With Data Origin, ${work}`, described, 'without', rate, atLeast(0.85));
        };
        await site.serve(compare, { TAPWELL_GEOMETRY: geometry, ...ATTRIBUTION });
      }
      if (geometry === 'pgsphere' && !stars.tenfold) {
        const relay = { databaseUrl: site.url, connections: CONNECTIONS, sql: cones.plain.sql };
        const relayed = await withRelay(relay, (url) => serviceRate(url, cones, plan));
        report.compare(`A bare relay, ${work}`, relayed, '`pgbench`', pgbench);
      }
      if (stars.tenfold)
        report.compare(work, rate, sizes[0].label, smaller[geometry], atLeast(0.8));
      smaller[geometry] = rate;

      if (peer && !stars.tenfold && (geometry === 'pgsphere' || !site.pgSphere)) {
        const theirs = { ...cones, table: await stars.table() };
        await checkCones(site, peer, theirs);
        report.compare(work, rate, 'peer', await serviceRate(peer, theirs, { warmUp: 1, runs: 1 }));
      }
    }
  }
}

async function serviceRate(tapUrl, cones, { warmUp, runs }) {
  const rateOver = async (seconds) => {
    let times;
    const elapsed = await timed(async () => {
      times = await sendCones(tapUrl, cones, CONNECTIONS, lasting(seconds));
    });
    return times.length / elapsed;
  };
  await rateOver(warmUp);
  return perSecond((await medians(runs, { rate: () => rateOver(1) })).rate);
}

async function pgbenchRate(site, { plain }, { warmUp, runs }) {
  const script = site.file('cones.sql');
  await writeFile(script, pgbenchScript(plain));
  const load = [`--client=${CONNECTIONS}`, '--jobs=2', `--time=${warmUp + runs}`, '--progress=1'];
  const { stderr } = await run('pgbench', ['--no-vacuum', ...load, '--file', script, site.url]);
  const rates = Array.from(stderr.matchAll(/([\d.]+) tps/g), ([, rate]) => Number(rate));
  return perSecond(median(rates.slice(-runs)));
}
