// Measures the latency of small cone searches while the largest table is being exported.
import { syncUrl } from '../support/client.js';
import { radiusFor, sendCones } from '../support/cones.js';
import { download } from '../support/download.js';
import { atMost, seconds } from '../support/report.js';
import { lasting, quantile } from '../support/timing.js';

const CONNECTIONS = 4;

export async function measureMixed({ site, sizes, report, warmUp }) {
  const stars = sizes.at(-1);
  const [{ table }] = await stars.geometries();
  const cones = { table, radius: radiusFor(stars) };
  await site.serve(async (tapUrl) => {
    const send = (goesOn) => sendCones(tapUrl, cones, CONNECTIONS, goesOn);
    await send(lasting(warmUp));
    const alone = seconds(quantile(await send(lasting(stars.runs)), 0.99));
    for (const FORMAT of ['votable/td', 'parquet']) {
      let exporting = true;
      const url = syncUrl(tapUrl, `SELECT * FROM ${table}`, { FORMAT });
      const [times] = await Promise.all([
        send(() => exporting),
        download(url).finally(() => (exporting = false)),
      ]);
      const work = `p99 of ${times.length.toLocaleString('en-US')} cones, beside ${stars.label} as \`${FORMAT}\``;
      report.compare(work, seconds(quantile(times, 0.99)), 'no export', alone, atMost(5));
    }
  });
}
