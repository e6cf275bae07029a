// Searches an operator's own ivoa.ObsCore through SIA 2.
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { restrictTables } from '../../../src/publish/tables/restrict.js';
import { textOf } from '../../support/server.js';
import { as, startServerWithUsers } from '../../support/users.js';

const OBSCORE = `obs_id,obs_publisher_did,dataproduct_type,calib_level,obs_collection,s_region,s_fov,s_resolution,t_min,t_max,t_exptime,t_resolution,em_min,em_max,em_res_power,pol_states,facility_name,instrument_name,target_name,access_format,obs_release_date
a,ivo://x/A,image,2,one,POLYGON ICRS 10 10 11 10 11 11 10 11,1.5,0.2,50000.0,50000.5,10.5,1.5,4e-7,5e-7,100.5,/I/Q/,VLT,FORS,M 31,application/fits,2020-01-01T00:00:00
b,ivo://x/b,cube,3,two,CIRCLE ICRS 359.5 0 1,2.0,1.5,51000.0,51001.0,600.0,60.0,0.2,0.22,5000.0,/POLI/RR/,VLA,WIDAR,Barnard's 100%,image/png,2021-06-01T12:00:00
bulge,ivo://x/c,image,1,one,CIRCLE ICRS 45 63 0.5,,,,,,,,,,,,,,,
galactic,ivo://x/d,image,1,one,CIRCLE GALACTIC 0 0 1,,,,,,,,,,,,,,,
nowhere,ivo://x/e,image,0,one,,,,,,,,,,,,,,,,
pole,ivo://x/f,image,0,one,CIRCLE ICRS 200 89.5 0.1,,,,,,,,,,,,,,,
spectrum,ivo://x/g,spectrum,2,one,CIRCLE ICRS 10.5 10.5 0.01,,,,,,,,,,,,,,,
`;

let server;
let withoutTable;

beforeAll(async () => {
  server = await startServerWithUsers({ ann: ['team'] });
  withoutTable = await offered();
  await server.import('ivoa.obscore', OBSCORE, {
    overrides: { columns: new Map([['s_resolution', { type: { datatype: 'float' } }]]) },
  });
});

afterAll(() => server.close());

const search = (query, init) => fetch(`${server.url}/sia/query?${query}`, init);

async function found(query) {
  const response = await search(`RESPONSEFORMAT=json&${query}`);
  if (!response.ok) throw new Error(await response.text());
  return (await response.json()).data
    .map(([id]) => id)
    .sort()
    .join(' ');
}

async function offered(init) {
  const paths = ['query', 'capabilities', 'availability'];
  const responses = await Promise.all(
    paths.map((path) => fetch(`${server.url}/sia/${path}`, init)),
  );
  const capabilities = await textOf(`${server.url}/tap/capabilities`, init);
  return [...responses.map(({ status }) => status), capabilities.includes('SIA#query-2.0')];
}

test.each([
  ['', 'a b bulge galactic nowhere pole'],
  ['POS=CIRCLE 10.5 10.5 0.1', 'a'],
  ['POS=circle 11.5 10.5 0.45', ''],
  ['POS=CIRCLE 0.4 0 0', 'b'],
  ['POS=CIRCLE 266.405 -28.936 0.1', 'galactic'],
  ['POS=POLYGON 9 9 12 9 12 12 9 12', 'a'],
  ['POS=CIRCLE 10.5 10.5 1e-7&POS=CIRCLE 0 0 1', 'a b'],
  // A great circle between the corners (0, 60) and (90, 60) reaches 67.8 degrees.
  ['POS=POLYGON 0 50 90 50 90 60 0 60', 'bulge'],
  ['POS=RANGE 0 90 50 60', ''],
  ['POS=RANGE 0 90 60 62.6', 'bulge'],
  ['POS=RANGE 0 90 60 62.4', ''],
  ['POS=RANGE 350 5 -1 1', 'b'],
  ['POS=RANGE 5 350 -1 20', 'a'],
  ['POS=RANGE 10.5 10.5 -90 90', 'a'],
  ['POS=RANGE 190.5 190.5 -80 80', ''],
  ['POS=RANGE 0 360 89 %2BInf', 'pole'],
  ['POS=RANGE -Inf +Inf -Inf +Inf', 'a b bulge galactic pole'],
  ['BAND=0.21', 'b'],
  ['BAND=5e-7 0.2', 'a b'],
  ['BAND=5.1e-7 0.19', ''],
  ['BAND=-inf inf', 'a b'],
  ['TIME=50000.25', 'a'],
  ['TIME=51001 Inf', 'b'],
  ['TIME=Inf', ''],
  ['POL=I', 'a'],
  ['POL=U&POL=RR', 'b'],
  ['FOV=-Inf 1.5', 'a'],
  ['SPATRES=0.1 0.2', 'a'],
  ['SPECRP=1000 Inf', 'b'],
  ['EXPTIME=-Inf 11&EXPTIME=600', 'a b'],
  ['TIMERES=1 2', 'a'],
  ['ID=IVO://X/a', 'a'],
  ['COLLECTION=two', 'b'],
  ['COLLECTION=TWO', ''],
  ['FACILITY=VLT&INSTRUMENT=WIDAR', ''],
  ['facility=VLT&instrument=FORS', 'a'],
  ['DPTYPE=cube', 'b'],
  ['DPTYPE=spectrum', 'spectrum'],
  ['CALIB=2&CALIB=3', 'a b'],
  ["TARGET=Barnard's 100%25", 'b'],
  ["TARGET=' OR ''='", ''],
  ['TARGET=M%25', ''],
  ['FORMAT=image/png', 'b'],
  ['RELEASEDATE=2021-01-01 2022-01-01', 'b'],
  ['POS=&BAND=0.21&OTHER=1', 'b'],
])('%s finds "%s"', async (query, ids) => expect(await found(query)).toBe(ids));

