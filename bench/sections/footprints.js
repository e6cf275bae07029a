// Times searches of imported footprints on the embedded database, against pgSphere's GiST index on
// `spoly`. The footprints are generated squares of 12 arcminutes, spread evenly over the sky.
import { writeFile } from 'node:fs/promises';
import { distanceToEdges, edgesCross, holds } from '../../test/adql/sql/geometry/oracle.js';
import { compareWithExpert, expertOf } from '../support/expert.js';
import { withSite } from '../support/site.js';

const HALF_SIDE = 0.1;
const CENTRE = [10, 10];
const TRIANGLE = {
  kind: 'POLYGON',
  centre: CENTRE,
  vertices: [
    [9, 9],
    [11, 9],
    [10, 11],
  ],
};

const spoly = ({ vertices }) => `{${vertices.map(([ra, dec]) => `(${ra}d, ${dec}d)`)}}`;

const SEARCHES = {
  'A circle of 1 degree': {
    adql: `INTERSECTS(s_region, CIRCLE(${CENTRE}, 1))`,
    sql: `s_region && scircle '<(10d, 10d), 1d>'`,
    passes: (square) => distanceToEdges(square, CENTRE) <= 1,
  },
  'A point': {
    adql: `CONTAINS(POINT(${CENTRE}), s_region)`,
    sql: `s_region @> spoint '(10d, 10d)'`,
    passes: (square) => holds(square, CENTRE),
  },
  'A triangle of 2 square degrees': {
    adql: `INTERSECTS(s_region, POLYGON(${TRIANGLE.vertices}))`,
    sql: `s_region && spoly '${spoly(TRIANGLE)}'`,
    passes: (square) => holds(TRIANGLE, square.centre) || edgesCross(square, TRIANGLE),
  },
};

const FORMS = {
  polygons: ['datatype="double" arraysize="*" xtype="polygon"', ''],
  text: ['datatype="char" arraysize="*" xtype="adql:REGION"', 'Polygon ICRS '],
};

/** Irrational steps spread the squares evenly, and in no order on the sky. */
function* squares(count) {
  for (let id = 1; id <= count; id++) {
    const ra = 360 * ((id * 0.7548776662466927) % 1);
    const dec = (Math.asin(1.998 * ((id * 0.5698402909980532) % 1) - 0.999) * 180) / Math.PI;
    const width = HALF_SIDE / Math.cos((dec * Math.PI) / 180);
    const corner = (x, y) =>
      [(ra + 360 + x * width) % 360, dec + y * HALF_SIDE].map((n) => +n.toFixed(7));
    const vertices = [corner(-1, -1), corner(-1, 1), corner(1, 1), corner(1, -1)];
    yield { kind: 'POLYGON', id, centre: [ra, dec], vertices };
  }
}

function* lines(count, lineOf, head = '', tail = '') {
  let batch = head;
  for (const square of squares(count)) {
    batch += `${lineOf(square)}\n`;
    if (batch.length < 1e6) continue;
    yield batch;
    batch = '';
  }
  yield batch + tail;
}

export async function measureFootprints({ site, sizes: [{ rows, label }], report, runs }) {
  const expert = await expertOf(site, report);
  if (expert) {
    const path = site.file('footprints.tsv');
    await writeFile(
      path,
      lines(rows, (square) => `${square.id}\t${spoly(square)}`),
    );
    await site.query(`CREATE SCHEMA IF NOT EXISTS bench; DROP TABLE IF EXISTS bench.footprints;
      CREATE TABLE bench.footprints (id int, s_region spoly)`);
    await site.psql(`\\copy bench.footprints FROM '${path}'`);
    await site.query(
      'CREATE INDEX ON bench.footprints USING gist (s_region); ANALYZE bench.footprints',
    );
  }
  const near = [];
  for (const square of squares(rows)) {
    if (square.centre.every((angle, i) => Math.abs(angle - CENTRE[i]) < 2)) near.push(square);
  }

  await withSite({}, async (embedded) => {
    for (const [form, [attributes, prefix]] of Object.entries(FORMS)) {
      const path = embedded.file(`${form}.vot`);
      const head = `<VOTABLE><RESOURCE><TABLE><FIELD name="id" datatype="int"/>
        <FIELD name="s_region" ${attributes}/><DATA><TABLEDATA>`;
      const row = ({ id, vertices }) =>
        `<TR><TD>${id}</TD><TD>${prefix}${vertices.flat().join(' ')}</TD></TR>`;
      await writeFile(
        path,
        lines(rows, row, head, '</TABLEDATA></DATA></TABLE></RESOURCE></VOTABLE>'),
      );
      await embedded.tapwell('import', path, '--table', `bench.${form}`);
    }
    await embedded.serve(async (tapUrl) => {
      for (const form of Object.keys(FORMS)) {
        for (const [name, { adql, sql, passes }] of Object.entries(SEARCHES)) {
          await compareWithExpert(
            { tapUrl, expert, report, runs },
            `${name}, ${label} of ${form}`,
            {
              adql: `SELECT id FROM bench.${form} WHERE 1 = ${adql}`,
              sql: `SELECT id FROM bench.footprints WHERE ${sql}`,
              expected: near.filter(passes).map(({ id }) => [id]),
            },
          );
        }
      }
    });
  });
  await expert?.query('DROP TABLE bench.footprints');
}
