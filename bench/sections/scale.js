// Imports and queries a narrow table at two sizes, a hundred million rows by default and a tenth of
// that, to show how time and memory grow. Each query is timed once, and checked by plain SQL.
import assert from 'node:assert/strict';
import { readFile, rm } from 'node:fs/promises';
import { syncUrl, withClient } from '../support/client.js';
import { checkCones, plainCone, radiusFor, sendCones } from '../support/cones.js';
import { download } from '../support/download.js';
import { atLeast, atMost, IN_PROPORTION, LEVEL, perSecond, seconds } from '../support/report.js';
import { lasting, median, timed } from '../support/timing.js';

const TABLE = 'bench.large';
const POSITIONS = 1_000_000;
const CONE_SECONDS = 5;
const PIXELS = 12 * 4 ** 5;

/** Ten times the rows take this many times as long to sort. */
const AS_SORTING = atMost(14);
/** A lookup descends an index, and finds less of a larger table in memory. */
const AS_LOOKUP = atMost(2);

export async function measureScale({ site, report, scaleRows, warmUp }) {
  const label = (rows) => `${rows.toLocaleString('en-US', { notation: 'compact' })} rows`;
  const small = await measureSize(site, scaleRows / 10, warmUp);
  const large = await measureSize(site, scaleRows, warmUp);
  const compare = (work, name, target) =>
    report.compare(
      `${work}, ${label(scaleRows)}`,
      large[name],
      label(scaleRows / 10),
      small[name],
      target,
    );
  compare('Import in sky order, with the index', 'load', AS_SORTING);
  compare('Small cones', 'cones', atLeast(0.8));
  compare('The ten nearest rows', 'nearest', AS_LOOKUP);
  compare('Sky map at HEALPix order 5', 'map', IN_PROPORTION);
  compare(
    `Cross-match of ${large.matched.toLocaleString('en-US')} uploaded rows`,
    'match',
    AS_LOOKUP,
  );
  compare('Peak memory of the import', 'loadPeak', LEVEL);
  compare('Peak memory of the server', 'serverPeak', LEVEL);
  report.note(`A row takes ${large.rowBytes} bytes, and ${large.indexBytes} in the sky index.`);
}

async function measureSize(site, rows, warmUp) {
  const megabytes = (value) => ({ value, text: `${Math.round(value / 1e6)} MB` });
  const csv = site.file('large.csv');
  await site.psql(
    `\\copy (SELECT i AS source_id, round(360e7 * random()) / 1e7 AS ra,
      round(1e7 * degrees(asin(2 * random() - 1))) / 1e7 AS dec, round(2100 * random()) / 100 AS mag
    FROM (SELECT generate_series(1, ${rows}) AS i) AS s) TO '${csv}' (FORMAT csv, HEADER)`.replace(
      /\s+/g,
      ' ',
    ),
  );
  let loadPeak;
  const load = await timed(async () => {
    ({ peak: loadPeak } = await site.tapwell(
      'import',
      csv,
      '--table',
      TABLE,
      '--replace',
      '--sky-order',
    ));
  });
  await rm(csv);

  const figures = { load: seconds(load), loadPeak: megabytes(loadPeak) };
  const serverPeak = await site.serve(async (tapUrl) => {
    figures.map = seconds(await timeMap(site, tapUrl, rows));
    figures.cones = perSecond(await coneRate(site, tapUrl, rows, warmUp));
    figures.nearest = seconds(await timeNearest(site, tapUrl));
    figures.matched = Math.min(POSITIONS, rows);
    figures.match = seconds(await timeMatch(site, tapUrl, rows, figures.matched));
  });
  const [sizes] = await site.query(`SELECT pg_relation_size('${TABLE}') / ${rows} AS "rowBytes",
    pg_indexes_size('${TABLE}') / ${rows} AS "indexBytes"`);
  await site.tapwell('drop', TABLE, '--yes');
  return { ...figures, ...sizes, serverPeak: megabytes(serverPeak) };
}

