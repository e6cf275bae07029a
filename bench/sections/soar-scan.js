// Times `tapwell soar scan` on a generated folder, and again after one file has changed.
import assert from 'node:assert/strict';
import { appendFileSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { atMost, seconds } from '../support/report.js';
import { withSite } from '../support/site.js';
import { timed } from '../support/timing.js';

const MAX_SECONDS = 60;
const BLOCK = 2880;

/** The default of a million rows gives 100,000 files. Half are FITS images, and none is listed. */
export async function measureSoarScan({ report, rows }) {
  const count = Math.ceil(rows / 10);
  await withSite({}, async (site) => {
    const folder = site.file('files');
    const paths = Array.from({ length: count }, (_, index) => writeFile(folder, index));
    const scan = (expected) =>
      timed(async () =>
        assert.match((await site.tapwell('soar', 'scan', folder)).stdout, expected),
      );
    const files = count.toLocaleString('en');

    const first = await scan(new RegExp(`: ${files} new or changed`));
    const [found] =
      await site.query(`SELECT (SELECT count(*) FROM soar.v_sc_data_item)::int AS items,
      (SELECT count(*) FROM soar.v_eui_sc_fits WHERE distance_sun_obsv = 8e10)::int AS axes`);
    assert.deepEqual(found, { items: count, axes: 2 * Math.floor(count / 2) });
    const target = `< ${MAX_SECONDS} s`;
    report.state(`First scan of ${files} files`, seconds(first).text, target, first < MAX_SECONDS);

    const again = await scan(/: 0 new or changed/);
    report.compare('Second scan, no change', seconds(again), 'first', seconds(first), atMost(0.5));
    appendFileSync(paths[0], 'more');
    const changed = await scan(/: 1 new or changed/);
    report.compare('Third scan, one file changed', seconds(changed), 'first', seconds(first));
  });
}

function writeFile(root, index) {
  const time = new Date(Date.UTC(2022, 0, 1) + index * 600_000).toISOString().slice(0, 19);
  const isImage = index % 2 === 1;
  const folder = join(root, isImage ? 'eui' : 'rpw', time.slice(0, 10));
  const id = `solo_L2_${isImage ? 'eui-fsi174-image' : 'rpw-tnr-surv'}_${time.replace(/[-:]/g, '')}`;
  const path = join(folder, `${id}_V01.${isImage ? 'fits' : 'cdf'}`);
  mkdirSync(folder, { recursive: true });
  writeFileSync(path, isImage ? imageAt(time) : id);
  return path;
}

function imageAt(time) {
  const values = { SIMPLE: 'T', BITPIX: 8, NAXIS: 2, NAXIS1: 8, NAXIS2: 8 };
  Object.assign(values, { 'DATE-BEG': `'${time}'`, WAVELNTH: 174, DSUN_OBS: '8.0E10' });
  const cards = Object.entries(values).map(([name, value]) => `${name.padEnd(8)}= ${value}`);
  const header = [...cards, 'END'].map((card) => card.padEnd(80)).join('');
  return header.padEnd(BLOCK) + '\0'.repeat(BLOCK);
}
