// Times the whole `tapwell import` command, against psql's \copy into an existing table.
import assert from 'node:assert/strict';
import { rm } from 'node:fs/promises';
import { writeCdsCatalogue } from '../support/cds.js';
import { syncUrl } from '../support/client.js';
import { digestOfTable } from '../support/digest.js';
import { download } from '../support/download.js';
import { atMost, IN_PROPORTION, seconds } from '../support/report.js';
import { medians, timed } from '../support/timing.js';

const TARGET = 'bench.loaded';
const OTHER_FORMATS = ['votable/td', 'votable/b2', 'json', 'fits', 'parquet', 'ipac'];

export async function measureImport({ site, sizes, report }) {
  let smaller;
  for (const stars of sizes) {
    const [table, csv] = [await stars.table(), await stars.csv()];
    const importer = new Importer(site, await digestOfTable(site, table));
    const times = await medians(stars.bulkRuns, {
      copy: () => timeCopy(site, table, csv),
      tapwell: () => importer.time(csv, '--no-position'),
    });
    const [time, copy] = [times.tapwell, times.copy].map(seconds);
    const work = `CSV, ${stars.label}`;
    report.compare(`${work}, no index`, time, '`\\copy`', copy, atMost(3));
    if (smaller) report.compare(`${work}, no index`, time, sizes[0].label, smaller, IN_PROPORTION);
    smaller = time;
    if (!stars.tenfold) {
      const indexed = seconds(await importer.time(csv));
      report.compare(`${work}, with the sky index`, indexed, '`\\copy`', copy);
      await importOtherFormats(site, stars, importer, copy, report);
      await importCds(site, stars, report);
    }
    report.memory(`all these imports of ${stars.label}`, importer.peak);
  }
}

async function timeCopy(site, like, csv) {
  await site.query(`DROP TABLE IF EXISTS ${TARGET}; CREATE TABLE ${TARGET} (LIKE ${like})`);
  const time = await timed(() => site.psql(`\\copy ${TARGET} FROM '${csv}' (FORMAT csv, HEADER)`));
  await site.query(`DROP TABLE ${TARGET}`);
  return time;
}

async function importOtherFormats(site, stars, importer, copy, report) {
  const [path, query] = [site.file('import'), `SELECT * FROM ${await stars.table()}`];
  for (const FORMAT of OTHER_FORMATS) {
    await site.serve((tapUrl) => download(syncUrl(tapUrl, query, { FORMAT }), '--output', path));
    const time = seconds(await importer.time(path, '--no-position'));
    report.compare(`\`${FORMAT}\`, ${stars.label}, no index`, time, '`\\copy`', copy);
  }
  await rm(path);
}

/** The baseline is \copy of a CSV file with the same values, into the same types. */
async function importCds(site, stars, report) {
  const { table, data, csv } = await writeCdsCatalogue(site, stars);
  const importer = new Importer(site, await checksumOf(site, table), checksumOf);
  const times = await medians(stars.bulkRuns, {
    copy: () => timeCopy(site, table, csv),
    tapwell: () => importer.time(data, '--no-position'),
  });
  const [time, copy] = [times.tapwell, times.copy].map(seconds);
  report.compare(`CDS, ${stars.label}, no index`, time, '`\\copy`', copy, atMost(4));
  report.memory(`the CDS import of ${stars.label}`, importer.peak);
  await site.query(`DROP TABLE ${table}`);
  await Promise.all([rm(data), rm(csv)]);
}

/** Sums a hash of every row, so that any wrong value or NULL changes the result. */
async function checksumOf(site, table) {
  const [checksum] = await site.query(
    `SELECT count(*) AS rows, sum(hashtextextended(t::text, 0)) AS hashes FROM ${table} AS t`,
  );
  return checksum;
}

/** Imports a file, checks its rows and drops the table. Records the highest peak memory. */
class Importer {
  peak = 0;
  #site;
  #digest;
  #digestOf;

  constructor(site, digest, digestOf = digestOfTable) {
    this.#digestOf = digestOf;
    this.#site = site;
    this.#digest = digest;
  }

  async time(path, ...flags) {
    const site = this.#site;
    const time = await timed(async () => {
      const { peak } = await site.tapwell('import', path, '--table', TARGET, ...flags);
      this.peak = Math.max(this.peak, peak);
    });
    assert.deepEqual(await this.#digestOf(site, TARGET), this.#digest, 'Wrong rows were imported.');
    await site.tapwell('unpublish', TARGET);
    await site.query(`DROP TABLE IF EXISTS ${TARGET}`);
    return time;
  }
}
