// Tests the row that a file's headers and a description give. The expected positions are astropy's.
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { scanHdus } from '../../../src/formats/fits/read-header.js';
import { describeDataset } from '../../../src/publish/collections/dataset.js';
import { parseDescription } from '../../../src/publish/collections/description.js';
import { readRegion } from '../../../src/region/read-region.js';
import { fitsBytes, skyAt } from '../../support/fits-files.js';

async function datasetOf(hdus, yaml = '') {
  const bytes = fitsBytes(...[hdus].flat());
  const read = async (at, length) => bytes.subarray(at, at + length);
  const all = [];
  for await (const hdu of scanHdus({ file: { name: 'x' }, size: bytes.length, read }))
    all.push(hdu);
  return describeDataset(all, parseDescription(yaml, 'c.yaml'));
}

const rowOf = async (hdus, yaml) => (await datasetOf(hdus, yaml)).row;
const near = (value, digits = 7) => expect.closeTo(value, digits);
const SKY = skyAt(10, 20);

describe('footprints', () => {
  test('the polygon has the outer corners of the pixels, anticlockwise from inside', async () => {
    const row = await rowOf(skyAt(0, 0, 2));
    const [west, east, top] = [359.0001015, 0.9998985, 0.9997462];
    const corners = [east, -top, west, -top, west, top, east, top];
    expect(row.s_region.split(' ').slice(2).map(Number)).toEqual(corners.map((x) => near(x, 6)));
    expect(row).toMatchObject({ s_ra: 0, s_dec: 0, s_fov: near(2.827853, 5), s_xel1: 4 });
  });

  test('the chips of a mosaic are united, and an image of errors adds nothing', async () => {
    const row = await rowOf([{ shape: [] }, skyAt(10, 0), skyAt(10, 0), skyAt(11, 0), {}]);
    expect(row.s_region.match(/UNION ICRS|POLYGON/g)).toEqual(['UNION ICRS', 'POLYGON', 'POLYGON']);
    expect(row).toMatchObject({ s_ra: near(10.5), s_dec: near(0) });
  });

  test('an extension takes the frame of the primary header only with INHERIT', async () => {
    const file = (INHERIT) => [
      { shape: [], EQUINOX: 1950, OBJECT: 'A' },
      { ...SKY, INHERIT },
    ];
    expect(await rowOf(file(true))).toMatchObject({ s_ra: near(10.6588, 3), target_name: 'A' });
    expect(await rowOf(file(false))).toMatchObject({ s_ra: 10, target_name: 'A' });
  });

  test('a tile-compressed image has the size of the image, and not of its table', async () => {
    const tiles = { XTENSION: 'BINTABLE', shape: [8, 1], TFIELDS: 1, ZIMAGE: true, ZNAXIS: 2 };
    const row = await rowOf([{ shape: [] }, { ...tiles, ZNAXIS1: 4, ZNAXIS2: 4, ...SKY }]);
    expect(row).toEqual(await rowOf(SKY));
  });

  test.each([
    [{ CTYPE1: 'RA---MOL', CTYPE2: 'DEC--MOL' }, 'the projection MOL'],
    [{ CTYPE1: 'HPLN-TAN', CTYPE2: 'HPLT-TAN' }, 'HPLN-TAN and HPLT-TAN'],
    [{ CTYPE2: 'GLAT-TAN' }, 'RA---TAN and GLAT-TAN'],
    [{ CTYPE1: 'RA', CTYPE2: 'DEC' }, 'with a projection'],
    [{ CTYPE1: undefined, CTYPE2: undefined }, 'no celestial WCS'],
    [{ CDELT1: undefined }, 'CDELT1 is missing'],
    [{ CDELT2: 0 }, 'no area'],
    [{ CRVAL2: 95 }, 'latitude 95'],
    [{ CRVAL1: 'INDEF' }, 'not a number'],
    [{ again: ['CRVAL1  = 11'] }, 'CRVAL1 is given twice'],
    [{ CUNIT1: 'pixel' }, 'CUNIT1'],
    [{ RADESYS: 'GAPPT' }, 'GAPPT'],
    [{ EQUINOX: 0 }, 'equinox'],
    [{ CPDIS1: 'Lookup' }, 'CPDIS1'],
    [{ CTYPE1: 'RA---SIN', CTYPE2: 'DEC--SIN', CRPIX1: 5000 }, 'no pixel is on the sky'],
  ])('%j gives no footprint, and a reason', async (changes, reason) => {
    const { row, gaps } = await datasetOf({ ...SKY, ...changes });
    expect([row.s_ra, row.s_region]).toEqual([undefined, undefined]);
    expect(gaps).toEqual([expect.stringContaining(reason)]);
  });

  test('one unreadable chip leaves the whole file without a footprint', async () => {
    expect((await rowOf([SKY, { ...SKY, RADESYS: 'GAPPT' }])).s_region).toBeUndefined();
  });
});

