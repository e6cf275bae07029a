// Tests tables' coverage, as the console and the registry record give it. The expected cells come from
// astropy-healpix.
import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { findPublished } from '../../src/db/catalog/store.js';
import { parseTableName } from '../../src/model/table-names.js';
import { importTable } from '../../src/publish/import/import.js';
import { publish } from '../../src/publish/in-place/publish.js';
import { parseMetadata } from '../../src/publish/metadata/file.js';
import { mirrorTable } from '../../src/publish/mirror/mirror.js';
import { updateCoverage } from '../../src/publish/tables/coverage.js';
import { dropTables, planDrop } from '../../src/publish/tables/drop.js';
import { restrictTables } from '../../src/publish/tables/restrict.js';
import { cellOfPosition } from '../../src/region/healpix.js';
import { degrade, mocOfCells, printMoc, readMoc } from '../../src/region/moc.js';
import { createReleasedDatabase } from '../support/released-database.js';
import { startTestServer, textOf } from '../support/server.js';
import { uploadForm } from '../support/uploads.js';
import { as, startServerWithUsers } from '../support/users.js';

const { positions, reached } = JSON.parse(
  readFileSync(new URL('../adql/sql/geometry/fixtures/moc-cells.json', import.meta.url), 'utf8'),
);
const SETTINGS = {
  title: 'Stars',
  ivoid: 'ivo://example.org/tap',
  publisher: 'Example Observatory',
  contact: 'desk@example.org',
  description: 'Our catalogues.',
  subjects: ['Surveys'],
};
/** Each of these positions comes with its cell of order 6. */
const [A, B, C] = [
  ['10,10', 19543],
  ['10.5,-20.25', 16702],
  ['359.9,89', 16381],
].map(([row, cell]) => ({ row, cell }));

let server;
beforeAll(async () => {
  server = await startServerWithUsers({ ann: ['team'] }, SETTINGS);
});
afterAll(() => server.close());

const reload = () => server.context.queryContext.catalog.reload();
const mocOf = (...points) =>
  printMoc(
    mocOfCells(
      6,
      points.map(({ cell }) => cell),
    ),
  );
const csvOf = (...points) => `ra,dec\n${points.map(({ row }) => row).join('\n')}\n`;
const atOrder5 = (ascii) => printMoc(degrade(readMoc(ascii), 5));
const votable = (fields, rows) =>
  `<VOTABLE><RESOURCE><TABLE>${fields}<DATA><TABLEDATA>${rows.map((row) => `<TR><TD>${row}</TD></TR>`).join('')}</TABLEDATA></DATA></TABLE></RESOURCE></VOTABLE>`;
const textField = (xtype) => `<FIELD name="shape" datatype="char" arraysize="*" xtype="${xtype}"/>`;

async function coverageOf(name, { url } = server, init = {}) {
  await reload();
  return (await (await fetch(`${url}/console/coverage?name=${name}`, init)).json()).moc;
}

async function stored(name) {
  const { rows } = await server.db.query('SELECT moc FROM tapwell.coverage WHERE db_name = $1', [
    name,
  ]);
  return rows.map(({ moc }) => moc);
}

async function drop(...names) {
  await dropTables(server.db.pool, names, await planDrop(server.db.pool, names));
}

test('the registry record has the public rows, and no others', async () => {
  const inRecord = async () => {
    await reload();
    return /<spatial>(.*)<\/spatial>/.exec(await textOf(`${server.url}/registry`))?.[1];
  };
  expect(await inRecord()).toBeUndefined();
  await server.import('cat.a', csvOf(A));
  await server.import('cat.b', csvOf(B));
  await server.import('cat.c', 'id,ra,dec\n1,359.9,89\n');
  expect(await inRecord()).toBe(mocOf(A, B, C));

  await restrictTables(server.db.pool, 'cat.b', ['team']);
  await publish(server.db.pool, 'cat.c', { columns: [['dec', { hidden: true }]] });
  expect(await inRecord()).toBe(mocOf(A));
  expect(await coverageOf('cat.c')).toBeUndefined();
  expect((await fetch(`${server.url}/console/coverage?name=cat.b`)).status).toBe(404);
  expect(await coverageOf('cat.b', server, as('ann'))).toBe(mocOf(B));

  await server.import('cat.a', csvOf(C), { mode: 'append' });
  await server.db.query(`ALTER TABLE cat.a ENABLE ROW LEVEL SECURITY;
    CREATE POLICY north ON cat.a USING (dec > 80)`);
  expect(await inRecord()).toBe(mocOf(C));

  // A coverage without this table's rows would hide them from a search of the registry.
  await server.db.query(
    'CREATE VIEW public.failing AS SELECT 1 / (random() * 0) AS ra, 0::float8 AS dec',
  );
  await publish(server.db.pool, 'public.failing');
  expect(await inRecord()).toBeUndefined();
  await drop('cat.a');
  expect(await stored('a')).toEqual([]);
});

test('an import stores the cell of each position, at the poles, RA 0 and the edges too', async () => {
  await server.import(
    'cat.edges',
    csvOf(...positions.map(([ra, dec]) => ({ row: `${ra},${dec}` })), { row: ',' }),
  );
  const cells = positions.map(([, , cell]) => cell);
  expect(atOrder5((await stored('edges'))[0])).toBe(printMoc(mocOfCells(5, cells)));
  expect(positions.map(([lon, lat]) => cellOfPosition(5, { lon, lat }))).toEqual(cells);
});

