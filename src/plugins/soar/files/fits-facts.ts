/** Reads the values that SOAR's views take from a FITS file's header. */
import { open } from 'node:fs/promises';
import { parseTimestamp } from '../../../base/timestamp.js';
import { type Header, parseNumber, readHdus } from '../../../formats/fits/read-header.js';

export type Facts = Record<string, string | number | undefined>;

/** Each of these maps a column of the views to its keyword. */
const TIMES = {
  date_begin: 'DATE-BEG',
  date_average: 'DATE-AVG',
  date_end: 'DATE-END',
  generation_time: 'DATE',
};
const TEXTS = {
  detector: 'DETECTOR',
  observation_mode: 'OBS_MODE',
  soop_name: 'SOOPNAME',
  soop_type: 'SOOPTYPE',
};
const NUMBERS = {
  wavelength: 'WAVELNTH',
  wavemin: 'WAVEMIN',
  wavemax: 'WAVEMAX',
  cr_pix1: 'CRPIX1',
  cr_pix2: 'CRPIX2',
  cr_val1: 'CRVAL1',
  cr_val2: 'CRVAL2',
  c_delt1: 'CDELT1',
  c_delt2: 'CDELT2',
  pc1_1: 'PC1_1',
  pc1_2: 'PC1_2',
  pc2_1: 'PC2_1',
  pc2_2: 'PC2_2',
  distance_sun_obsv: 'DSUN_OBS',
  hg_latitude_obsv: 'HGLT_OBS',
  hg_longitud_obsv: 'HGLN_OBS',
  exposure: 'XPOSURE',
  elapse_time: 'TELAPSE',
};
const MAX_AXES = 4;

/** Lists the columns that a header can fill. The length of axis `n` is kept as `axis<n>`. */
export const HEADER_FACTS = Object.keys({ ...TIMES, ...TEXTS, ...NUMBERS });

/** Throws if the file is not FITS, or if it ends within the part that is read. */
export async function readFitsFacts(path: string, size: number): Promise<Facts> {
  const handle = await open(path);
  try {
    const headers: Header[] = [];
    for await (const hdu of readHdus({ file: { path, name: path }, handle, size, options: {} })) {
      // A compressed image has an empty primary HDU, and its keywords in the first extension.
      if (headers.push(hdu.header) === 2 || hdu.length > 0) break;
    }
    return factsOf(headers);
  } finally {
    await handle.close();
  }
}

function factsOf([primary, extension]: readonly Header[]): Facts {
  const text = (keyword: string) => primary?.text(keyword) ?? extension?.text(keyword);
  const facts: Facts = {};
  for (const [column, keyword] of Object.entries(TIMES)) {
    facts[column] = parseTimestamp(text(keyword) ?? '');
  }
  facts.date_begin ??= parseTimestamp(text('DATE-OBS') ?? '');
  for (const [column, keyword] of Object.entries(TEXTS)) {
    // The views declare their text as ASCII.
    facts[column] = text(keyword)?.replace(/[^ -~]/g, '?');
  }
  for (const [column, keyword] of Object.entries(NUMBERS))
    facts[column] = parseNumber(text(keyword));
  for (let axis = 1; axis <= MAX_AXES; axis++) {
    const isTable = extension?.text('XTENSION')?.endsWith('TABLE');
    const length = text(isTable ? `ZNAXIS${axis}` : `NAXIS${axis}`) ?? '';
    if (/^\d{1,9}$/.test(length)) facts[`axis${axis}`] = Number(length);
  }
  return facts;
}
