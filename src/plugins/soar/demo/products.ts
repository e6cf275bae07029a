/** Generates the demo's products, each with all its versions, from the observing schedule. */
import { type Instrument, INSTRUMENTS } from '../archive/instruments.js';
import { generatedSize } from './files.js';
import { noise } from './noise.js';
import { DAY_MS } from './orbit.js';
import { SCHEDULE, type Series } from './schedule.js';

export interface Version {
  readonly label: string;
  readonly filename: string;
  readonly size: number;
  readonly archived: Date;
}

export interface Product {
  readonly id: string;
  readonly instrument: Instrument;
  readonly descriptor: string;
  readonly level: string;
  readonly dataType: 'SCI' | 'LL' | 'CAL';
  /** The times are null for a file that is named by the on-board clock. */
  readonly begin: Date | null;
  readonly end: Date | null;
  readonly soop: string | undefined;
  /** The oldest version comes first. */
  readonly versions: readonly Version[];
}

const CLOCK_START = Date.parse('2000-01-01T00:00Z');
const SPICE_OBSERVATION = '_100663690-000';

export function generateProducts(): Product[] {
  return SCHEDULE.flatMap((series) => {
    const start = Date.parse(`${series.start}Z`);
    const times = Array.from({ length: series.count }, (_, n) => start + 1000 * n * series.cadence);
    return series.products
      .split(/\s+/)
      .flatMap((name) =>
        series.levels
          .split(' ')
          .flatMap((level) => times.map((time) => productOf(series, name, level, time))),
      );
  });
}

function productOf(series: Series, name: string, level: string, begin: number): Product {
  const instrument = INSTRUMENTS.find((it) => it.name === name.split('-')[0]!.toUpperCase())!;
  const end = begin + 1000 * series.duration;
  const id = `solo_${level}_${name}_${timeInName(series, instrument, begin, end)}`;
  const dataType = level === 'CAL' ? level : level.startsWith('LL') ? 'LL' : 'SCI';
  const isDated = series.naming !== 'clock';
  const extension = instrument.code ? 'fits' : isDated ? 'cdf' : 'bin';
  const suffix =
    (dataType === 'LL' ? 'C' : '') + (name.startsWith('spice') ? SPICE_OBSERVATION : '');

  const count = series.versions ?? 1 + Math.floor(3 * noise(id) ** 3);
  const versions = Array.from({ length: count }, (_, earlier) => {
    const label = `V${String(earlier + 1).padStart(2, '0')}`;
    const filename = `${id}_${label}${suffix}.${extension}`;
    const delay = (dataType === 'LL' ? 1 : 30) * (earlier + 1) + noise(`${id} ${label}`) / 4;
    const archived = new Date(end + Math.round(delay * DAY_MS));
    return { label, filename, size: generatedSize(filename), archived };
  });
  return {
    id,
    instrument,
    level,
    dataType,
    versions,
    soop: series.soop,
    descriptor: name.toLowerCase(),
    begin: isDated ? new Date(begin) : null,
    end: isDated ? new Date(end) : null,
  };
}

function timeInName({ naming }: Series, { name }: Instrument, begin: number, end: number): string {
  const compact = (time: number) => new Date(time).toISOString().replace(/[-:.Z]/g, '');
  const second = (time: number) => compact(time).slice(0, -3);
  const clock = (time: number) => String((time - CLOCK_START) / 1000).padStart(10, '0');
  switch (naming) {
    case 'day':
      return compact(begin).slice(0, 8);
    case 'range':
      return `${second(begin)}-${second(end)}`;
    case 'clock':
      return `${clock(begin)}-${clock(end - 1000)}`;
    case 'instant':
      return name === 'EUI' ? compact(begin) : second(begin);
  }
}
