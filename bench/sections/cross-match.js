// Times a request that uploads and cross-matches 10,000 positions, against a bare pgSphere join on
// positions that are already in the database.
import assert from 'node:assert/strict';
import { readFile, writeFile } from 'node:fs/promises';
import { download } from '../support/download.js';
import { atMost, seconds } from '../support/report.js';
import { medians, timed } from '../support/timing.js';

const POSITIONS = 10_000;
const RADIUS = 1 / 3600;
const WARM_UP_RUNS = 8;

export async function measureCrossMatch({ site, sizes, report, peer }) {
  const smaller = {};
  for (const stars of sizes) {
    const plain = await stars.table();
    const expected = await choosePositions(site, plain, stars.rows);
    // The tables are not measured alternately: they would evict each other from PostgreSQL's
    // buffers.
    const warmMedian = async (time) => {
      await medians(WARM_UP_RUNS, { time });
      return seconds((await medians(2 * stars.runs, { time })).time);
    };
    const join = site.pgSphere && (await warmMedian(() => timeBareJoin(site, plain, expected)));
    for (const { geometry, table } of await stars.geometries()) {
      let time;
      const measure = async (tapUrl) => {
        time = await warmMedian(() => timeRequest(site, tapUrl, table, expected));
      };
      await site.serve(measure, { TAPWELL_GEOMETRY: geometry });
      const work = `${geometry}, ${stars.label}`;
      const target = atMost(geometry === 'pgsphere' ? 1.2 : 1);
      if (join) report.compare(work, time, 'bare pgSphere join', join, target);
      else report.state(work, time.text);
      if (stars.tenfold) report.compare(work, time, sizes[0].label, smaller[geometry]);
      smaller[geometry] = time;
    }
    if (peer && !stars.tenfold) {
      const { time } = await medians(3, { time: () => timeRequest(site, peer, plain, expected) });
      report.compare(`Peer, ${stars.label}`, seconds(time), 'portable', smaller.portable);
    }
  }
}

/**
 * Writes positions near evenly spaced stars, and so all over the sky, to a temporary table and a
 * VOTable. Returns the expected pairs, from a join that uses no sky index.
 */
async function choosePositions(site, table, rows) {
  await site.query(`SET jit = off; DROP TABLE IF EXISTS pg_temp.positions;
    CREATE TEMPORARY TABLE positions AS
      SELECT source_id AS id, ra AS x, dec - sign(dec) * ${RADIUS / 2} AS y FROM ${table}
      WHERE source_id % ${Math.ceil(rows / POSITIONS)} = 0;
    ANALYZE positions`);
  const positions = await site.query('SELECT * FROM positions');
  const cells = positions.map(
    ({ id, x, y }) => `<TR><TD>${id}</TD><TD>${x}</TD><TD>${y}</TD></TR>`,
  );
  await writeFile(
    site.file('positions.vot'),
    `<VOTABLE version="1.3" xmlns="http://www.ivoa.net/xml/VOTable/v1.3"><RESOURCE><TABLE>
    <FIELD name="id" datatype="long"/><FIELD name="x" datatype="double"/><FIELD name="y" datatype="double"/>
    <DATA><TABLEDATA>\n${cells.join('\n')}\n</TABLEDATA></DATA></TABLE></RESOURCE></VOTABLE>`,
  );
  const pairs = await site.query(`SELECT id, source_id
    FROM (SELECT *, floor(y * 3000) + generate_series(-1, 1) AS zone FROM positions) AS p
    JOIN ${table} ON zone = floor(dec * 3000)
    WHERE sind((dec - y) / 2) ^ 2 + cosd(dec) * cosd(y) * sind((ra - x) / 2) ^ 2 <= sind(${RADIUS / 2}) ^ 2`);
  return pairsOf(pairs);
}

const pairsOf = (rows) => rows.map(({ id, source_id }) => `${id},${source_id}`).sort();

async function timeBareJoin(site, table, expected) {
  const join = `SELECT id, source_id, ra, dec, mag FROM positions JOIN ${table}
    ON spoint(radians(ra), radians(dec)) <@ scircle(spoint(radians(x), radians(y)), radians(${RADIUS}))`;
  let rows;
  const time = await timed(async () => (rows = await site.query(join)));
  assert.deepEqual(pairsOf(rows), expected, 'The bare join gave wrong pairs.');
  return time;
}

async function timeRequest(site, tapUrl, table, expected) {
  const query = `SELECT p.id, s.source_id, s.ra, s.dec, s.mag FROM TAP_UPLOAD.p AS p JOIN ${table} AS s
    ON 1 = CONTAINS(POINT('ICRS', s.ra, s.dec), CIRCLE('ICRS', p.x, p.y, ${RADIUS}))`;
  const fields = [
    'REQUEST=doQuery',
    'LANG=ADQL',
    'FORMAT=csv',
    'UPLOAD=p,param:p',
    `QUERY=${query}`,
  ];
  const output = site.file('matches.csv');
  const { lastByte } = await download(
    `${tapUrl}/sync`,
    ...fields.flatMap((field) => ['--form-string', field]),
    ...['--form', `p=@${site.file('positions.vot')}`, '--output', output],
  );
  const pairs = (await readFile(output, 'utf8')).match(/^\d+,\d+/gm);
  assert.deepEqual(pairs.sort(), expected, `${tapUrl} gave wrong pairs.`);
  return lastByte;
}