test.each([
  ['POS=BOX 1 2 3 4', 'CIRCLE, RANGE or POLYGON'],
  ['POS=CIRCLE 1 2', 'takes 3 numbers'],
  ['POS=CIRCLE 1 95 1', 'latitude 95'],
  ['POS=CIRCLE 400 0 1', 'longitude 400'],
  ['POS=CIRCLE 1 2 -1', 'radius -1'],
  ['POS=CIRCLE 1 2 3)', 'not a number'],
  ['POS=RANGE 0 10 20 10', 'lower latitude'],
  ['POS=POLYGON 0 0 1 1 1 0 0 1', 'crosses'],
  ['BAND=-2', 'negative'],
  ['TIME=2 1', 'lower limit'],
  ['FOV=1 2 3', 'one value'],
  ['POL=%25', 'The states are'],
  ['CALIB=high', 'levels'],
  ['RELEASEDATE=soon', 'Write times'],
  ['MAXREC=-1', 'MAXREC'],
  ['RESPONSEFORMAT=gif', 'no format'],
])('%s is refused', async (query, reason) => {
  const response = await search(query);
  expect(response.status).toBe(400);
  expect(await response.text()).toMatch(new RegExp(`value="ERROR">UsageFault: .*${reason}`));
});

test('an error is plain text if the result would have been', async () => {
  const response = await search('BAND=x&RESPONSEFORMAT=csv');
  expect(response.headers.get('content-type')).toContain('text/plain');
  expect(await response.text()).toMatch(/^UsageFault: BAND/);
});

test('a POST takes MAXREC, and reports the overflow', async () => {
  const text = await (await server.post('/sia/query', { MAXREC: 2 })).text();
  expect(text.match(/<TR>/g)).toHaveLength(2);
  expect(text).toContain('value="OVERFLOW"');
});

test('the service describes itself, with the values that occur if MAXREC is 0', async () => {
  const text = await (await search('MAXREC=0')).text();
  expect(text).not.toContain('<TR>');
  expect(text).toContain(
    `name="accessURL" datatype="char" arraysize="*" value="${server.url}/sia/query"`,
  );
  expect(
    text
      .split('name="inputParams"')
      .at(-1)
      .match(/<PARAM/g),
  ).toHaveLength(18);
  expect(text).toMatch(/name="FACILITY".*<VALUES><OPTION value="VLA"\/><OPTION value="VLT"\/></);
});

describe('what the operator hides', () => {
  test('a hidden column matches nothing', async () => {
    await server.import('ivoa.obscore', OBSCORE, {
      mode: 'replace',
      overrides: { columns: new Map([['target_name', { hidden: true }]]) },
    });
    expect(await found('TARGET=M 31')).toBe('');
  });

  test('the service exists only for those who can see the table', async () => {
    expect(withoutTable).toEqual([404, 404, 404, false]);
    expect(await offered()).toEqual([200, 200, 200, true]);
    await restrictTables(server.db.pool, 'ivoa.obscore', ['team']);
    await server.context.queryContext.catalog.reload();
    expect(await offered()).toEqual(withoutTable);
    expect(await offered(as('ann'))).toEqual([200, 200, 200, true]);
  });
});
