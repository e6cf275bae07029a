/** Works out a file's row of ObsCore from its headers and the collection's description. */
import { type Hdu, type Header, parseNumber } from '../../formats/fits/read-header.js';
import { quoted } from '../../formats/read/errors.js';
import { Image, isImage, UnreadableWcs } from '../../formats/wcs/axes.js';
import { isSpectral, readBand, toWavelength } from '../../formats/wcs/spectral.js';
import { type Lookup, readInterval, timestampOfMjd } from '../../formats/wcs/time.js';
import type { ObsCoreName } from '../../model/obscore.js';
import { type Cell, readCell } from './cells.js';
import { readContents, readSky } from './contents.js';
import type { Description } from './description.js';

export type Row = Partial<Record<ObsCoreName, Cell>> & Record<string, Cell | undefined>;

export interface Dataset {
  readonly row: Row;
  /** Says what the row lacks and why, each in a phrase such as "no time: ...". */
  readonly gaps: readonly string[];
}

/** Lists the keywords that are read for a column unless the description names others. */
const USUAL_KEYWORDS: Partial<Record<ObsCoreName, readonly string[]>> = {
  target_name: ['OBJECT', 'TARGNAME', 'TARGET'],
  facility_name: ['TELESCOP', 'OBSERVAT', 'OBSRVTRY'],
  instrument_name: ['INSTRUME'],
  t_exptime: ['XPOSURE', 'EXPTIME', 'EXPOSURE'],
  t_resolution: ['TIMEDEL'],
  em_res_power: ['SPEC_RES'],
};

export function describeDataset(hdus: readonly Hdu[], description: Description): Dataset {
  const headers = hdus.map(({ header }) => header);
  const [primary, extension] = headers as [Header, Header?];
  const images = headers.filter(isImage).map((header) => new Image(header, primary));
  // The primary header describes the whole file, unless it is only a stub before one image.
  const main = headers.find(isImage) ?? extension;
  const order = images.length === 1 ? [main, primary] : [primary, main];
  const text: Lookup = (keyword) => (order[0]?.text(keyword) ?? order[1]?.text(keyword))?.trim();

  const gaps: string[] = [];
  const attempt = <Value>(what: string, read: () => Value): Value | undefined => {
    try {
      return read();
    } catch (error) {
      if (!(error instanceof UnreadableWcs)) throw error;
      gaps.push(`no ${what}: ${error.message}`);
      return undefined;
    }
  };
  const given = givenCells(text, description, gaps);
  const contents = readContents(images, headers);
  const sky = attempt('footprint', () => readSky(images, given));
  const times = attempt('time', () => {
    const { t_min: start, t_max: end, t_exptime: exposure } = given as Record<string, number>;
    return readInterval(text, exposure, { start, end });
  });
  const band =
    given.em_min === undefined && given.em_max === undefined
      ? attempt('band', () => bandOf(images, text, description))
      : ([given.em_min, given.em_max].filter((limit) => limit !== undefined) as number[]);
  const beam = parseNumber(text('BMAJ'));
  const row: Row = {
    calib_level: 2,
    s_resolution: beam ? Math.abs(beam) * 3600 : undefined,
    ...contents,
    ...sky,
    ...given,
    t_min: times?.[0],
    t_max: times?.[1],
    em_min: band && Math.min(...band),
    em_max: band && Math.max(...band),
  };
  row.obs_release_date ??= endOfEmbargo(times?.[1], description);
  return { row, gaps };
}

/** A keyword that the description names comes first, then its constant, then the usual keywords. */
function givenCells(text: Lookup, { columns, sources, constants }: Description, gaps: string[]) {
  const cells: Row = {};
  for (const column of columns) {
    const { name } = column;
    const source = sources.get(name);
    const usual = constants.has(name) ? [] : USUAL_KEYWORDS[name as ObsCoreName];
    const keyword = (source?.keywords ?? (column.std ? usual : []))?.find(text);
    let cell = keyword && readCell(column, text(keyword)!, source?.unit);
    // Headers mark an unknown duration with a negative number.
    if (!source && typeof cell === 'number' && cell < 0) cell = undefined;
    if (source && keyword && cell === undefined) {
      const problem = `${keyword} cannot be ${quoted(text(keyword)!)}`;
      if (name === 'obs_release_date') throw new NoReleaseDate(problem);
      gaps.push(`no ${name}: ${problem}`);
    }
    cell ??= constants.get(name);
    if (cell !== undefined) cells[name] = cell;
  }
  return cells;
}

function bandOf(images: readonly Image[], text: Lookup, { filters, filterKeywords }: Description) {
  const limits = images.flatMap((image) => {
    const axis = image.axes.find((each) => isSpectral(image, each));
    return axis ? readBand(image, axis) : [];
  });
  const filter = filterKeywords.map(text).find(Boolean);
  // Case matters, because R and r are different filters.
  const listed = filters.get(filter ?? '');
  const band = limits.length > 0 ? limits : (listed ?? statedBand(text));
  if (band?.some((limit) => !(limit > 0 && limit < Infinity))) {
    throw new UnreadableWcs('the wavelengths are not positive numbers');
  }
  if (band !== undefined || filter === undefined) return band;
  throw new UnreadableWcs(
    `the filter ${quoted(filter)} is not under \`filters\` in a description file`,
  );
}

/** Solar headers give WAVEUNIT as a name or a power of ten. ESO's limits are always in nanometres. */
function statedBand(text: Lookup): number[] | undefined {
  const numbers = (...keywords: string[]) => {
    const values = keywords.map((keyword) => parseNumber(text(keyword)));
    return values.every(Boolean) ? (values as number[]) : undefined;
  };
  const eso = numbers('WAVELMIN', 'WAVELMAX');
  const limits = eso ?? numbers('WAVEMIN', 'WAVEMAX') ?? numbers('WAVELNTH');
  const unit = eso ? 'nm' : text('WAVEUNIT')?.replace(/^-?\d+$/, '1e$& m');
  return limits?.map((limit) => {
    const wavelength = unit && toWavelength(limit, unit);
    if (wavelength) return wavelength;
    throw new UnreadableWcs(`WAVEUNIT is ${unit ? quoted(unit) : 'missing'}`);
  });
}

/** Keeps a file out of the collection, because listing it without the date would make it public. */
export class NoReleaseDate extends Error {}

function endOfEmbargo(observed: number | undefined, { embargo, sources }: Description) {
  if (embargo === undefined) {
    const keywords = sources.get('obs_release_date')?.keywords;
    if (keywords) throw new NoReleaseDate(`it has no ${keywords.join(' or ')}`);
    return undefined;
  }
  const start = timestampOfMjd(observed ?? NaN);
  if (start === undefined) throw new NoReleaseDate('it has no time from which the embargo counts');
  const date = new Date(`${start.replace(' ', 'T')}Z`);
  date.setUTCMonth(date.getUTCMonth() + embargo.months, date.getUTCDate() + embargo.days);
  return date.toISOString().replace(/^\+0*/, '').slice(0, -1);
}
