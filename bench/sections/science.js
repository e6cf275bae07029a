// Times the queries that astronomers write, on the embedded database, against the SQL that an expert
// would write for pgSphere or q3c. The expected rows come from plain SQL that uses no sky index.
import { compareWithExpert, expertOf } from '../support/expert.js';
import { withSite } from '../support/site.js';
import { SPOINT } from '../support/stars.js';

const TABLE = 'bench.stars';
const COUNT = `SELECT COUNT(*) FROM ${TABLE} AS s WHERE`;
const ARCSECOND = 1 / 3600;

const spoint = (ra, dec) => `spoint(radians(${ra}), radians(${dec}))`;
const inCone = (ra, dec, radius) => `${SPOINT} <@ scircle(${spoint(ra, dec)}, radians(${radius}))`;
const distance = (ra, dec) =>
  `2 * asind(sqrt(sind((dec - ${dec}) / 2) ^ 2 + cosd(dec) * cosd(${dec}) * sind((ra - ${ra}) / 2) ^ 2))`;

/** These are astropy's north galactic pole and galactic centre, in ICRS. */
const [POLE_RA, POLE_DEC] = [192.85947789477606, 27.128252414968028];
const CENTRE = [266.4049882865447, -28.93617776179147];
const GALACTIC = "ivo_geom_transform('ICRS', 'GALACTIC', POINT(ra, dec))";
const TO_GALACTIC = `strans(radians(${270 - POLE_RA}), radians(${POLE_DEC - 90}), 0, 'ZXZ')`;

const CONCAVE = [
  [10, 10],
  [20, 10],
  [20, 20],
  [15, 14],
  [10, 20],
];
/** The gnomonic projection about (15, 0), in which the polygon's edges are straight. */
const projected = (ra, dec) => `tand(${ra} - 15), tand(${dec}) / cosd(${ra} - 15)`;

