// Tests scanning a folder of SOAR files, and a test server that is given a folder or a file list.
import { mkdir, mkdtemp, rm, symlink, utimes, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { parseFileName } from '../../../src/plugins/soar/files/names.js';
import { forgetFolder, scanFolder } from '../../../src/plugins/soar/files/scan.js';
import { startOnTestDatabase } from '../../support/library.js';
import { fitsOf } from './fits.js';
import { byId, fileRow, startSoar } from './support.js';

const MAG = 'solo_L2_mag-rtn-normal_20200601';
const EUI = 'solo_L2_eui-fsi174-image_20220302T101010208';
const IMAGE = fitsOf({
  'DATE-BEG': "'2022-03-02T10:10:10.208'",
  'DATE-END': "'2022-03-02T10:10:20.208'",
  SOOPNAME: "'R_FULL_LRES'",
  WAVELNTH: '174',
  DSUN_OBS: '8.1D10',
});

async function folderOf(files) {
  const folder = await mkdtemp(join(tmpdir(), 'tapwell-scan-'));
  onTestFinished(() => rm(folder, { recursive: true }));
  for (const [path, content] of Object.entries(files)) {
    await mkdir(dirname(join(folder, path)), { recursive: true });
    await writeFile(join(folder, path), content);
  }
  return folder;
}

test.each([
  ['solo_L2_mag-rtn-normal_20210827_V03.cdf', 'MAG SCI L2 V03 2021-08-27 00:00:00'],
  ['solo_LL02_mag_20200731T000024-20200801T000023_V02C.cdf', 'MAG LL LL02 V02 2020-07-31 00:00:24'],
  [`${EUI}_V02.fits`, 'EUI SCI L2 V02 2022-03-02 10:10:10.208'],
  [
    'solo_L2_spice-n-ras_20220302T181034_V04_100663690-000.fits',
    'SPICE SCI L2 V04 2022-03-02 18:10:34',
  ],
  ['solo_L0_epd-sis-nom_0663379200-0663465599_V02.bin', 'EPD SCI L0 V02 '],
  ['solo_CAL_epd-sis-b-rates_20200401_V07.cdf', 'EPD CAL  V07 2020-04-01 00:00:00'],
  ['solo_L1_swa-eas1-NM3D_20201399_V01.cdf', 'SWA SCI L1 V01 '],
])('reads the name %s', (name, expected) => {
  const { instrument, data_type, processing_level, item_version, begin_time } = parseFileName(name);
  expect([instrument, data_type, processing_level, item_version, begin_time].join(' ')).toBe(
    expected,
  );
});

test('a scan lists and serves files, follows changes, and gives way to a catalogue', async () => {
  const server = await startSoar();
  onTestFinished(() => server.close());
  const folder = await folderOf({
    [`a b/é/${MAG}_V01.cdf`]: 'old',
    [`${MAG}_V02.cdf`]: 'newer',
    [`${MAG}_V03.cdf.part`]: 'unfinished',
    [`eui/${EUI}_V01.fits`]: IMAGE,
    'solo_L2_phi-hrt-blos_20220303T010203_V01.fits': 'not FITS',
  });
  await symlink(join(await folderOf({ other: 'x' }), 'other'), join(folder, `${MAG}_V09.cdf`));
  const scan = async () => {
    const scanned = await scanFolder(server.db.pool, folder);
    await server.context.queryContext.catalog.reload();
    return scanned;
  };
  expect(await scan()).toMatchObject({
    files: 4,
    changed: 4,
    unlisted: 4,
    skipped: [`${MAG}_V03.cdf.part`],
    warnings: expect.arrayContaining([
      expect.stringMatching(/V09.cdf is a link/),
      expect.stringMatching(/phi-hrt.*not a FITS file/),
    ]),
  });
  expect(
    await server.select(`SELECT end_time, h1.soop_name, detector, distance_sun_obsv, num_pixels_per_axis
      FROM v_sc_data_item h1 JOIN v_eui_sc_fits h2 USING (data_item_oid) ORDER BY dimension_index`),
  ).toEqual([3, 2].map((n) => ['2022-03-02T10:10:20.208', 'R_FULL_LRES', 'FSI', 8.1e10, n]));
  expect(await (await server.data(byId(MAG))).text()).toBe('newer');
  expect(await scan()).toMatchObject({ files: 4, changed: 0, gone: 0 });

  await rm(join(folder, `${MAG}_V02.cdf`));
  await utimes(join(folder, `eui/${EUI}_V01.fits`), 1, 1);
  expect(await scan()).toMatchObject({ files: 3, changed: 1, gone: 1 });
  expect(await (await server.data(byId(MAG))).text()).toBe('old');

  await server.load([fileRow(`${MAG}_V01.cdf`, 7)]);
  expect((await scan()).warnings.at(-1)).toMatch(/V01.cdf has 3 bytes, not 7/);
  expect(await server.select('SELECT COUNT(*) FROM v_public_files')).toEqual([[3]]);
  expect(await forgetFolder(server.db.pool, folder)).toBe(3);
  expect(await server.select('SELECT filename FROM v_sc_data_item')).toEqual([[`${MAG}_V01.cdf`]]);
  await expect(scanFolder(server.db.pool, join(folder, 'none'))).rejects.toThrow(/no folder/);
});

test.each([
  ['a folder', undefined],
  ['only names', [{ file_name: `${MAG}_V02.cdf` }]],
  ['a list', [{ file_name: `${MAG}_V02.cdf`, file_size: 5, begin_time: '2020-06-01T00:00:00.0' }]],
])('a test server that is given %s finds and serves the files', async (_, rows) => {
  const filesDir = await folderOf({ [`any/where/${MAG}_V02.cdf`]: 'bytes' });
  const tables = rows ? { 'soar.v_public_files': rows } : {};
  const server = await startOnTestDatabase({ soar: { filesDir }, tables });
  onTestFinished(() => server.close());
  const get = (path, parameters) =>
    fetch(`${server.soarUrl}/${path}?${new URLSearchParams(parameters)}`);
  const QUERY = `SELECT data_item_id, filesize FROM v_sc_data_item
    WHERE instrument = 'MAG' AND level = 'L2' AND begin_time = '2020-06-01'`;
  const found = await get('tap/sync', { REQUEST: 'doQuery', LANG: 'ADQL', FORMAT: 'json', QUERY });
  expect((await found.json()).data).toEqual([[MAG, 5]]);
  expect(await (await get('data', byId(MAG))).text()).toBe('bytes');
});
