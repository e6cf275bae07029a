/**
 * Converts a workbook's serial numbers to dates and times. A date is stored as a number of days,
 * and only the cell's number format says that it is a date (ECMA-376 part 1, section 18.17.4).
 */
import { getFormatDateInfo } from 'numfmt';

/** A `date` shows a day, with or without a time. A `time` shows only hours, minutes or seconds. */
export type DateStyle = 'date' | 'time' | 'elapsed';

/** Lists the ranges of built-in formats (section 18.8.30), including the East Asian and Thai ones. */
const BUILT_IN: readonly (readonly [first: number, last: number, DateStyle])[] = [
  [14, 17, 'date'],
  [18, 21, 'time'],
  [22, 22, 'date'],
  [27, 31, 'date'],
  [32, 35, 'time'],
  [36, 36, 'date'],
  [45, 45, 'time'],
  [46, 46, 'elapsed'],
  [47, 47, 'time'],
  [50, 58, 'date'],
  [71, 74, 'date'],
  [75, 76, 'time'],
  [77, 77, 'date'],
  [78, 80, 'time'],
  [81, 81, 'date'],
];

/** Excel allows no longer pattern. */
const MAX_PATTERN_LENGTH = 255;

/** Returns undefined for a format that shows a plain number. A built-in one has no `pattern`. */
export function dateStyleOf(id: number, pattern: string | undefined): DateStyle | undefined {
  if (pattern === undefined)
    return BUILT_IN.find(([first, last]) => id >= first && id <= last)?.[2];
  const { type } = getFormatDateInfo(pattern.slice(0, MAX_PATTERN_LENGTH));
  if (type === 'none') return undefined;
  if (/\[(h+|m+|s+)]/i.test(pattern)) return 'elapsed';
  return type === 'time' ? 'time' : 'date';
}

const DAY_MS = 86_400_000;
const EPOCH_1900 = Date.UTC(1899, 11, 30);
const EPOCH_1904 = Date.UTC(1904, 0, 1);
const YEAR_10000 = Date.UTC(10_000, 0, 1);

/**
 * A sexagesimal angle that is typed into a cell becomes a time of up to 360 hours, which is 15 days.
 * A larger number in a time format is a date whose day is not shown.
 */
const MAX_ANGLE_DAYS = 16;

/**
 * Formats a serial number as an ISO date or as `hh:mm:ss`, to the millisecond, which is as much as
 * spreadsheets keep. Returns undefined if the number is outside the years that they can show.
 */
export function serialText(serial: number, style: DateStyle, date1904: boolean) {
  const ms = Math.round(serial * DAY_MS);
  if (!Number.isSafeInteger(ms)) return undefined;
  const isTime = style === 'time' ? serial < MAX_ANGLE_DAYS : !date1904 && ms >= 0 && ms < DAY_MS;
  if (isTime || style === 'elapsed') return durationText(ms);

  // The 1900 system counts a 29 February 1900, which did not exist. Earlier days are one off.
  const day = Math.floor(ms / DAY_MS);
  if (!date1904 && day === 60) return '1900-02-29';
  const time = date1904 ? EPOCH_1904 + ms : EPOCH_1900 + ms + (day > 0 && day < 60 ? DAY_MS : 0);
  if (time >= YEAR_10000 || time < Date.UTC(100, 0, 1)) return undefined;
  return new Date(time).toISOString().replace(/(T00:00:00)?(\.000)?Z$/, '');
}

function durationText(ms: number): string {
  const hours = String(Math.floor(Math.abs(ms) / 3_600_000)).padStart(2, '0');
  const rest = new Date(Math.abs(ms) % 3_600_000).toISOString().slice(13, 23);
  return (ms < 0 ? '-' : '') + hours + rest.replace(/\.?0*$/, '');
}
