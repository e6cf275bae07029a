// Tests tables that join ivoa.ObsCore through a mapping, and the indexes that its searches reach.
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { compile } from '../../../src/adql/compile.js';
import { explain } from '../../../src/db/explain.js';
import { addCollection } from '../../../src/publish/collections/commands.js';
import { publish, unpublish } from '../../../src/publish/in-place/publish.js';
import { applyFile, exportPublished } from '../../../src/publish/metadata/commands.js';
import { parseMetadata } from '../../../src/publish/metadata/file.js';
import { checkTables } from '../../../src/publish/tables/check.js';
import { dropTables, planDrop } from '../../../src/publish/tables/drop.js';
import { restrictTables } from '../../../src/publish/tables/restrict.js';
import { skyAt, writeFiles } from '../../support/fits-files.js';
import { as, startServerWithUsers } from '../../support/users.js';

let server, pool;
beforeAll(async () => {
  server = await startServerWithUsers({ ann: ['team'] });
  pool = server.db.pool;
});
afterAll(() => server.close());

const yaml = (text) => parseMetadata(text, 'm.yaml');
const apply = (table, text) => applyFile(pool, yaml(text), table);
const drop = async (table) => dropTables(pool, [table], await planDrop(pool, [table]));

async function rows(query, init) {
  await server.context.queryContext.catalog.reload();
  const response = await server.sync(query, { FORMAT: 'json' }, init);
  if (!response.ok) throw new Error(await response.text());
  return (await response.json()).data;
}

const PLATES = 'plate,ra,dec,size,object,mjd\n7,10,20,30,M31,40000\n';
const mapping = (more = '') => `
obscore:
  constants: { calib_level: 1, obs_collection: "Ann's plates" }
  columns: { obs_id: plate, obs_publisher_did: "'ivo://x/plate?' || CAST(plate AS VARCHAR)", ${more} }
`;
const FULL = `${mapping(`s_fov: size, target_name: object, t_max: mjd + 0.5, s_region: 'CIRCLE(ra, dec, 0.25)'`)}
columns: { size: { unit: arcmin } }`;
const LIST = 'SELECT obs_id, target_name FROM ivoa.ObsCore ORDER BY 1';

test('a mapping converts types and units, and outlasts changes to its table', async () => {
  await server.import('old.plates', PLATES, { overrides: yaml(FULL).table });
  expect(
    await rows(`SELECT obs_publisher_did, obs_collection, calib_level, s_ra, s_fov, t_max, s_region, em_min
      FROM ivoa.ObsCore WHERE 1 = CONTAINS(POINT(10, 20.2), s_region)`),
  ).toEqual([
    ['ivo://x/plate?7', "Ann's plates", 1, 10, 0.5, 40000.5, 'CIRCLE ICRS 10 20 0.25', null],
  ]);
  const cone = await fetch(new URL('/scs/ivoa.ObsCore?RA=10&DEC=20&SR=1', server.url));
  expect(await cone.text()).toMatch(/<FIELD name="obs_publisher_did"[^>]* ucd="ID_MAIN"/);

  await server.import('old.plates', PLATES.replace('7', '8'), { mode: 'replace' });
  await server.import('old.plates', PLATES, { mode: 'append' });
  await apply('old.plates', 'columns: { object: { name: aim }, plate: { name: number } }');
  await applyFile(pool, yaml(await exportPublished(pool, 'old.plates')));
  await server.import('old.plates', PLATES.replace('7', '9'), { mode: 'append' });
  expect(await rows(LIST)).toEqual(['7', '8', '9'].map((id) => [id, 'M31']));

  await server.import('old.plates', 'plate,ra,dec,size,mjd\n5,1,2,3,4\n', { mode: 'replace' });
  expect(await rows(LIST)).toEqual([['5', null]]);
  expect((await checkTables(pool)).problems).toMatchObject([
    { message: expect.stringContaining('`target_name` cannot be `object`') },
  ]);
  await drop('old.plates');
  await expect(rows(LIST)).rejects.toThrow('No table');
});

