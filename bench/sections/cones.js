// Measures cone searches per second on 16 connections, against pgbench on the same table and index.
// Both sides are warmed up first, because new connections and Node's compiler can each take ten
// seconds to reach full speed. They then take turns, so that a slow period affects them alike.
import { checkCones, pgbenchScript, plainCone, radiusFor, sendCones } from '../support/cones.js';
import { withPgbench } from '../support/pgbench.js';
import { withRelay } from '../support/relay.js';
import { atLeast, perSecond } from '../support/report.js';
import { lasting, medians, timed } from '../support/timing.js';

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
      const plan = { warmUp, runs: 3 * stars.runs };
      const serviceAt = (tapUrl) => (seconds) => serviceRate(tapUrl, cones, seconds);
      const env = { TAPWELL_GEOMETRY: geometry };
      let rate;
      const measure = async (tapUrl, pgbench) => {
        await checkCones(site, tapUrl, cones);
        const tapwell = serviceAt(tapUrl);
        const rates = await ratesOf({ tapwell, pgbench }, plan);
        rate = rates.tapwell;
        report.compare(work, rate, '`pgbench`', rates.pgbench, atLeast(0.25));
        if (stars.tenfold) return;
        if (geometry === 'portable') {
          const compare = async (url) => {
            const { described, plain } = await ratesOf(
              { described: serviceAt(url), plain: tapwell },
              plan,
            );
            report.compare(`With Data Origin, ${work}`, described, 'without', plain, atLeast(0.85));
          };
          await site.serve(compare, { ...env, ...ATTRIBUTION });
        } else {
          const settings = {
            databaseUrl: site.url,
            connections: CONNECTIONS,
            sql: cones.plain.sql,
          };
          const both = await withRelay(settings, (url) =>
            ratesOf({ relay: serviceAt(url), pgbench }, plan),
          );
          report.compare(`A bare relay, ${work}`, both.relay, '`pgbench`', both.pgbench);
        }
      };
      const script = pgbenchScript(cones.plain);
      await withPgbench(site, script, CONNECTIONS, (pgbench) =>
        site.serve((url) => measure(url, pgbench), env),
      );
      if (stars.tenfold)
        report.compare(work, rate, sizes[0].label, smaller[geometry], atLeast(0.8));
      smaller[geometry] = rate;

      if (peer && !stars.tenfold && (geometry === 'pgsphere' || !site.pgSphere)) {
        const theirs = { ...cones, table: await stars.table() };
        await checkCones(site, peer, theirs);
        const peerRate = (seconds) => serviceRate(peer, theirs, seconds);
        const rates = await ratesOf({ peerRate }, { warmUp: 1, runs: 1 });
        report.compare(work, rate, 'peer', rates.peerRate);
      }
    }
  }
}

/** Each side is a function that works for some seconds, and returns its rate. */
async function ratesOf(sides, { warmUp, runs }) {
  const mapped = (object, change) =>
    Object.fromEntries(Object.entries(object).map(([name, value]) => [name, change(value)]));
  for (const rateOver of Object.values(sides)) await rateOver(warmUp);
  const turns = mapped(sides, (rateOver) => () => rateOver(1));
  return mapped(await medians(runs, turns), perSecond);
}

async function serviceRate(tapUrl, cones, seconds) {
  let times;
  const elapsed = await timed(async () => {
    times = await sendCones(tapUrl, cones, CONNECTIONS, lasting(seconds));
  });
  return times.length / elapsed;
}
