// Searches a SOAR mirror through EPN-TAP's epn_core, while its source tables change.
import { afterAll, beforeAll, expect, test } from 'vitest';
import { unpublish } from '../../../src/publish/in-place/publish.js';
import { applyFile } from '../../../src/publish/metadata/commands.js';
import { parseMetadata } from '../../../src/publish/metadata/file.js';
import { restrictTables } from '../../../src/publish/tables/restrict.js';
import { finalPhase, textOf } from '../../support/server.js';
import { addUsers, as } from '../../support/users.js';
import { fileRow, startSoar } from './support.js';

const IMAGE = 'solo_L2_eui-fsi174-image_20220330T120000000';
const FIELD = 'solo_LL02_mag_20200801T000000-20200802T000000';

// This list is from the table in section 3 of EPN-TAP 2.0.
const COMPULSORY =
  `granule_uid granule_gid obs_id dataproduct_type measurement_type processing_level
  target_name target_class time_* time_sampling_step_* time_exp_* spectral_range_*
  spectral_sampling_step_* spectral_resolution_* c1* c2* c3* s_region c1_resol_* c2_resol_* c3_resol_*
  spatial_frame_type incidence_* emergence_* phase_* instrument_host_name instrument_name service_title
  creation_date modification_date release_date`
    .split(/\s+/)
    .flatMap((name) =>
      name.endsWith('*') ? ['min', 'max'].map((end) => name.replace('*', end)) : name,
    );

let soar;

beforeAll(async () => {
  soar = await startSoar();
  await addUsers(soar, { ann: ['team'] });
  await soar.load(
    [`${IMAGE}_V01.fits`, `${IMAGE}_V02.fits`, `${FIELD}_V01I.cdf`].map((name) =>
      fileRow(name, 2500),
    ),
  );
});

afterAll(() => soar.close());

async function granules(init) {
  await soar.context.queryContext.catalog.reload();
  const query = 'SELECT * FROM soar_epn.epn_core ORDER BY time_min DESC';
  const response = await soar.sync(query, { FORMAT: 'json' }, init);
  if (!response.ok) throw new Error(await response.text());
  const { metadata, data } = await response.json();
  return data.map((row) => Object.fromEntries(metadata.map(({ name }, at) => [name, row[at]])));
}

test('the table has the utype and the compulsory columns', async () => {
  const columns =
    await soar.rows(`SELECT column_name FROM TAP_SCHEMA.columns JOIN TAP_SCHEMA.tables AS t
    USING (table_name) WHERE t.utype = 'ivo://ivoa.net/std/epntap#table-2.0'`);
  expect(COMPULSORY).toHaveLength(46);
  expect(columns.flat().slice(0, 46)).toEqual(COMPULSORY);
  const text = await (await soar.sync('SELECT e.time_min FROM epn_core AS e')).text();
  expect(text).toContain('datatype="double" unit="d" ucd="time.start;obs"');
});

test('each item is a granule', async () => {
  const [image, field] = await granules();
  expect(image).toMatchObject({
    granule_uid: IMAGE,
    granule_gid: 'L2_eui-fsi174-image',
    dataproduct_type: 'im',
    processing_level: 3,
    target_class: 'star',
    time_min: 2459669,
    spatial_frame_type: 'none',
    service_title: 'soar_epn',
    release_date: '2024-03-11T18:04:38.139',
    file_name: `${IMAGE}_V02.fits`,
    access_format: 'application/fits',
    access_estsize: 3,
  });
  expect(image.spectral_range_min / 1e16).toBeCloseTo(1.6205, 4);
  expect(image.spectral_range_max / 1e16).toBeCloseTo(1.7532, 4);
  expect(field).toMatchObject({ dataproduct_type: 'ts', time_min: 2459062.5, time_max: 2459063.5 });
  // The server lists these files without holding them, and its answer names the one asked for.
  expect(await textOf(image.access_url)).toContain(`lists ${IMAGE}_V02.fits`);
  expect(await textOf(field.access_url)).toContain(`lists ${FIELD}_V01I.cdf`);
});

test('a job reads it too', async () => {
  const job = await soar.submit('SELECT access_url FROM soar_epn.epn_core');
  await finalPhase(job);
  expect(await textOf(`${job}/results/result`)).toContain(`<TD>${soar.root}/data?`);
});

test('it shows nothing that its source hides, restricts or withdraws', async () => {
  const { pool } = soar.db;
  await applyFile(
    pool,
    parseMetadata('columns: { filename: { hidden: true } }', 'm'),
    'soar.v_sc_data_item',
  );
  expect(await granules()).toMatchObject([{ file_name: null }, { file_name: `${FIELD}_V01I.cdf` }]);
  await restrictTables(pool, 'soar.v_sc_data_item', ['team']);
  expect(await granules()).toMatchObject([{ granule_uid: FIELD }]);
  expect(await granules(as('ann'))).toHaveLength(2);
  await unpublish(pool, 'soar.v_ll_data_item');
  expect(await granules()).toEqual([]);
});

test('it follows a replacement with other columns', async () => {
  const rows = 'data_item_id,is_active,begin_time\nkept,true,null\nwithdrawn,false,null\n';
  await soar.import('soar.v_sc_data_item', rows, { mode: 'replace' });
  expect(await granules(as('ann'))).toMatchObject([{ granule_uid: 'kept', time_min: null }]);
});