async function coneRate(site, tapUrl, rows, warmUp) {
  const radius = radiusFor({ rows });
  const plain = await plainCone(site, { geometry: 'portable', table: TABLE }, radius);
  const cones = { table: TABLE, radius, plain };
  await checkCones(site, tapUrl, cones);
  await sendCones(tapUrl, cones, 16, lasting(warmUp));
  return (await sendCones(tapUrl, cones, 16, lasting(CONE_SECONDS))).length / CONE_SECONDS;
}

/** The last answer is checked against a scan of the band of declination around its centre. */
function timeNearest(site, tapUrl) {
  return withClient(tapUrl, async (client) => {
    const times = [];
    let csv;
    for (let at = 40; at >= 20; at--) {
      const query = `SELECT TOP 10 source_id FROM ${TABLE} ORDER BY DISTANCE(ra, dec, ${at}, ${at})`;
      const url = syncUrl(tapUrl, query, { FORMAT: 'csv' });
      times.push(await timed(async () => (csv = await client.get(url))));
    }
    const nearest = await site.query(`SELECT source_id::text FROM ${TABLE} WHERE abs(dec - 20) < 5
      ORDER BY sind((dec - 20) / 2) ^ 2 + cosd(dec) * cosd(20) * sind((ra - 20) / 2) ^ 2 LIMIT 10`);
    assert.deepEqual(
      csv.match(/^\d+/gm),
      nearest.map(({ source_id }) => source_id),
    );
    return median(times);
  });
}

/** The sky is even and the pixels have equal areas, so no count may lie far from the mean. */
async function timeMap(site, tapUrl, rows) {
  const query = `SELECT ivo_healpix_index(5, ra, dec) AS pixel, COUNT(*) FROM ${TABLE} GROUP BY pixel`;
  const output = site.file('map.csv');
  const { lastByte } = await download(syncUrl(tapUrl, query, { FORMAT: 'csv' }), '-o', output);
  const counts = (await readFile(output, 'utf8')).match(/(?<=^\d+,)\d+/gm).map(Number);
  const mean = rows / PIXELS;
  assert.equal(
    counts.reduce((sum, count) => sum + count),
    rows,
  );
  assert.ok(counts.every((count) => Math.abs(count - mean) < 6 * Math.sqrt(mean) + 3));
  return lastByte;
}

/** Each position lies half an arcsecond from a row of the table, which it must therefore match. */
async function timeMatch(site, tapUrl, rows, count) {
  const [upload, output] = [site.file('positions.csv'), site.file('matches.csv')];
  const positions = `SELECT source_id AS id, ra AS x, dec - sign(dec) / 7200 AS y FROM ${TABLE} WHERE source_id % ${Math.floor(rows / count)} = 0 ORDER BY id LIMIT ${count}`;
  await site.psql(`\\copy (${positions}) TO '${upload}' (FORMAT csv, HEADER)`);
  const query = `SELECT p.id, s.source_id, s.mag FROM TAP_UPLOAD.p AS p JOIN ${TABLE} AS s
    ON DISTANCE(s.ra, s.dec, p.x, p.y) < 1.0 / 3600`;
  const fields = ['LANG=ADQL', 'FORMAT=csv', 'UPLOAD=p,param:p', `QUERY=${query}`];
  const { lastByte } = await download(
    `${tapUrl}/sync`,
    ...fields.flatMap((field) => ['--form-string', field]),
    ...['--form', `p=@${upload}`, '--output', output],
  );
  const csv = await readFile(output, 'utf8');
  const own = csv.match(/^(\d+),\1,/gm).length;
  const byChance = (count * rows * Math.PI) / 3600 ** 2 / 41_253;
  assert.equal(own, count);
  assert.ok(Math.abs(csv.match(/^\d/gm).length - own - byChance) < 6 * Math.sqrt(byChance) + 3);
  return lastByte;
}
