// Times the most common searches of SOAR's clients on the real snapshot, in a new database.
import assert from 'node:assert/strict';
import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { syncUrl, withClient } from '../support/client.js';
import { seconds } from '../support/report.js';
import { withSite } from '../support/site.js';
import { medians, timed } from '../support/timing.js';

const SNAPSHOT = fileURLToPath(
  new URL('../../../shared/soar/data/v_public_files', import.meta.url),
);

const DAY = `begin_time >= '2021-02-01 00:00:00' AND begin_time <= '2021-02-02 00:00:00'`;
const ITEMS = 'SELECT * FROM soar.v_sc_data_item WHERE';

/** Each query is valid as both ADQL and SQL. */
const SEARCHES = {
  'A day': `${ITEMS} ${DAY}`,
  'Instrument, level and day': `${ITEMS} instrument = 'EPD' AND level = 'L1' AND ${DAY}`,
  'Descriptor and two years': `${ITEMS} descriptor = 'mag-rtn-normal'
    AND begin_time >= '2020-01-01' AND begin_time <= '2022-01-01'`,
  'Overlap with a day, in any case': `${ITEMS} UPPER(instrument) = 'MAG' AND begin_time < '2021-02-02'
    AND (end_time > '2021-02-01' OR begin_time >= '2021-02-01')`,
  'Item by id': `${ITEMS} data_item_id = 'solo_L2_mag-rtn-normal_20210201'`,
  'Start of an id, and a month': `${ITEMS} data_item_id LIKE 'solo_L2_mag-rtn%'
    AND begin_time > '2021-02-01' AND end_time < '2021-03-01'`,
  'Files of an instrument and day': `SELECT * FROM soar.v_public_files WHERE instrument = 'EPD' AND ${DAY}`,
  'Low-latency items of a day': `SELECT * FROM soar.v_ll_data_item WHERE level = 'LL02' AND ${DAY}`,
};

export async function measureSoar({ report, runs }) {
  if (!existsSync(SNAPSHOT)) return report.note('Skipped: there is no snapshot in ../shared/soar.');
  const files = readdirSync(SNAPSHOT).filter((name) => name.endsWith('.json.gz'));
  await withSite({}, async (site) => {
    await site.tapwell('soar', 'load', ...files.map((name) => join(SNAPSHOT, name)));
    const measure = async (tapUrl) => {
      const soarUrl = new URL('/soar-sl-tap/tap', tapUrl).href;
      for (const [name, query] of Object.entries(SEARCHES)) {
        const { length } = await site.query(query);
        const time = await timeSearch(syncUrl(soarUrl, query, { FORMAT: 'json' }), length, runs);
        const text = `${length} ${length === 1 ? 'row' : 'rows'} in ${seconds(time).text}`;
        report.state(name, text, 'an index', await usesIndex(site, query));
      }
    };
    await site.serve(measure, { TAPWELL_PROFILE: 'soar' });
  });
}

function timeSearch(url, rows, runs) {
  return withClient(url, async (client) => {
    assert.equal(JSON.parse(await client.get(url)).data.length, rows);
    return (await medians(4 * runs, { time: () => timed(() => client.get(url)) })).time;
  });
}

async function usesIndex(site, query) {
  const { stdout } = await site.tapwell('translate', query);
  const plan = JSON.stringify(await site.query(`EXPLAIN ${stdout}`));
  return plan.includes('Index Cond') && !plan.includes('Seq Scan');
}