test('nothing hidden, restricted or unpublished shows through ivoa.ObsCore', async () => {
  await server.db.query(`CREATE SCHEMA own;
    CREATE VIEW own.frames AS SELECT 1 AS calib_level, 'own' AS obs_collection, 'f' AS obs_id,
      'ivo://x/f' AS obs_publisher_did, 'Vega' AS target_name`);
  await publish(pool, 'own.frames', { metadata: yaml('obscore: true') });
  await server.import('old.plates', PLATES, {
    overrides: yaml(mapping('target_name: LOWER(object)')).table,
  });
  expect(await rows(LIST)).toEqual([
    ['7', 'm31'],
    ['f', 'Vega'],
  ]);

  await apply('old.plates', 'columns: { object: { hidden: true }, dec: { hidden: true } }');
  await apply('own.frames', 'columns: { target_name: { hidden: true } }');
  expect(await rows('SELECT target_name, s_dec FROM ivoa.ObsCore')).toEqual([
    [null, null],
    [null, null],
  ]);
  await restrictTables(pool, 'old', ['team']);
  expect(await rows(LIST)).toEqual([['f', null]]);
  await unpublish(pool, 'own.frames');
  expect([await rows(LIST), await rows(LIST, as('ann'))]).toEqual([[], [['7', null]]]);
  await publish(pool, 'own.frames');
  expect(await rows(LIST)).toEqual([['f', null]]);

  await restrictTables(pool, 'old', null);
  await apply('own.frames', 'obscore: none');
  await drop('old.plates');
  await expect(rows(LIST)).rejects.toThrow('No table');
});

test('a mapping that does not fit is refused with its cause', async () => {
  await server.import('old.plates', PLATES);
  for (const [text, message] of [
    ['obscore: true', '`obs_id` needs a column or a constant'],
    [mapping('t_min: mdj'), 'Did you mean `mjd`'],
    [mapping('t_min: object'), '`t_min` needs a number, but gets a string'],
    [mapping('t_min: MAX(mjd)'), '`t_min` cannot be `MAX(mjd)`'],
    [mapping('t_min: (SELECT MAX(mjd) FROM old.plates)'), 'No table'],
    [mapping('t_min: mjd FROM old.plates'), 'not one ADQL expression'],
    [`${mapping('em_min: size')}columns: { size: { unit: Hz } }`, 'different things'],
    [`${mapping()}columns: { ra: { coosys: galactic } }`, '`s_ra` must be in ICRS'],
    [mapping('tmin: mjd'), 'line 4: `obscore.columns.tmin` is not a known key'],
  ]) {
    await expect((async () => apply('old.plates', text))()).rejects.toThrow(message);
  }
  await drop('old.plates');
});

