/** Parses dates and times in ISO 8601 and similar forms, and converts them to UTC. */

const DATE = String.raw`(\d{4})([-/.])(\d\d?)\2(\d\d?)`;
const TIME = String.raw`(\d\d?):(\d\d?)(?::(\d\d?)(?:[.,](\d*))?)?`;
const ZONE = String.raw`(?:Z|UTC?|GMT)?(?:([-+])(\d\d)(?::?(\d\d))?)?`;
const EXTENDED = new RegExp(`^${DATE}(?:(?:T| +)${TIME} *${ZONE}|Z)?$`, 'i');
const BASIC = /^(\d{4})(\d\d)(\d\d)T(\d\d)(\d\d)(\d\d)/i;

/**
 * Returns the instant in UTC as `YYYY-MM-DD hh:mm:ss[.SSSSSS]`, or undefined if the text is not a
 * valid date or time. Accepts DALI 1.1's `YYYY-MM-DD[Thh:mm:ss[.S][Z]]` (section 3.3.3), and also a
 * space for the `T`, `/` or `.` within the date, missing seconds, a zone offset, and ISO 8601's
 * `YYYYMMDDThhmmss`. Leading zeros are optional, because a Solar Orbiter client writes times such
 * as `01:0:00`. As in PostgreSQL, a fraction is rounded to microseconds and a leap second becomes
 * the first second of the next minute.
 */
export function parseTimestamp(text: string): string | undefined {
  const match = EXTENDED.exec(text.trim().replace(BASIC, '$1-$2-$3T$4:$5:$6'));
  if (match === null) return undefined;
  const part = (group: number) => Number(match[group] ?? 0);
  const [year, month, day] = [part(1), part(3), part(4)];
  const [hour, minute, second] = [part(5), part(6), part(7)];
  const micros = Math.round(Number((match[8] ?? '').padEnd(7, '0').slice(0, 7)) / 10);
  const endOfDay = hour === 24 && minute + second + micros === 0;
  if (!isDate(year, month, day) || (hour > 23 && !endOfDay) || minute > 59 || second > 60) {
    return undefined;
  }
  if (part(10) > 23 || part(11) > 59) return undefined;
  const offset = (match[9] === '-' ? -1 : 1) * (part(10) * 60 + part(11));

  // Date.UTC would read the years 1 to 99 as 1901 to 1999.
  const instant = new Date(0);
  instant.setUTCFullYear(year, month - 1, day);
  instant.setUTCHours(hour, minute - offset, second + Math.floor(micros / 1e6));
  if (instant.getUTCFullYear() < 1 || instant.getUTCFullYear() > 9999) return undefined;
  const fraction = `.${String(micros % 1e6).padStart(6, '0')}`.replace(/\.?0*$/, '');
  return instant.toISOString().slice(0, 19).replace('T', ' ') + fraction;
}

/** Returns whether this day exists in the Gregorian calendar. */
export function isDate(year: number, month: number, day: number): boolean {
  if (year < 1 || month < 1 || month > 12 || day < 1) return false;
  if (month !== 2) return day <= 30 + ((month + (month >> 3)) & 1);
  return day <= (year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0) ? 29 : 28);
}
