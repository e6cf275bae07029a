/** Reads what a SOAR file's name says: `solo_<level>_<descriptor>_<time>_V<nn>[<suffix>].<ext>`. */
import { parseTimestamp } from '../../../base/timestamp.js';

/** The lengths are those of SOAR's columns. A name such as `x.cdf.part` does not match. */
const NAME =
  /^(solo_([A-Z][A-Z\d]{1,9})_([A-Za-z]{1,10})(?:-[A-Za-z\d+.-]{1,39})?_([\dT-]{1,40}))_(V\d{1,9})[A-Z]?(?:_[\w-]{1,60})?\.[a-z][a-z\d]{1,4}$/;
const UNFINISHED = /\.(part|tmp|temp|bak)$/;

/** Holds the columns of `v_public_files` that a name determines. */
export interface NameFacts {
  readonly item_id: string;
  readonly item_version: string;
  readonly instrument: string;
  readonly data_type: string;
  readonly processing_level?: string;
  /** This is missing if the name gives the time by the spacecraft's clock. */
  readonly begin_time?: string;
}

/** Returns undefined if the name does not follow SOAR's pattern. */
export function parseFileName(name: string): NameFacts | undefined {
  const [, id, level, instrument, time, version] = NAME.exec(name) ?? [];
  if (!id || !level || !instrument || !time || !version) return undefined;
  if (id.length > 100 || UNFINISHED.test(name)) return undefined;
  const hasLevel = /^LL?\d+$/.test(level);
  return {
    item_id: id,
    item_version: version,
    instrument: instrument.toUpperCase(),
    data_type: hasLevel ? (level.startsWith('LL') ? 'LL' : 'SCI') : level,
    processing_level: hasLevel ? level : undefined,
    begin_time: startOf(time),
  };
}

function startOf(time: string): string | undefined {
  const [, day, clock = ''] = /^(\d{8})(?:T(\d+))?(?:-|$)/.exec(time) ?? [];
  if (day === undefined) return undefined;
  const digits = clock.padEnd(7, '0');
  return parseTimestamp(`${day}T${digits.slice(0, 6)}.${digits.slice(6)}`);
}

/** Splits any file's name into its item and version. A name without a version is its own item. */
export function versionOf(name: string): { item: string; version: number } {
  const [, item = name, version = 0] = /^(.*?)_V(\d+)/.exec(name) ?? [];
  return { item, version: Number(version) };
}

/** Returns a test of whether a file has a higher version among `names`. */
export function supersededAmong(names: Iterable<string>): (name: string) => boolean {
  const highest = new Map<string, number>();
  for (const name of names) {
    const { item, version } = versionOf(name);
    highest.set(item, Math.max(version, highest.get(item) ?? 0));
  }
  return (name) => {
    const { item, version } = versionOf(name);
    return version < (highest.get(item) ?? 0);
  };
}
