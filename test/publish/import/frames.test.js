// Tests that a cone search in ICRS finds an object however its table gives the position.
// The positions of M31 in other frames are astropy's.
import { afterAll, beforeAll, expect, test } from 'vitest';
import { publish } from '../../../src/publish/in-place/publish.js';
import { parseMetadata } from '../../../src/publish/metadata/file.js';
import { startTestServer } from '../../support/server.js';
import { db, load, select, useImports } from './support.js';

useImports();

const M31 = [10.6847, 41.269];
const ARCSECOND = 1 / 3600;

let server;
beforeAll(async () => (server = await startTestServer({ db })));
afterAll(() => server.close());

/** Returns the rows of a cone search of one arcsecond, with the header first. */
async function cone(table, [ra, dec] = M31) {
  await server.context.queryContext.catalog.reload();
  const url = `${server.url}/scs/${table}?RA=${ra}&DEC=${dec}&SR=${ARCSECOND}&RESPONSEFORMAT=csv`;
  const lines = (await (await fetch(url)).text()).trim().split('\r\n');
  return lines.map((line) => line.split(','));
}

async function expectM31(table) {
  const [, ...rows] = await cone(table);
  expect(rows.map(([name, ra, dec]) => [name, Number(ra), Number(dec)])).toEqual([
    ['M31', expect.closeTo(M31[0], 3), expect.closeTo(M31[1], 3)],
  ]);
}

const FK4_VOTABLE = `<VOTABLE version="1.4"><RESOURCE><COOSYS ID="c" system="eq_FK4" equinox="B1950"/>
<TABLE><FIELD name="name" datatype="char" arraysize="*"/>
<FIELD name="ra" datatype="double" unit="deg" ucd="pos.eq.ra;meta.main" ref="c"/>
<FIELD name="dec" datatype="double" unit="deg" ucd="pos.eq.dec;meta.main" ref="c"/>
<DATA><TABLEDATA><TR><TD>M31</TD><TD>10.000388</TD><TD>40.995175</TD></TR></TABLEDATA></DATA></TABLE></RESOURCE></VOTABLE>`;

const DMS_VOTABLE = `<VOTABLE version="1.4"><RESOURCE><TABLE>
<FIELD name="name" datatype="char" arraysize="*"/>
<FIELD name="ra" datatype="char" arraysize="*" unit="d:m:s"/><FIELD name="dec" datatype="char" arraysize="*"/>
<DATA><TABLEDATA><TR><TD>M31</TD><TD>10:41:04.9</TD><TD>41:16:08.4</TD></TR></TABLEDATA></DATA>
</TABLE></RESOURCE></VOTABLE>`;

test.each([
  ['votable', FK4_VOTABLE],
  ['votable_named', FK4_VOTABLE, 'position: {ra: ra, dec: dec}'],
  ['b1875', 'name,RA1875,DE1875\nM31,8.980827,40.583186\n'],
  ['galactic', 'name,GLON,GLAT\nM31,121.174332,-21.573059\n'],
  ['text_b1950', 'name,RA1950,DE1950\nM31,00:40:00.09,+40:59:42.63\n'],
  ['split', 'name,RAh,RAm,RAs,DE-,DEd,DEm,DEs\nM31,0,42,44.33,+,41,16,8.4\n'],
  [
    'split_b1950',
    'name,RAh1950,RAm1950,RAs1950,DEd1950,DEm1950,DEs1950\nM31,00,40,00.09,+40,59,42.63\n',
  ],
  ['both', 'name,RA1950,DE1950,RAJ2000,DEJ2000\nM31,1,1,10.6847,41.269\n'],
  [
    'stated',
    'name,ra,dec\nM31,10.342211,41.132151\n',
    'columns: {ra: {coosys: {system: eq_FK5, equinox: J1975}}}',
  ],
  ['dms', DMS_VOTABLE],
])('a cone finds M31 in the table %s', async (name, content, yaml) => {
  const { warnings } = await load(name, content, { yaml });
  expect(warnings.filter((warning) => !warning.includes('suggests'))).toEqual([]);
  await expectM31(`cat.${name}`);
});

test('the original columns stay, and only the added ones are marked as the main position', async () => {
  const { table } = await load('kept', FK4_VOTABLE);
  expect(table.columns.slice(1).map(({ name, ucd, coosys }) => [name, ucd, coosys.system])).toEqual(
    [
      ['ra', 'pos.eq.ra', 'eq_FK4'],
      ['dec', 'pos.eq.dec', 'eq_FK4'],
      ['ra_icrs', 'pos.eq.ra;meta.main', 'ICRS'],
      ['dec_icrs', 'pos.eq.dec;meta.main', 'ICRS'],
    ],
  );
  expect(table.skyIndexes).toMatchObject([{ ra: 'ra_icrs', dec: 'dec_icrs' }]);
  expect(await select('SELECT ra, dec FROM cat.kept')).toEqual([[10.000388, 40.995175]]);
});