test('a query finds every row in the coverage, even one exactly on an edge', async () => {
  const rows = [];
  for (let ra = -90; ra <= 360; ra += 11.25) {
    for (const dec of [-90, -60, -41.81031489577861, -30, 0, 30, 41.8103148957786, 90])
      rows.push({ row: `${ra},${dec}` });
  }
  await server.import('cat.grid', csvOf(...rows));
  const moc = await coverageOf('cat.grid');
  const cells = await server.rows('SELECT ivo_healpix_index(6, ra, dec) FROM cat.grid');
  expect(moc).toBe(printMoc(mocOfCells(6, cells.flat())));
  const adql = `SELECT COUNT(*) FROM cat.grid WHERE 1 = CONTAINS(POINT(ra, dec), MOC('${moc}'))`;
  expect(await server.rows(adql)).toEqual([[rows.length]]);
});

test('an append adds to the coverage, and a replacement or a mirror sets it', async () => {
  await server.import('cat.grown', csvOf(A));
  await server.import('cat.grown', csvOf(B), { mode: 'append' });
  await server.import('cat.grown', csvOf(C), { mode: 'append', dryRun: true });
  expect(await stored('grown')).toEqual([mocOf(A, B)]);
  await server.import('cat.grown', 'ra,dec,more\n359.9,89,x\n', { mode: 'append' });
  expect(await coverageOf('cat.grown')).toBe(mocOf(A, B, C));

  await server.import('cat.grown', 'id,ra,dec\n1,10,10\n', { mode: 'replace' });
  expect(await coverageOf('cat.grown')).toBe(mocOf(A));
  const source = {
    url: `${server.url}/tap`,
    table: 'cat.grown',
    as: parseTableName('cat.copied'),
    retries: 0,
  };
  await mirrorTable(server.db.pool, source);
  expect(await stored('copied')).toEqual([mocOf(A)]);
  await server.import('cat.grown', 'id,ra,dec\n2,359.9,89\n', { mode: 'append' });
  await mirrorTable(server.db.pool, source);
  expect(await stored('copied')).toEqual([mocOf(A, C)]);
});

test.each(Object.entries(reached))('the footprint %s is covered', async (adql, cells) => {
  const stcs = /'(.*)'/.exec(adql)?.[1] ?? adql.replace(/[(),]/g, ' ');
  await server.import('cat.shapes', votable(textField('adql:REGION'), [stcs, '']), {
    mode: 'replace',
  });
  const moc = await coverageOf('cat.shapes');
  const [[within, ratio]] = await server.rows(`SELECT
    CONTAINS(MOC('5/${cells.join(' ')}'), MOC(5, MOC('${moc}'))) * CONTAINS(${adql}, MOC('${moc}')),
    AREA(MOC('${moc}')) / AREA(MOC(6, ${adql}))`);
  expect(within).toBe(1);
  expect(ratio).toBeLessThan(1.15);
});

test('MOCs are imported with a warning for invalid ones, covered, and matched with an upload', async () => {
  await server.import('cat.mocs', votable(textField('moc'), [`8/${A.cell * 16 + 5}`, '3/1', '']));
  expect(await coverageOf('cat.mocs')).toBe(`3/1 6/${A.cell}`);
  await server.import('cat.abc', csvOf(A, B, C));
  const adql = 'SELECT ra FROM cat.abc JOIN TAP_UPLOAD.m ON 1 = CONTAINS(POINT(ra, dec), shape)';
  const upload = async (moc) =>
    (
      await server.post('/tap/sync', uploadForm(adql, { m: votable(textField('moc'), [moc]) }))
    ).text();
  expect(await upload(mocOf(B))).toMatch(/^ra\s+10\.5\s*$/);
  expect(await upload('6/x')).toContain('The MOC has `6/x` where an order and a slash should be');

  await server.import('cat.scratch', votable(textField('moc'), ['1/48', '1/3']));
  const table = parseTableName('cat.bad');
  const { warnings } = await importTable(server.db.pool, {
    files: [`${server.dataDir}/input`],
    table,
  });
  expect(warnings).toEqual([
    expect.stringMatching(/invalid MOC in 1 row.*no HEALPix cell 48 at order 1/),
  ]);
});

test('a small table in place is measured when asked for, and a large one by the command', async () => {
  await server.db.query('CREATE TABLE public.plane AS SELECT 0.01::real AS l, 0.01::real AS b');
  const yaml =
    'position: { ra: l, dec: b }\ncolumns: { l: { coosys: galactic }, b: { coosys: galactic } }';
  await publish(server.db.pool, 'public.plane', { metadata: parseMetadata(yaml, 'm') });
  expect(await stored('plane')).toEqual([]);
  expect(await coverageOf('public.plane')).toBe('6/28830');

  await server.db.query(`UPDATE tapwell.published SET revision = DEFAULT,
    definition = definition || '{"rowCount": 1e9}' WHERE table_name = 'plane'`);
  expect(await coverageOf('public.plane')).toBeUndefined();
  await updateCoverage(
    server.db.pool,
    await findPublished(server.db.pool, parseTableName('public.plane')),
  );
  expect(await coverageOf('public.plane')).toBe('6/28830');
});

test('a table that the first release stored has all its rows covered after an append', async () => {
  const db = await createReleasedDatabase();
  const upgraded = await startTestServer({ db });
  onTestFinished(async () => {
    await upgraded.close();
    await db.drop();
  });
  expect(await coverageOf('old.stars', upgraded)).toBe(mocOf(A, B, C));
  db.pool = upgraded.context.database.pool;
  await upgraded.import('old.stars', 'id,name,ra,dec,mag\n4,delta,10,10,1.5\n', { mode: 'append' });
  expect(await coverageOf('old.stars', upgraded)).toBe(mocOf(A, B, C));
});
