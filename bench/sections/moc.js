// Times searches for the rows in a MOC, against the same query when it has to read every row.
import assert from 'node:assert/strict';
import { atMost, seconds } from '../support/report.js';
import { medians, timed } from '../support/timing.js';

/** Each of these has 768 cells of order 8, which is a thousandth of the sky. */
const MOCS = {
  'One field': '8/300000-300767',
  '768 scattered fields': `8/${Array.from({ length: 768 }, (_, i) => 1021 * i).join(' ')}`,
};

export async function measureMoc({ site, sizes, report }) {
  for (const stars of sizes) {
    for (const { geometry, table } of await stars.geometries()) {
      const measure = async (tapUrl) => {
        for (const [name, moc] of Object.entries(MOCS)) {
          const adql = `SELECT COUNT(*) FROM ${table} WHERE 1 = CONTAINS(POINT(ra, dec), MOC('${moc}'))`;
          const counts = new Set();
          const time = (QUERY) => () =>
            timed(async () => {
              const body = new URLSearchParams({ LANG: 'ADQL', FORMAT: 'json', QUERY });
              counts.add(
                (await (await fetch(`${tapUrl}/sync`, { method: 'POST', body })).json()).data[0][0],
              );
            });
          await time(adql)();
          const { search, scan } = await medians(stars.runs, {
            search: time(adql),
            scan: time(`${adql} + 0`),
          });
          assert.equal(counts.size, 1, 'The index gave other rows.');
          const work = `${name}, ${geometry}, ${stars.label}`;
          report.compare(work, seconds(search), 'no index', seconds(scan), atMost(0.2));
        }
      };
      await site.serve(measure, { TAPWELL_GEOMETRY: geometry });
    }
  }
}
