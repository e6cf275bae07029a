// Tests loading saved results of `v_public_files`, and the tables that are derived from them.
import { afterAll, beforeAll, expect, test } from 'vitest';
import { eventually } from '../../support/server.js';
import { answerOf, fileRow, startSoar } from './support.js';

const MAG = [
  'solo_L2_mag-rtn-normal_20210827_V09.cdf',
  'solo_L2_mag-rtn-normal_20210827_V10.cdf',
  'solo_LL02_mag_20200731T000024-20200801T000023_V02C.cdf',
].map((name) => fileRow(name, 4_720_584_375));

const OTHERS = [
  'solo_L1_swa-eas1-NM3D_20200615T122228-20200615T123728_V01.cdf',
  'solo_L0_epd-sis-nom_0663379200-0663465599_V02.bin',
  'solo_CAL_epd-sis-b-rates_20200401_V07.cdf',
  'solo_L1_eui-fsi174-image_20250115T000015208_V02.fits',
].map((name) => fileRow(name));

let soar;
beforeAll(async () => {
  soar = await startSoar();
  await soar.load(MAG, OTHERS);
});
afterAll(() => soar.close());

const column = async (query) => (await soar.select(query)).flat();
const oids = () => soar.select('SELECT data_item_id, data_item_oid FROM v_sc_data_item ORDER BY 1');

test('the rows come back as they were saved', async () => {
  expect(
    await soar.select("SELECT * FROM v_public_files WHERE instrument='MAG' ORDER BY 4"),
  ).toEqual(MAG);
});

test('the item views have the highest version of each item', async () => {
  const list = 'instrument, descriptor, sensor, end_time, file_format';
  expect(await soar.select(`SELECT ${list} FROM v_sc_data_item ORDER BY 1`)).toEqual([
    ['EPD', 'epd-sis-nom', 'SIS', null, 'BIN'],
    ['EUI', 'eui-fsi174-image', 'FSI174', '2025-01-15T00:00:15.0', 'FITS'],
    ['MAG', 'mag-rtn-normal', null, '2021-08-28T00:00:00.0', 'CDF'],
    ['SWA', 'swa-eas1-nm3d', 'EAS1', '2020-06-15T12:37:28.0', 'CDF'],
  ]);
  expect(await soar.select(`SELECT ${list} FROM v_ll_data_item`)).toEqual([
    ['MAG', 'mag', null, '2020-08-01T00:00:23.0', 'CDF'],
  ]);
  expect(await column("SELECT filename FROM v_sc_data_item WHERE instrument='MAG'")).toEqual([
    MAG[1][3],
  ]);
});

test('the other tables follow', async () => {
  expect(await column('SELECT COUNT(*) FROM v_sc_repository_file')).toEqual([5]);
  expect(await column('SELECT name FROM instrument ORDER BY 1')).toEqual([
    'EPD',
    'EUI',
    'MAG',
    'SWA',
  ]);
  expect(await column('SELECT * FROM fits_dataset')).toEqual(['solo_L1_eui-fsi174-image']);
  expect(await column('SELECT logical_source FROM cdf_dataset')).toContain('solo_L1_swa-eas1-NM3D');
  expect(
    await soar.select(`SELECT dimension_index, detector, wavelength
      FROM v_sc_data_item JOIN v_eui_sc_fits USING (data_item_oid) ORDER BY 1`),
  ).toEqual([
    [1, 'FSI', 174],
    [2, 'FSI', 174],
  ]);
});

test('a later load replaces its own instrument, and items keep their oids', async () => {
  const before = await oids();
  const newer = ['20210827_V11', '20210828_V01'].map((end) =>
    fileRow(`solo_L2_mag-rtn-normal_${end}.cdf`),
  );
  const { files } = await soar.load(newer, newer);
  expect(files).toEqual([{ instrument: 'MAG', count: 2 }]);
  const after = await oids();
  expect(after).toEqual(expect.arrayContaining(before));
  expect(new Set(after.map(([, oid]) => oid)).size).toBe(5);
  expect(await column('SELECT COUNT(*) FROM v_public_files')).toEqual([6]);
  expect(await column('SELECT * FROM v_ll_data_item')).toEqual([]);
});

test.each([
  ['a file that ends early', answerOf(MAG).slice(0, -20), /answer-1.json/],
  ['an answer cut at MAXREC', answerOf(MAG, { overflow: true }), /cut off/],
  ['an empty answer', answerOf([]), /no rows/],
  ['another table', 'a,b\n1,2\n', /no column `archived_on`/],
  ['a time that is none', answerOf([MAG[0].with(1, 'soon')]), /"soon"/],
  [
    'a long instrument',
    answerOf([MAG[0].with(5, 'MAGNETOMETER')]),
    /`instrument` is longer than 10/,
  ],
  ['a row without an item', answerOf([MAG[0].with(6, null)]), /`item_id` is empty/],
])('%s is refused, and nothing changes', async (_, answer, message) => {
  const before = await oids();
  const good = [fileRow('solo_L2_rpw-tnr-surv_20221009_V01.cdf')];
  await expect(soar.load(good, answer)).rejects.toThrow(message);
  expect(await oids()).toEqual(before);
});

test("the spelling of 2020's answers is understood", async () => {
  await soar.load([OTHERS[1].with(0, '2020-09-23 13:30:02.04').with(1, 'null')]);
  expect(
    await soar.select("SELECT archived_on, begin_time FROM v_public_files WHERE instrument='EPD'"),
  ).toEqual([['2020-09-23T13:30:02.04', null]]);
});

test('queries go on during a load, and see none of it until all', async () => {
  const counts = () =>
    soar.select(`SELECT COUNT(*) FROM v_public_files WHERE instrument='RPW'
      UNION ALL SELECT COUNT(*) FROM v_sc_data_item WHERE instrument='RPW'`);
  const blocker = await soar.db.pool.connect();
  await blocker.query('BEGIN; LOCK soar.soop');
  const loading = soar.load([fileRow('solo_L2_rpw-tnr-surv_20221009_V01.cdf')]);
  const waiting = `SELECT FROM pg_locks WHERE relation = 'soar.soop'::regclass AND NOT granted`;
  await eventually(async () => (await blocker.query(waiting)).rowCount);
  expect(await counts()).toEqual([[0], [0]]);
  await blocker.query('COMMIT');
  blocker.release();
  await loading;
  expect(await counts()).toEqual([[1], [1]]);
});