describe('searches reach the indexes of every table', () => {
  const places = Array.from({ length: 300 }, (_, at) => [
    at,
    (at % 30) * 12,
    Math.floor(at / 30) * 10,
  ]);
  beforeAll(async () => {
    const folder = writeFiles(join(server.dataDir, 'files'), { 'a.fits': skyAt(24, 30) });
    await addCollection(pool, { name: 'c', folder });
    const lines = places.map(([id, ra, dec]) => `${id},${ra},${dec},Circle ICRS ${ra} ${dec} 1`);
    await server.import('old.texts', ['plate,ra,dec,s_region', ...lines].join('\n'), {
      overrides: yaml(`${mapping()}columns: { s_region: { xtype: 'adql:REGION' } }`).table,
    });
    const cells = places.map(
      ([id, ra, dec]) =>
        `<TR><TD>${1000 + id}</TD><TD>${ra}</TD><TD>${dec}</TD><TD>${ra} ${dec} 1</TD></TR>`,
    );
    const fields = `<FIELD name="plate" datatype="int"/><FIELD name="ra" datatype="double"/>
      <FIELD name="dec" datatype="double"/><FIELD name="disc" datatype="double" arraysize="3" xtype="circle"/>`;
    await server.import(
      'old.arrays',
      `<VOTABLE><RESOURCE><TABLE>${fields}<DATA><TABLEDATA>${cells.join('')}</TABLEDATA></DATA></TABLE></RESOURCE></VOTABLE>`,
      { overrides: yaml(mapping('s_region: disc')).table },
    );
    await server.import('old.stars', 'name,x,y\nVega,24,30.05\n');
  });

  /** Lists the mapped tables that the plan reads without a condition on an index. */
  async function scanned(query) {
    const { catalog, language, geometry } = server.context.queryContext;
    const { select } = compile(query, { catalog: await catalog.current(), language, geometry });
    const client = await pool.connect();
    try {
      await client.query('SET enable_seqscan = off');
      const nodes = await explain(client, select);
      return nodes
        .filter((node) => node['Relation Name'] && !node['Index Cond'] && !node['Recheck Cond'])
        .map((node) => node['Relation Name'])
        .filter((name) => name !== 'stars');
    } finally {
      client.release(true);
    }
  }

  const CONE = '1 = CONTAINS(POINT(s_ra, s_dec), CIRCLE(24, 30, 0.5))';
  const OVERLAP = '1 = INTERSECTS(s_region, CIRCLE(24, 30, 0.01))';
  test.each([
    `WHERE ${CONE}`,
    'WHERE DISTANCE(s_ra, s_dec, 24, 30) < 0.5 AND calib_level > 0',
    `WHERE ${OVERLAP}`,
    `WHERE calib_level > 0 AND (${CONE} OR ${OVERLAP})`,
  ])('%s', async (condition) => {
    const query = `SELECT obs_id FROM ivoa.ObsCore ${condition} ORDER BY 1`;
    expect((await rows(query)).flat()).toEqual(['1092', '92', 'a']);
    expect(await scanned(query)).toEqual([]);
  });

  test('a subquery is no obstacle', async () => {
    const query = `WITH o AS (SELECT * FROM ivoa.ObsCore) SELECT obs_id FROM o WHERE ${CONE} ORDER BY 1`;
    expect((await rows(query)).flat()).toEqual(['1092', '92', 'a']);
    expect(await scanned(query)).toEqual([]);
  });

  test('an outer join keeps the rows that an OR lets through', async () => {
    const query = `SELECT name FROM old.stars LEFT JOIN ivoa.ObsCore ON obs_id = 'a'
      WHERE 1 = CONTAINS(POINT(s_ra, s_dec), CIRCLE(1, 1, 1)) OR s_ra IS NULL`;
    expect(await rows(query)).toEqual([]);
  });

  const JOIN = `SELECT obs_id FROM ivoa.ObsCore JOIN old.stars
    ON 1 = CONTAINS(POINT(x, y), s_region) ORDER BY 1`;

  test('a join finds footprints of every type', async () => {
    expect((await rows(JOIN)).flat()).toEqual(['1092', '92', 'a']);
  });

  test('a table without footprints is searched by its positions alone', async () => {
    await apply('old.arrays', mapping());
    const query = `SELECT obs_id FROM ivoa.ObsCore WHERE ${CONE} OR ${OVERLAP} ORDER BY 1`;
    expect((await rows(query)).flat()).toEqual(['1092', '92', 'a']);
    expect(await scanned(query)).toEqual([]);
  });

  test('a join reaches the indexes of footprints that are stored as text', async () => {
    await apply('old.arrays', mapping());
    expect((await rows(JOIN)).flat()).toEqual(['92', 'a']);
    expect(await scanned(JOIN)).not.toContain('texts');
  });

  test('the shapes of a single mapped table are searched through its index', async () => {
    await apply('old.arrays', mapping('s_region: disc'));
    await drop('old.texts');
    await drop('collections.c');
    const query = `SELECT obs_id, s_region FROM ivoa.ObsCore WHERE ${OVERLAP}`;
    expect(await rows(query)).toEqual([['1092', 'CIRCLE ICRS 24 30 1']]);
    expect(await scanned(query)).toEqual([]);
  });
});
