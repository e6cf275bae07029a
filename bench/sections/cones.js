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
      const trial = { site, report, stars, geometry, cones, work, plan };
      const rate = await measureService(trial);
      if (stars.tenfold) {
        report.compare(work, rate, sizes[0].label, smaller[geometry], atLeast(0.8));
      } else if (peer && (geometry === 'pgsphere' || !site.pgSphere)) {
        report.compare(work, rate, 'peer', await peerRate(trial, peer));
      }
      smaller[geometry] = rate;
    }
  }
}

/** Reports Tapwell's rate against that of pgbench, and returns it. */
async function measureService(trial) {
  const { site, report, stars, geometry, cones, work, plan } = trial;
  let rates;
  const measure = async (tapUrl, pgbench) => {
    await checkCones(site, tapUrl, cones);
    const tapwell = serviceAt(tapUrl, cones);
    rates = await ratesOf({ tapwell, pgbench }, plan);
    report.compare(work, rates.tapwell, '`pgbench`', rates.pgbench, atLeast(0.25));
    if (stars.tenfold) return;
    if (geometry === 'portable') await measureDataOrigin(trial, tapwell);
    else await measureRelay(trial, pgbench);
  };
  await withPgbench(site, pgbenchScript(cones.plain), CONNECTIONS, (pgbench) =>
    site.serve((url) => measure(url, pgbench), { TAPWELL_GEOMETRY: geometry }),
  );
  return rates.tapwell;
}

async function measureDataOrigin({ site, report, geometry, cones, work, plan }, without) {
  const compare = async (url) => {
    const rates = await ratesOf({ described: serviceAt(url, cones), without }, plan);
    const name = `With Data Origin, ${work}`;
    report.compare(name, rates.described, 'without', rates.without, atLeast(0.85));
  };
  await site.serve(compare, { TAPWELL_GEOMETRY: geometry, ...ATTRIBUTION });
}

async function measureRelay({ site, report, cones, work, plan }, pgbench) {
  const settings = { databaseUrl: site.url, connections: CONNECTIONS, sql: cones.plain.sql };
  const rates = await withRelay(settings, (url) =>
    ratesOf({ relay: serviceAt(url, cones), pgbench }, plan),
  );
  report.compare(`A bare relay, ${work}`, rates.relay, '`pgbench`', rates.pgbench);
}

async function peerRate({ site, stars, cones }, peer) {
  const theirs = { ...cones, table: await stars.table() };
  await checkCones(site, peer, theirs);
  return (await ratesOf({ peer: serviceAt(peer, theirs) }, { warmUp: 1, runs: 1 })).peer;
}

/** Each side is a function that works for some seconds, and returns its rate. */
async function ratesOf(sides, { warmUp, runs }) {
  const mapped = (object, change) =>
    Object.fromEntries(Object.entries(object).map(([name, value]) => [name, change(value)]));
  for (const rateOver of Object.values(sides)) await rateOver(warmUp);
  const turns = mapped(sides, (rateOver) => () => rateOver(1));
  return mapped(await medians(runs, turns), perSecond);
}

function serviceAt(tapUrl, cones) {
  return async (seconds) => {
    let times;
    const elapsed = await timed(async () => {
      times = await sendCones(tapUrl, cones, CONNECTIONS, lasting(seconds));
    });
    return times.length / elapsed;
  };
}