test('an append converts its rows too, also after a rename and in a rebuild', async () => {
  const yaml =
    'columns: {GLON: {name: x}, GLAT: {name: y, hidden: true}}\nposition: {ra: x, dec: y}';
  const stated = `${yaml.replace('name: x', 'name: x, coosys: {system: galactic}')}`;
  await load('grown', 'name,GLON,GLAT\nfirst,10.5,10.5\n', { yaml: stated });
  await load('grown', 'name,GLAT,GLON\nsecond,20.5,20.5\n', { mode: 'append' });
  await load('grown', 'name,GLON,GLAT,extra\nM31,121.174332,-21.573059,1\n', { mode: 'append' });
  await expectM31('cat.grown');
  expect(await select('SELECT count(ra_icrs)::int FROM cat.grown')).toEqual([[3]]);
});

test('a replacement takes a metadata file that names the added columns', async () => {
  const yaml = 'position: {ra: ra_icrs, dec: dec_icrs}';
  await load('again', 'name,GLON,GLAT\nold,1.5,1.5\n');
  await load('again', 'name,GLON,GLAT\nM31,121.174332,-21.573059\n', { mode: 'replace', yaml });
  await expectM31('cat.again');
});

test.each([
  ['signs', 'DE-,DEd,DEm,DEs', ['-,0,30,0', '+,0,30,', ',1,30,36'], [-0.5, 0.5, 1.51]],
  ['south', 'DE-,DEd,DEm,DEs', ['-,0,30,0', '-,10,30,0'], [-0.5, -10.5]],
  ['zero', 'DEd,DEm,DEs', ['-0,30,0', '0,30,0', '-10,30,0'], [-0.5, 0.5, -10.5]],
  ['padded', 'DEd,DEm,DEs', ['-00,30,00', '+05,06,00'], [-0.5, 5.1]],
  ['blank', 'DEd,DEm,DEs', ['10,,', ',,', '20,99,0', '30,0,0'], [10, null, null, 30]],
])('a split declination keeps its sign: %s', async (name, header, rows, expected) => {
  await load(name, [`RAh,RAm,${header}`, ...rows.map((row) => `1,30,${row}`)].join('\n'));
  expect(await select(`SELECT "RA_deg", "DE_deg" FROM cat.${name}`)).toEqual(
    expected.map((dec) => [22.5, dec]),
  );
});

test.each([
  ['ra,dec\n6.752481,-16.716116\n18.615649,38.783692\n', '--unit ra=h'],
  ['ra,dec\n6.752481,-16.716116\n', '--unit ra=h'],
  ['ra,dec\n1.7678,-0.2918\n', '--unit ra=rad'],
  ['ra,dec\n187:16:40,02:03:09\n10:41:05,41:16:08\n', '--unit ra=dms'],
  ['ra,dec\n010:41:05,41:16:08\n', '--unit ra=dms'],
  ['RAh,RAm,DEd,DEm\n1,30,0,30\n', 'no column gives the sign'],
  ['RA1950,DE1950\n100,10\n200,20\n100,-999\n', '"100 -999" in row 3'],
])('%j gets a warning with %s', async (content, advice) => {
  const { warnings } = await load('doubt', content, { dryRun: true });
  expect(warnings.join('\n')).toContain(advice);
});

test.each([
  ['b1875', 'ra1875', 'dec1875', '8.980827,40.583186', 'pos.eq.ra;meta.main'],
  ['galactic', 'glon', 'glat', '121.174332,-21.573059', 'pos.galactic.lon;meta.main'],
  ['icrs', 'ra', 'decl', M31.join(), 'pos.eq.ra;meta.main'],
])('a cone finds M31 in the table %s, published in place', async (name, lon, lat, values, ucd) => {
  await db.query(`CREATE SCHEMA IF NOT EXISTS own;
    CREATE TABLE own.${name} (name text, ${lon} float8, ${lat} float8);
    INSERT INTO own.${name} VALUES ('M31', ${values}), ('other', 50, 50)`);
  const { tables } = await publish(db.pool, `own.${name}`);
  expect(tables[0].table.columns[1]).toMatchObject({ unit: 'deg', ucd });
  await expectM31(`own.${name}`);
  expect((await cone(`own.${name}`))[0]).toEqual(expect.arrayContaining([lon, lat]));
});

test('a frame that cannot be converted is refused, not searched as ICRS', async () => {
  const yaml = 'columns: {ra: {coosys: {system: ecl_FK4}}}\nposition: {ra: ra, dec: dec}';
  await expect(load('odd', 'ra,dec\n100,10\n', { yaml })).rejects.toThrow('cannot be converted');
  await db.query('CREATE SCHEMA odd; CREATE TABLE odd.t (ra float8, dec float8)');
  await publish(db.pool, 'odd.t', { metadata: parseMetadata(yaml, 'meta.yaml') });
  expect((await cone('odd.t')).join()).toContain('cannot be converted');
});
