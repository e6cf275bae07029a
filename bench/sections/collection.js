// Times `tapwell collection add` on a generated folder of images, and then two refreshes.
import assert from 'node:assert/strict';
import { utimesSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { fitsBytes, skyAt, writeFiles } from '../../test/support/fits-files.js';
import { atMost, seconds } from '../support/report.js';
import { withSite } from '../support/site.js';
import { timed } from '../support/timing.js';

const MAX_SECONDS = 120;
const MAX_MEGABYTES = 200;

/** These bring a header to three blocks, which is usual for a ground-based camera. */
const OTHER_CARDS = Object.fromEntries(Array.from({ length: 80 }, (_, at) => [`HK${at}`, at / 7]));
const SIP = {
  CTYPE1: 'RA---TAN-SIP',
  CTYPE2: 'DEC--TAN-SIP',
  A_ORDER: 2,
  B_ORDER: 2,
  A_0_2: 0.001,
};

/** The default of a million rows gives 100,000 files. Of every ten, one is gzipped and one has SIP. */
export async function measureCollection({ report, rows }) {
  const count = Math.ceil(rows / 10);
  await withSite({}, async (site) => {
    const folder = site.file('images');
    const paths = Array.from({ length: count }, (_, index) => writeImage(folder, index));
    let peak = 0;
    const run = (expected, ...args) =>
      timed(async () => {
        const done = await site.tapwell('collection', ...args);
        assert.match(done.stdout, expected);
        peak = Math.max(peak, done.peak);
      });
    const files = count.toLocaleString('en');

    const first = await run(new RegExp(`: ${files} read`), 'add', 'images', folder);
    const [found] = await site.query(`SELECT count(s_region)::int AS footprints,
      count(*) FILTER (WHERE abs(s_dec - target_name::float8) < 1e-6)::int AS placed
      FROM collections.images`);
    assert.deepEqual(found, { footprints: count, placed: count });
    report.state(
      `Add ${files} files`,
      seconds(first).text,
      `< ${MAX_SECONDS} s`,
      first < MAX_SECONDS,
    );

    const again = await run(/: 0 read/, 'refresh');
    report.compare('Refresh, no change', seconds(again), 'add', seconds(first), atMost(0.5));
    utimesSync(join(folder, paths[0]), 1, 1);
    const changed = await run(/: 1 read/, 'refresh');
    report.compare('Refresh, one file changed', seconds(changed), 'add', seconds(first));
    const megabytes = Math.round(peak / 1e6);
    const target = `< ${MAX_MEGABYTES} MB`;
    report.state(
      'Peak memory of these commands',
      `${megabytes} MB`,
      target,
      megabytes < MAX_MEGABYTES,
    );
  });
}

function writeImage(folder, index) {
  const time = new Date(Date.UTC(2022, 0, 1) + index * 600_000).toISOString().slice(0, 19);
  const dec = ((index * 7) % 1700) / 10 - 85;
  const bytes = fitsBytes({
    ...skyAt((index * 137.5) % 360, dec),
    ...(index % 10 === 1 && SIP),
    ...OTHER_CARDS,
    'DATE-OBS': time,
    EXPTIME: 30,
    OBJECT: String(dec),
  });
  const isPacked = index % 10 === 2;
  const path = `${time.slice(0, 10)}/frame_${index}.fits${isPacked ? '.gz' : ''}`;
  writeFiles(folder, { [path]: isPacked ? gzipSync(bytes) : bytes });
  return path;
}
