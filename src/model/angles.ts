/** Works out the unit of a column of angles, and parses sexagesimal text. */
import type { Field } from './field.js';

export type Axis = 'ra' | 'dec';

const DEGREES_IN: readonly (readonly [RegExp, number])[] = [
  [/^((decimal ?)?deg(rees?|s|\.)?|°|d|d+:?m+:?s+(\.s+)?)$/i, 1],
  [/^rad(ians?)?$/i, 180 / Math.PI],
  [/^(h|hrs?|(decimal ?)?hours?|hourangle|h+:?m+:?s+(\.s+)?)$/i, 15],
  [/^arcmin$/, 1 / 60],
  [/^arcsec$/, 1 / 3600],
  [/^mas$/, 1 / 3_600_000],
  [/^mdeg$/, 1 / 1000],
];

const UNIT_IN_NAME = /[^a-z](rad|radians?|h|hr|hours?|deg|degrees?)\W*$|(deg)$/i;
const UNIT_IN_DESCRIPTION = /(?:\bin |[([])(?:decimal )?(rad|radians|hours|deg|degrees)\b/i;

/**
 * Returns the unit that a column declares, without decoration such as ESA's `Angle[deg]`. If it
 * declares none, returns the one that its name or description mentions.
 */
export function statedUnit({ unit, name, description = '' }: Field): string | undefined {
  if (unit) return unit.replace(/^\s*[a-z]*[[(](.*)[\])]\s*$/i, '$1').replace(/["']/g, '');
  const match = UNIT_IN_NAME.exec(name) ?? UNIT_IN_DESCRIPTION.exec(description);
  return match?.[1] ?? match?.[2];
}

/** Splits a unit such as `0.1s` or `10-7deg` into its scale factor and the rest. */
export function splitScale(unit: string): [scale: number, unit: string] {
  const [, exponent, number, rest = ''] =
    /^(?:10(?:\*\*|\^|(?=[-+]))\(?([-+]?\d+)\)?|(\d*\.?\d+(?:e[-+]?\d+)?))? ?(.*)$/i.exec(unit) ??
    [];
  return [Number(exponent === undefined ? (number ?? 1) : `1e${exponent}`), rest];
}

/**
 * Returns the size of a column's unit in degrees, or undefined if the unit is not an angle. A
 * column that states no unit is taken to be in degrees.
 */
export function degreesIn(field: Field): number | undefined {
  const [scale, unit] = splitScale(statedUnit(field) ?? 'deg');
  const degrees = DEGREES_IN.find(([pattern]) => pattern.test(unit))?.[1];
  return degrees && scale * degrees;
}

/** Returns whether the column declares that its sexagesimal text is in degrees, not hours. */
export function isDms({ unit = '' }: Field): boolean {
  return /^\W*d+:?m+:?s+(\.s+)?\W*$/i.test(unit);
}

const SEXAGESIMAL =
  /^(\d{1,3})\s*([:hd°\s])\s*(\d\d?(?:\.\d*)?)(?:\s*[:m'′’\s]\s*(\d\d?(?:\.\d*)?))?\s*(?:[ms'′’"″”]|'')?$/i;

/**
 * Converts `12:30:49.4`, `-00 30 00`, `12h30m49s`, `+12°23′28″` or a decimal number to degrees. A
 * decimal number is multiplied by `unit`. A sexagesimal right ascension is read as hours, unless it
 * is marked as degrees or `dms` is true.
 */
export function parseAngle(text: string, axis: Axis, dms = false, unit = 1): number | undefined {
  const [, sign, rest = ''] = /^([-+−–]?)\s*(.*)$/.exec(text.trim().replace(',', '.')) ?? [];
  const [, whole, mark = '', minutes = 0, seconds = 0] = SEXAGESIMAL.exec(rest) ?? [];
  if (whole === undefined && !/^\d+(\.\d*)?$/.test(rest)) return undefined;
  if (Number(minutes) > 60 || Number(seconds) > 60) return undefined;
  const hours =
    whole !== undefined && axis === 'ra' && (/h/i.test(mark) || !(dms || /[d°]/i.test(mark)));
  const arcseconds = 3600 * Number(whole) + 60 * Number(minutes) + Number(seconds);
  const degrees = whole === undefined ? unit * Number(rest) : arcseconds / (hours ? 240 : 3600);
  if (degrees > (axis === 'ra' ? 360 : 90)) return undefined;
  // The sign is parsed separately, because -00:30:00 would otherwise lose it.
  return sign === '' || sign === '+' ? degrees : -degrees;
}

/** Returns whether an unmarked sexagesimal right ascension has too many digits or units for hours. */
export function looksLikeDms(text: string): boolean {
  const whole = /^\s*\+?(\d{2,3})\s*[:\s]\s*\d/.exec(text)?.[1] ?? '';
  return (whole.length === 3 || Number(whole) > 24) && Number(whole) <= 360;
}
