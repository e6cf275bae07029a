/** Turns SIA's POS parameter into an ADQL geometry (SIA 2.0, section 2.1.1). */
import { badParameter } from '../../query/parameters.js';
import { checkLatitude, circle, polygon } from '../../region/shape.js';
import { angleBetween, toVector, wrapLongitude } from '../../region/vector.js';
import { readNumbers } from './numbers.js';

/** Throws a `TapwellError` that says what is wrong with the value. */
export function readPosition(value: string): string {
  const [, shape = '', rest = ''] = /^\s*(\S*)(.*)$/s.exec(value) ?? [];
  const keyword = shape.toUpperCase();
  const count = { CIRCLE: 3, RANGE: 4, POLYGON: undefined }[keyword];
  if (count === undefined && keyword !== 'POLYGON') {
    throw badParameter('It must start with CIRCLE, RANGE or POLYGON.');
  }
  const numbers = readNumbers(rest);
  if (count !== undefined && numbers.length !== count) {
    throw badParameter(`${keyword} takes ${count} numbers, not ${numbers.length}.`);
  }
  if (keyword === 'RANGE') return `REGION('${rangeOf(numbers)}')`;
  const longitudes = numbers.filter((_, at) => at % 2 === 0 && at + 1 < numbers.length);
  longitudes.forEach(checkLongitude);
  if (keyword === 'CIRCLE') circle(numbers[0]!, numbers[1]!, numbers[2]!);
  else polygon(numbers);
  return `${keyword}('ICRS', ${numbers.join(', ')})`;
}

/** Writes a range as STC-S. If its first longitude is the greater, it runs across longitude 0. */
function rangeOf(numbers: readonly number[]): string {
  const open = [0, 360, -90, 90];
  const [west, east, south, north] = numbers.map((limit, at) =>
    limit === (at % 2 === 0 ? -Infinity : Infinity) ? open[at]! : limit,
  ) as [number, number, number, number];
  [west, east].forEach(checkLongitude);
  [south, north].forEach(checkLatitude);
  if (south > north) throw badParameter('The lower latitude must come first.');

  const range = `RANGE ICRS ${west} ${east} ${south} ${north}`;
  const width = east - west >= 360 ? 360 : wrapLongitude(east - west);
  if (width > 180) return range;
  // A range is built from hemispheres. The circle through its farthest corner lets an index find it.
  const centre = { lon: west + width / 2, lat: (south + north) / 2 };
  const reach = (lat: number) => angleBetween(toVector(centre), toVector({ lon: west, lat }));
  const radius = Math.max(reach(south), reach(north)) + 1e-6;
  return `INTERSECTION ICRS (CIRCLE ${centre.lon} ${centre.lat} ${radius} ${range})`;
}

/** The standard allows no negative longitude, but its meaning is plain. */
function checkLongitude(lon: number): void {
  if (Math.abs(lon) > 360) throw badParameter(`The longitude ${lon} is outside 0 to 360 degrees.`);
}