describe('times', () => {
  // 17 April 1993 is MJD 49094.
  test.each([
    [{ 'DATE-OBS': '1993-04-17T06:00:00', EXPTIME: 8640 }, 49094.25, 49094.35],
    [{ 'DATE-OBS': '1993-04-17', EXPTIME: 60 }, 49094, 49095],
    [{ 'DATE-OBS': '19930417', 'TIME-OBS': '12:00:00' }, 49094.5, 49094.5],
    [{ 'DATE-OBS': '17/04/93', UT: '18:00' }, 49094.75, 49094.75],
    [{ 'DATE-OBS': '17-Apr-1993 06:00:00' }, 49094.25, 49094.25],
    [{ 'DATE-OBS': '04/17/1993' }, 49094, 49095],
    [{ DATE_OBS: '1993/04/17 06:00:00Z' }, 49094.25, 49094.25],
    [{ 'DATE-OBS': '1993-04-17', 'MJD-OBS': 49094.125 }, 49094.125, 49094.125],
    [{ 'DATE-OBS': '1993-04-17T06:00', 'DATE-END': '1993-04-18T06:00' }, 49094.25, 49095.25],
    [{ 'MJD-AVG': 49094.5, XPOSURE: 17280 }, 49094.4, 49094.6],
    [{ 'MJD-OBS': 49094, TIMESYS: 'GPS' }, 49094 - 8 / 86400, 49094 - 8 / 86400],
  ])('%j', async (keywords, start, end) => {
    expect(await rowOf(keywords)).toMatchObject({ t_min: near(start), t_max: near(end) });
  });

  test.each([
    { 'DATE-OBS': '03/04/1993' },
    { 'DATE-OBS': '1993-02-30' },
    { 'MJD-OBS': 49094, TIMESYS: 'LOCAL' },
  ])('%j gives no time, and a reason', async (keywords) => {
    const { row, gaps } = await datasetOf({ ...SKY, ...keywords });
    expect(row.t_min).toBeUndefined();
    expect(gaps).toEqual([expect.stringMatching(/^no time: (DATE-OBS|TIMESYS)/)]);
  });
});

