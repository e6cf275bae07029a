/** Converts a date as people write it to PostgreSQL's text for the same instant in UTC. */
import { parseTimestamp } from '../../../base/timestamp.js';
import type { DateOrder } from './options.js';

const MONTHS =
  'january february march april may june july august september october november december'.split(
    ' ',
  );

const WEEKDAY = /^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? /i;
/** Captures the date, the hour, the rest of the time, a.m. or p.m., and the time zone. */
const WITH_TIME = /^(.+?)(?:,? |T)(\d\d?)(:\d\d(?::\d\d(?:[.,]\d+)?)?) ?(?:([ap])\.?m\.?)?(.*)$/i;
const ALL_DIGITS = /^(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)$/;
const DAY = String.raw`(?<day>\d\d?)(?:st|nd|rd|th|\.)?`;
const MONTH = String.raw`(?<month>[a-z]{3,9})\.?`;
const WITH_MONTH_NAME = [
  String.raw`${DAY}[-/ ]?${MONTH},?[-/ ]?(?<year>\d{4})`,
  String.raw`${DAY}[-/]${MONTH}[-/](?<year>\d\d)`,
  String.raw`${MONTH} ${DAY},? (?<year>\d{4})`,
  String.raw`(?<year>\d{4})[-/ ]${MONTH}[-/ ]${DAY}`,
].map((source) => new RegExp(`^${source}$`, 'i'));

/**
 * Returns undefined if the text is not a date. `order` applies only to a date that does
 * not start with a four-digit year.
 */
export function readDate(text: string, order: DateOrder | undefined): string | undefined {
  if (text.length > 80) return undefined;
  const iso = parseTimestamp(text);
  if (iso !== undefined) return iso;
  const spaced = text.replace(/\s+/g, ' ').replace(WEEKDAY, '');
  const [, date = spaced, hour, rest, half, zone] = WITH_TIME.exec(spaced) ?? [];
  const day = dateInDigits(date, order) ?? dateWithMonthName(date, order) ?? date;
  if (hour === undefined) return parseTimestamp(day);
  if (half === undefined) return parseTimestamp(`${day} ${hour}${rest}${zone}`);
  if (Number(hour) > 12) return undefined;
  return parseTimestamp(`${day} ${(Number(hour) % 12) + (/p/i.test(half) ? 12 : 0)}${rest}${zone}`);
}

function dateInDigits(text: string, order: DateOrder | undefined): string | undefined {
  const [, first, separator, second, third] = ALL_DIGITS.exec(text) ?? [];
  if (third === undefined || order === undefined) return undefined;
  if (order === 'ymd') return `${fullYear(first!)}-${second}-${third}`;
  // `10-11-12` and `1.2.10` are more often something else.
  if (third.length === 2 && separator !== '/') return undefined;
  const [day, month] = order === 'dmy' ? [first, second] : [second, first];
  return `${fullYear(third)}-${month}-${day}`;
}

/** `16-May-10` has the day first, as spreadsheets write it, unless the user says otherwise. */
function dateWithMonthName(text: string, order: DateOrder | undefined): string | undefined {
  const parts = WITH_MONTH_NAME.map((pattern) => pattern.exec(text)?.groups).find(Boolean);
  if (parts === undefined) return undefined;
  const month = MONTHS.findIndex((name) => name.startsWith(parts.month!.toLowerCase())) + 1;
  const swapped = order === 'ymd' && parts.year!.length === 2;
  const [year, day] = swapped ? [parts.day!, parts.year!] : [parts.year!, parts.day!];
  return `${fullYear(year)}-${month}-${day}`;
}

/** As in POSIX's `strptime`, two digits stand for 1969 to 2068. */
function fullYear(year: string): string {
  return year.length === 2 ? `${Number(year) < 69 ? 20 : 19}${year}` : year;
}