/** `check` is the plain SQL. It is left out where the expert's SQL is plain already. */
function queriesFor(rows) {
  /** The expert knows the table's density, and picks a cone that holds about 75 rows. */
  const radius = Math.sqrt(1e6 / rows);
  const fifth = Math.floor(rows / 5);
  const targets = `(SELECT source_id AS id, ra + 0.01 AS x, dec AS y FROM ${TABLE} WHERE source_id <= 1000) AS t`;
  const nearest = (order, where = 'TRUE') =>
    `SELECT source_id FROM ${TABLE} WHERE ${where} ORDER BY ${order} LIMIT`;
  return {
    'The ten nearest rows': {
      adql: `SELECT TOP 10 source_id FROM ${TABLE} ORDER BY DISTANCE(ra, dec, 10, 10)`,
      sql: `${nearest(`${SPOINT} <-> ${spoint(10, 10)}`, inCone(10, 10, radius))} 10`,
      check: `${nearest(distance(10, 10))} 10`,
    },
    'The best match for each of 1,000 rows': {
      adql: `SELECT id, (SELECT TOP 1 source_id FROM ${TABLE} ORDER BY DISTANCE(ra, dec, x, y)) FROM ${targets}`,
      sql: `SELECT id, (${nearest(`${SPOINT} <-> ${spoint('x', 'y')}`, inCone('x', 'y', radius / 3))} 1) FROM ${targets}`,
      check: `SELECT DISTINCT ON (id) id, source_id FROM ${targets}
        CROSS JOIN generate_series(-1, 1) AS step JOIN ${TABLE} ON floor(dec * 50) = floor(y * 50) + step
        ORDER BY id, ${distance('x', 'y')}`,
    },
    'Galactic latitude above 30 degrees': {
      adql: `${COUNT} ABS(COORD2(${GALACTIC})) > 30`,
      sql: `${COUNT} abs(lat(${SPOINT} + ${TO_GALACTIC})) > radians(30)`,
      check: `${COUNT} abs(90 - ${distance(POLE_RA, POLE_DEC)}) > 30`,
    },
    'A cone on a converted position': {
      adql: `${COUNT} 1 = CONTAINS(${GALACTIC}, CIRCLE('GALACTIC', 0, 0, 1))`,
      sql: `${COUNT} ${inCone(...CENTRE, 1)}`,
      check: `${COUNT} ${distance(...CENTRE)} < 1`,
    },
    'A RANGE of 2 by 2 degrees': {
      adql: `${COUNT} 1 = CONTAINS(POINT(ra, dec), REGION('RANGE 10 12 10 12'))`,
      sql: `${COUNT} ${SPOINT} <@ sbox(${spoint(10, 10)}, ${spoint(12, 12)})`,
      check: `${COUNT} ra BETWEEN 10 AND 12 AND dec BETWEEN 10 AND 12`,
    },
    'A HEALPix map at order 5': {
      adql: `SELECT ivo_healpix_index(5, ra, dec) AS cell, COUNT(*) FROM ${TABLE} GROUP BY cell`,
      sql: `SELECT healpix_nest(5, ${SPOINT}), count(*) FROM ${TABLE} GROUP BY 1`,
      check: `SELECT tapwell.ivo_healpix_index(5, ra, dec), count(*) FROM ${TABLE} GROUP BY 1`,
    },
    '`MOD(ra, 2) < 1`': {
      adql: `${COUNT} MOD(ra, 2) < 1`,
      sql: `${COUNT} ra - 2 * floor(ra / 2) < 1`,
    },
    '`GROUP BY ROUND(pmra, 1)`': {
      adql: `SELECT ROUND(pmra, 1) AS bin, COUNT(*) FROM ${TABLE} GROUP BY bin`,
      sql: `SELECT round(pmra * 10) / 10 AS bin, count(*) FROM ${TABLE} GROUP BY 1`,
    },
    'A cone of 40 degrees': {
      adql: `${COUNT} DISTANCE(ra, dec, 10, 10) < 40`,
      sql: `${COUNT} ${inCone(10, 10, 40)}`,
      check: `${COUNT} ${distance(10, 10)} < 40`,
    },
    'The mean distance from a point': {
      adql: `SELECT AVG(DISTANCE(ra, dec, 10, 10)) FROM ${TABLE}`,
      sql: `SELECT avg(q3c_dist(ra, dec, 10, 10)) FROM ${TABLE}`,
      check: `SELECT avg(${distance(10, 10)}) FROM ${TABLE}`,
    },
    'A concave polygon': {
      adql: `${COUNT} 1 = CONTAINS(POINT(ra, dec), POLYGON(${CONCAVE}))`,
      sql: `${COUNT} ${SPOINT} <@ spoly '{${CONCAVE.map(([ra, dec]) => `(${ra}d, ${dec}d)`)}}'`,
      check: `${COUNT} ra < 90 AND abs(dec) < 80 AND point(${projected('ra', 'dec')})
        <@ ('(' || concat_ws(',', ${CONCAVE.map((vertex) => projected(...vertex))}) || ')')::polygon`,
    },
    'A fifth of the rows matched with the table': {
      adql: `SELECT COUNT(*) FROM ${TABLE} AS a JOIN ${TABLE} AS b
        ON DISTANCE(a.ra, a.dec, b.ra, b.dec) < ${ARCSECOND} WHERE a.source_id <= ${fifth}`,
      sql: `SELECT count(*) FROM bench.q3c AS a JOIN bench.q3c AS b
        ON q3c_join(a.ra, a.dec, b.ra, b.dec, ${ARCSECOND}) WHERE a.source_id <= ${fifth}`,
      check: `SELECT count(*) FROM (SELECT ra AS x, dec AS y, floor(dec * 3000) + generate_series(-1, 1) AS zone
          FROM ${TABLE} WHERE source_id <= ${fifth}) AS a
        JOIN ${TABLE} ON zone = floor(dec * 3000) WHERE ${distance('x', 'y')} < ${ARCSECOND}`,
    },
  };
}

export async function measureScience({ site, sizes: [stars], report, runs }) {
  const expert = await expertOf(site, report);
  const csv = await stars.csv();
  // The copy keeps q3c's index out of the other sections' table.
  await expert?.query(`DROP TABLE IF EXISTS bench.q3c; CREATE TABLE bench.q3c AS TABLE ${TABLE};
    ALTER TABLE bench.q3c ADD PRIMARY KEY (source_id);
    CREATE INDEX ON bench.q3c (q3c_ang2ipix(ra, dec))`);
  await expert?.query('VACUUM (FREEZE, ANALYZE) bench.q3c');
  await withSite({}, async (embedded) => {
    await embedded.tapwell('import', csv, '--table', TABLE, '--primary-key', 'source_id');
    await embedded.serve(async (tapUrl) => {
      for (const [name, query] of Object.entries(queriesFor(stars.rows))) {
        const expected = await embedded.query(query.check ?? query.sql);
        await compareWithExpert({ tapUrl, expert, report, runs }, name, { ...query, expected });
      }
    });
  });
  await expert?.query('DROP TABLE bench.q3c');
}