describe('kinds of data and bands', () => {
  const wave = (n) => ({
    [`CTYPE${n}`]: 'WAVE',
    [`CUNIT${n}`]: 'nm',
    [`CRVAL${n}`]: 500.5,
    [`CRPIX${n}`]: 1,
    [`CDELT${n}`]: 1,
  });
  const stokes = { CTYPE3: 'STOKES', CRVAL3: -1, CRPIX3: 1, CDELT3: -1 };
  const iraf = { CTYPE1: 'LINEAR', WAT1_001: 'wtype=linear units=angstroms', CRPIX1: 0.5 };
  const table = { XTENSION: 'BINTABLE', TFIELDS: 2, TTYPE2: 'FLUX' };
  test.each([
    [
      { shape: [100], ...wave(1) },
      { dataproduct_type: 'spectrum', em_min: 5e-7, em_max: 6e-7, em_xel: 100 },
    ],
    [
      { shape: [100, 9], ...wave(1) },
      { dataproduct_type: 'spectrum', s_xel1: 9, em_xel: 100 },
    ],
    [
      { shape: [100], ...iraf, CRVAL1: 4000, CD1_1: 2 },
      { em_min: 4e-7, em_max: 4.2e-7 },
    ],
    [
      { shape: [100], ...iraf, CRVAL1: 3, CD1_1: 0.01, 'DC-FLAG': 1 },
      { em_min: 1e-7, em_max: 1e-6 },
    ],
    [
      { shape: [4, 4, 10], ...SKY, ...wave(3) },
      { dataproduct_type: 'cube', em_max: 5.1e-7 },
    ],
    [
      { shape: [4, 4, 1], ...SKY, ...wave(3) },
      { dataproduct_type: 'image', em_max: 5.01e-7 },
    ],
    [
      { shape: [4, 4, 2], ...SKY, ...stokes },
      { dataproduct_type: 'image', pol_states: '/RR/LL/' },
    ],
    [
      { WAVEMIN: 171, WAVEMAX: 178, WAVEUNIT: -10 },
      { em_min: 1.71e-8, em_max: 1.78e-8 },
    ],
    [
      { WAVELNTH: 304, WAVEUNIT: 'angstrom' },
      { em_min: 3.04e-8, em_max: 3.04e-8 },
    ],
    [{ WAVELNTH: 304 }, { em_min: undefined }],
    [[{ shape: [] }, { ...table, TTYPE1: 'WAVE' }], { dataproduct_type: 'spectrum' }],
    [[{ shape: [] }, { ...table, TTYPE1: 'TIME' }], { dataproduct_type: 'timeseries' }],
    [[{ shape: [] }, { ...table, TTYPE1: 'NAME' }], { dataproduct_type: undefined }],
  ])('case %# gives %j', async (hdus, expected) => {
    expect(await rowOf(hdus)).toMatchObject(expected);
  });
});

describe('descriptions', () => {
  test('named keywords come before constants, and constants before the usual keywords', async () => {
    const yaml = `
      constants: { facility_name: Schmidt, target_name: unknown, s_resolution: 0.5 arcmin }
      keywords:
        target_name: [OBJNAME, hierarch eso.obs.targ.name]
        t_exptime: { keyword: ITIME, unit: ms }`;
    const long = ["OBJNAME = 'The Great &'", "CONTINUE  'Nebula'"];
    const header = { TELESCOP: '48in', OBJECT: 'x', ITIME: 1500 };
    expect(await rowOf(header, yaml)).toMatchObject({
      facility_name: 'Schmidt',
      target_name: 'unknown',
      s_resolution: near(30),
      t_exptime: 1.5,
    });
    expect((await rowOf({ 'ESO OBS TARG NAME': 'M1' }, yaml)).target_name).toBe('M1');
    expect((await rowOf({ long }, yaml)).target_name).toBe('The Great Nebula');
  });

  test.each([
    '500 to 600 nm',
    '500-600nm',
    '[5000, 6000 Angstrom]',
    '[0.6 um, 500 nm]',
    '5e-7 6e-7 m',
  ])('a filter may be given as %s', async (band) => {
    const row = await rowOf({ FILTER: 'V' }, `filters:\n  V: ${band}`);
    expect([row.em_min, row.em_max]).toEqual([5e-7, 6e-7]);
  });

  test('filters whose names differ only in case stay apart', async () => {
    const yaml = 'filters: { R: 570 to 720 nm, r: 550 to 690 nm }';
    expect((await rowOf({ FILTER: 'R' }, yaml)).em_min).toBe(5.7e-7);
    expect((await rowOf({ FILTER: 'r' }, yaml)).em_min).toBe(5.5e-7);
  });

  test('a file without a WCS can take its position from keywords', async () => {
    const yaml = '{ keywords: { s_ra: RA, s_dec: DEC }, constants: { s_fov: 6 arcmin } }';
    const { row, gaps } = await datasetOf({ RA: '01:00:00', DEC: '-00:30:00' }, yaml);
    expect([row.s_region, gaps]).toEqual(['CIRCLE ICRS 15 -0.5 0.05', []]);
  });

  test('a value that does not fit its column is reported and left empty', async () => {
    const yaml =
      'columns: { airmass: { keyword: AIRMASS, type: double }, n: { keyword: N, type: short } }';
    const { row, gaps } = await datasetOf({ ...SKY, AIRMASS: 'high', N: 40000 }, yaml);
    expect([row.airmass, row.n]).toEqual([undefined, undefined]);
    expect(gaps).toEqual(['no airmass: AIRMASS cannot be "high"', 'no n: N cannot be "40000"']);
  });

  test('a release date comes from a keyword, or else from the embargo', async () => {
    const yaml = '{ embargo: 18 months, keywords: { obs_release_date: RELEASE } }';
    const observed = { 'DATE-OBS': '2024-01-15T12:00:00' };
    expect((await rowOf(observed, yaml)).obs_release_date).toBe('2025-07-15T12:00:00.000');
    const row = await rowOf({ ...observed, RELEASE: '2030-01-01' }, yaml);
    expect(row.obs_release_date).toBe('2030-01-01 00:00:00');
    await expect(rowOf({ ...observed, RELEASE: 'soon' }, yaml)).rejects.toThrow('RELEASE cannot');
    await expect(rowOf({ ...observed, RELEASE: 2030 }, yaml)).rejects.toThrow('RELEASE cannot');
    await expect(rowOf({}, yaml)).rejects.toThrow('no time');
  });

  test.each([
    ['constant: {}', 'line 1: `constant` is not a known key. Did you mean `constants`?'],
    ['constants:\n  calib_level: 7', 'line 2: `constants.calib_level` cannot be `7`'],
    ['constants:\n  dataproduct_type: picture', 'cannot be `picture`'],
    ['constants:\n  obs_release_date: 01/02/2030', 'cannot be `01/02/2030`'],
    ['constants:\n  access_url: x', '`constants.access_url` is not a known key'],
    ['keywords:\n  t_exptime: { keyword: A, unit: kg }', 'cannot be converted to s'],
    ['filters:\n  V: 500 to 600', 'line 2: `filters.V` must be two limits and a unit'],
    ['columns:\n  S_RA: RA', 'is taken'],
    ['columns:\n  a b: RA', 'needs another name'],
    ['embargo: 12', 'must be a period'],
  ])('%j is refused', (yaml, message) => {
    expect(() => parseDescription(yaml, 'c.yaml')).toThrow(message);
  });

  test('patterns choose the files', () => {
    const paths = ['a.FITS', 'n/b.fit.gz', 'n/b_wt.fits', 'raw/c.fz', 'n/raw/d.img', 'e.png'];
    const chosen = (yaml) => paths.filter(parseDescription(yaml, 'c.yaml').includes);
    expect(chosen('')).toEqual(paths.slice(0, 4));
    expect(chosen("exclude: ['*_wt.fits', raw/]")).toEqual(paths.slice(0, 2));
    expect(chosen('include: n/**/*.img')).toEqual(['n/raw/d.img']);
  });
});

