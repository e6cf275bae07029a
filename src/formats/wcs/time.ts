/** Reads when an observation was made, as Modified Julian Dates in UTC (FITS 4.0, section 9). */
import { parseTimestamp } from '../../base/timestamp.js';
import { parseNumber } from '../fits/read-header.js';
import { quoted } from '../read/errors.js';
import { UnreadableWcs } from './axes.js';

export type Lookup = (keyword: string) => string | undefined;

const DAY_SECONDS = 86_400;
const MJD_OF_1970 = 40_587;
const JD_OF_MJD_0 = 2_400_000.5;
const MONTHS = 'jan feb mar apr may jun jul aug sep oct nov dec'.split(' ');

/** TAI was 10 s ahead of UTC on the first of these days, and one more from each of the others. */
const LEAP_DAYS = [
  41317, 41499, 41683, 42048, 42413, 42778, 43144, 43509, 43874, 44239, 44786, 45151, 45516, 46247,
  47161, 47892, 48257, 48804, 49169, 49534, 50083, 50630, 51179, 53736, 54832, 56109, 57204, 57754,
];

/** Has the seconds by which each scale is ahead of TAI. TDB is within 2 ms of TT. */
const AHEAD_OF_TAI = new Map([
  ...['TT', 'TDT', 'ET', 'TDB'].map((scale) => [scale, 32.184] as const),
  ...['TAI', 'IAT'].map((scale) => [scale, 0] as const),
  ['GPS', -19],
]);

/** Returns the start and the end. A date without a time of day stands for the whole day. */
export function readInterval(
  text: Lookup,
  exposure: number | undefined,
  given: { readonly start?: number; readonly end?: number },
): [start: number, end: number] | undefined {
  const span = (parseNumber(text('TELAPSE')) ?? exposure ?? 0) / DAY_SECONDS;
  const faults: string[] = [];
  let day: number | undefined;
  const first = (keywords: readonly string[], clocks: readonly string[] = []) => {
    for (const keyword of keywords) {
      const value = text(keyword)?.trim();
      if (!value) continue;
      const isDate = keyword.startsWith('DATE');
      const isDay = isDate && !/:|\dT\d/.test(value);
      const clock = clocks.map(text).find((time) => /^\s*\d\d?:\d\d/.test(time ?? ''));
      const mjd = isDate
        ? mjdOfDate(isDay && clock ? `${value} ${clock}` : value)
        : parseNumber(value);
      if (!mjd || mjd < 0) faults.push(`${keyword} is ${quoted(value)}, which is no clear date`);
      else if (!isDay || clock) return inUtc(mjd, text('TIMESYS'));
      else if (keyword !== 'DATE-END') day ??= mjd;
    }
    return undefined;
  };
  const start =
    given.start ??
    first(
      ['DATE-BEG', 'MJD-BEG', 'DATE-OBS', 'DATE_OBS', 'MJD-OBS', 'MJD_OBS', 'EXPSTART'],
      ['TIME-OBS', 'TIME_OBS', 'UTSTART', 'UT-START', 'UTC', 'UT'],
    );
  const end = given.end ?? first(['DATE-END', 'MJD-END', 'EXPEND'], ['TIME-END']);
  if (start !== undefined) return [start, end !== undefined && end >= start ? end : start + span];
  const middle = first(['DATE-AVG', 'MJD-AVG']);
  if (middle !== undefined) return [middle - span / 2, middle + span / 2];
  if (end !== undefined) return [end - span, end];
  if (day !== undefined) return [day, day + Math.max(1, span)];
  if (faults[0] !== undefined) throw new UnreadableWcs(faults[0]);
  return undefined;
}

/** Reads a date, or a number that is an MJD or a JD. */
export function mjdOf(text: string): number | undefined {
  const number = /^\d{8}$/.test(text) ? undefined : parseNumber(text);
  if (number === undefined) return mjdOfDate(text);
  return number > JD_OF_MJD_0 ? number - JD_OF_MJD_0 : number;
}

export function timestampOfMjd(mjd: number): string | undefined {
  const date = new Date(Math.round((mjd - MJD_OF_1970) * DAY_SECONDS * 1000));
  return parseTimestamp(date.toJSON() ?? '');
}

function mjdOfDate(text: string): number | undefined {
  const [seconds, fraction = '0'] = parseTimestamp(inIsoOrder(text.trim()))?.split('.') ?? [];
  if (seconds === undefined) return undefined;
  const since1970 = Date.parse(`${seconds.replace(' ', 'T')}Z`) / 1000 + Number(`0.${fraction}`);
  return MJD_OF_1970 + since1970 / DAY_SECONDS;
}

/** Rewrites the forms of date that headers have besides ISO 8601's, where they are unambiguous. */
function inIsoOrder(text: string): string {
  const monthOf = (name: string) => MONTHS.indexOf(name.slice(0, 3).toLowerCase()) + 1;
  return (
    text
      .replace(/^(\d{4})(\d\d)(\d\d)(?=$|[ T]\d\d?:)/, '$1-$2-$3')
      // Section 4.4.2.1: the old form is DD/MM/YY, and always in the twentieth century.
      .replace(/^(\d\d?)\/ ?(\d\d?)\/(\d\d)(?!\d)/, '19$3-$2-$1')
      .replace(/^(\d\d?)([-/.])(\d\d?)\2(\d{4})/, (date, a: string, _, b: string, year: string) => {
        if (+a > 12 || +a === +b) return `${year}-${b}-${a}`;
        return +b > 12 ? `${year}-${a}-${b}` : date;
      })
      .replace(/^(\d+)[- /]([a-z]{3,9})[- /](\d+)/i, (_, a: string, name: string, b: string) =>
        a.length === 4 ? `${a}-${monthOf(name)}-${b}` : `${b}-${monthOf(name)}-${a}`,
      )
  );
}

function inUtc(mjd: number, written = 'UTC'): number {
  // A realisation may follow in brackets, as in TT(TAI).
  const scale = written
    .trim()
    .toUpperCase()
    .replace(/\s*\(.*/, '');
  if (/^(UTC?|UT1|GMT)\b/.test(scale)) return mjd;
  const ahead = AHEAD_OF_TAI.get(scale);
  if (ahead === undefined) throw new UnreadableWcs(`TIMESYS ${quoted(written)} is not supported`);
  const tai = mjd - ahead / DAY_SECONDS;
  const leaps = LEAP_DAYS.findLastIndex((day, at) => day + (10 + at) / DAY_SECONDS <= tai);
  return tai - (10 + Math.max(0, leaps)) / DAY_SECONDS;
}
