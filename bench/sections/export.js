// Times the export of the whole table in each format, against psql's COPY of the same query.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { rm } from 'node:fs/promises';
import { get } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { syncUrl } from '../support/client.js';
import { digestOfFile, digestOfTable } from '../support/digest.js';
import { download } from '../support/download.js';
import { atLeast, atMost, IN_PROPORTION, seconds } from '../support/report.js';
import { lasting, median, medians, timed } from '../support/timing.js';

/** FITS states its row count first, so it cannot be streamed. */
const FORMATS = [
  { name: 'CSV', format: 'csv', copy: 'csv', limit: 1.2, withPeer: true },
  { name: 'BINARY2', format: 'votable/b2', copy: 'binary', limit: 1.2, withPeer: true },
  { name: 'TABLEDATA', format: 'votable/td', copy: 'csv', limit: 1.5, withPeer: true, lead: 8 },
  { name: 'JSON', format: 'json', copy: 'csv', limit: 1.5, withPeer: true, lead: 8 },
  { name: 'FITS', format: 'fits', copy: 'csv', limit: 2, spooled: true },
  { name: 'Parquet', format: 'parquet', copy: 'csv', limit: 4 },
];

const SLOW_CLIENT = { bytesPerSecond: 1e6, seconds: 3 };

export async function measureExport({ site, sizes, report, peer }) {
  let smaller;
  for (const stars of sizes) {
    const table = await stars.table();
    const source = { site, stars, table, digest: await digestOfTable(site, table) };
    let figures;
    const peak = await site.serve(async (tapUrl) => {
      figures = await exportAll(source, tapUrl);
      reportRatios(report, stars, figures);
      if (!stars.tenfold) await exportGzipped(source, tapUrl, report);
    });
    report.memory(`all these exports of ${stars.label}`, peak);
    if (stars.tenfold) reportGrowth(report, sizes, smaller, figures);
    else if (peer) await exportFromPeer(source, peer, figures, report);
    smaller = figures;
  }
  const table = await sizes.at(-1).table();
  const peak = await site.serve((tapUrl) => exportSlowly(table, tapUrl));
  report.memory('each format to a client that reads 1 MB/s', peak);
}

function urlOf(tapUrl, table, FORMAT) {
  return syncUrl(tapUrl, `SELECT * FROM ${table}`, { FORMAT, MAXREC: 1_000_000_000 });
}

async function checkedDownload({ site, table, digest }, tapUrl, format, ...flags) {
  const path = site.file('export');
  const figures = await download(urlOf(tapUrl, table, format), '--output', path, ...flags);
  assert.deepEqual(await digestOfFile(path, format), digest, `Wrong rows in ${format}.`);
  await rm(path);
  return figures;
}

function timeCopy({ site, table }, format) {
  return timed(() => site.psql(`COPY (SELECT * FROM ${table}) TO STDOUT (FORMAT ${format})`));
}

/** Returns the median time of each COPY and format, and the times to each format's first byte. */
async function exportAll(source, tapUrl) {
  const { stars, table } = source;
  const copy = (format) => () => timeCopy(source, format);
  const measures = { 'COPY csv': copy('csv'), 'COPY binary': copy('binary') };
  const firstBytes = {};
  for (const { name, format } of FORMATS) {
    const checked = await checkedDownload(source, tapUrl, format);
    firstBytes[name] = [];
    measures[name] = async () => {
      const { seconds, firstByte, bytes } = await download(urlOf(tapUrl, table, format));
      // Base64 has a line for each chunk, and row groups end where batches do.
      assert.ok(Math.abs(bytes / checked.bytes - 1) < 0.001, `Wrong length of ${format}.`);
      firstBytes[name].push(firstByte);
      return seconds;
    };
  }
  return { times: await medians(stars.bulkRuns, measures), firstBytes };
}

function reportRatios(report, { label }, { times, firstBytes }) {
  for (const { name, copy, limit } of FORMATS) {
    const [ours, theirs] = [times[name], times[`COPY ${copy}`]].map(seconds);
    report.compare(`${name}, ${label}`, ours, `COPY ${copy}`, theirs, atMost(limit));
  }
  const [{ name, firstByte }] = FORMATS.filter(({ spooled }) => !spooled)
    .map(({ name }) => ({ name, firstByte: median(firstBytes[name]) }))
    .sort((a, b) => b.firstByte / times[b.name] - a.firstByte / times[a.name]);
  const work = `Latest first byte (${name}), ${label}`;
  report.compare(work, seconds(firstByte), 'whole', seconds(times[name]), atMost(0.05));
}

function reportGrowth(report, [small, large], before, after) {
  const growth = ({ name }) => after.times[name] / before.times[name];
  const [{ name }] = FORMATS.toSorted((a, b) => growth(b) - growth(a));
  const [then, now] = [before, after].map(({ times }) => seconds(times[name]));
  report.compare(
    `Steepest growth (${name}), ${large.label}`,
    now,
    small.label,
    then,
    IN_PROPORTION,
  );
}

/**
 * Times gzipped exports, which Python's requests asks for by default. The timed run does not
 * decompress the result.
 */
async function exportGzipped(source, tapUrl, report) {
  const { stars, table } = source;
  const accept = ['--header', 'Accept-Encoding: gzip'];
  for (const { name, format } of FORMATS.slice(0, 3)) {
    await checkedDownload(source, tapUrl, format, '--compressed', ...accept);
    const url = urlOf(tapUrl, table, format);
    const { time, copy } = await medians(stars.bulkRuns, {
      time: async () => (await download(url, ...accept)).seconds,
      copy: () => timeCopy(source, 'csv'),
    });
    const work = `${name}, ${stars.label}, to a client that accepts gzip`;
    report.compare(work, seconds(time), 'COPY csv', seconds(copy), atMost(1.8));
  }
}

/** Times the other service's exports, only once each because they are slow. */
async function exportFromPeer(source, peer, { times }, report) {
  for (const { name, format, lead } of FORMATS.filter(({ withPeer }) => withPeer)) {
    const theirs = seconds((await checkedDownload(source, peer, format)).seconds);
    const work = `Peer's ${name}, ${source.stars.label}`;
    report.compare(work, theirs, 'Tapwell', seconds(times[name]), lead && atLeast(lead));
  }
}

/** Reads each export slowly. A server that ignored backpressure would pile up rows in memory. */
async function exportSlowly(table, tapUrl) {
  for (const { format } of FORMATS) {
    const [response] = await once(get(urlOf(tapUrl, table, format)), 'response');
    assert.equal(response.statusCode, 200);
    const goesOn = lasting(SLOW_CLIENT.seconds);
    for await (const { length } of response) {
      if (!goesOn()) break;
      await sleep((1000 * length) / SLOW_CLIENT.bytesPerSecond);
    }
  }
}