test('no values of keywords cause a crash or a region that queries would refuse', async () => {
  const values = [0, -1, 90, 180, 1e-320, 1e-12, 40, 1e300, -1e9, 'x', '', true, '2020-01-01'];
  const keywords = [
    ...['CRVAL', 'CRPIX', 'CDELT', 'CROTA', 'CUNIT', 'PC1_', 'CD2_', 'PV1_', 'PV2_'].flatMap(
      (name) => [1, 2, 3].map((axis) => name + axis),
    ),
    ...'LONPOLE LATPOLE EQUINOX A_ORDER B_ORDER A_0_2 MJD-OBS EXPTIME TELAPSE BMAJ'.split(' '),
  ];
  const changes = fc.dictionary(fc.constantFrom(...keywords), fc.constantFrom(...values), {
    maxKeys: 3,
  });
  const code = fc.constantFrom(...'TAN TPV SIN ARC STG ZEA ZPN CAR AIT'.split(' '));
  const property = fc.asyncProperty(code, changes, async (code, changed) => {
    const axes = {
      CTYPE1: `RA---${code}`,
      CTYPE2: `DEC--${code}`,
      CTYPE3: 'FREQ',
      CRVAL3: 1e9,
      CDELT3: 1,
    };
    const row = await rowOf({ ...SKY, ...axes, PV2_1: Number(code === 'ZPN'), ...changed });
    if (row.s_region) expect(readRegion(row.s_region).frame).toBe('ICRS');
    expect(
      Object.values(row).filter((cell) => typeof cell === 'number' && !isFinite(cell)),
    ).toEqual([]);
  });
  await fc.assert(property, { seed: 1, numRuns: 100 });
});
