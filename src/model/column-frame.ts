/** Works out the celestial frame of a position from what its columns' metadata say. */
import type { CoordinateSystem, Field } from './field.js';

const ICRS: CoordinateSystem = { system: 'ICRS' };

/** Catalogues changed from FK4 and Besselian years to FK5 and Julian years in 1984. */
const FIRST_FK5_YEAR = 1984;

interface Naming {
  readonly system: string;
  readonly ucd: RegExp;
  /** These match the name of the longitude and of the latitude. */
  readonly names: readonly [RegExp, RegExp];
}

const UNIT_SUFFIX = String.raw`([_ (]*(deg|degrees|rad)\)?)?`;
const named = (pattern: string) => new RegExp(`^_?(${pattern})${UNIT_SUFFIX}$`, 'i');

export const GALACTIC: Naming = {
  system: 'galactic',
  ucd: /^pos[._]gal(actic)?[._](lon|lat)/i,
  names: [
    named('(g|gal|galactic)[_ .]*(l|lon|long|longitude)|l|l_?ii|(l|lon)_?gal'),
    named('(g|gal|galactic)[_ .]*(b|lat|latitude)|b|b_?ii|(b|lat)_?gal'),
  ],
};

const NOT_EQUATORIAL: readonly Naming[] = [
  GALACTIC,
  {
    system: 'supergalactic',
    ucd: /^pos\.supergal/i,
    names: [named('sgl(on)?'), named('sg(b|lat)')],
  },
  { system: 'ecl_FK5', ucd: /^pos[._]ec/i, names: [named('e(cl_?)?lon'), named('e(cl_?)?lat')] },
];

/** An epoch says when the stars were at these places, and not which axes are meant. */
const EPOCH = /(?<!equinox (?:and|&) )\bep(?:och)?\b\.?(?: of)?[\s=:]*[BJ]?\d{4}(?:\.\d+)?/gi;

/** As in "precessed from B1950". */
const FORMER_FRAME = /\bfrom (?:the )?(?:FK4|[BJ]?\d{4})\S*/gi;

/** As in "from Smith (1975)". A bare year is an equinox only right after the coordinate's name. */
const CITATION =
  /(?<!\b(?:ascension|declination|R\.?A|Dec?|hours?|degrees?|FK[45]|equinox|eq|epoch|of|for|in)\W*)(?<![BJ\d])\d{4}/gi;

/** A year counts as an equinox if it is called one, or is one that catalogues were made for. */
const EQUINOX =
  /ICR[SF]|(?:equinox|eq\.)(?: (?:and|&) epoch| of)?[\s=:]*([BJ]?)(\d{4}(?:\.\d+)?)|(?<!\d)([BJ]?)(1855|1875|1900|1925|1950|1975|2000)(?:\.0*)?(?!\d)/i;

/**
 * Returns the frame of the position in two columns, or undefined if it is ICRS or is not stated.
 * FK5 at J2000 counts as ICRS, from which it differs by less than 0.04 arcseconds.
 */
export function otherFrameOf(lon: Field, lat: Field): CoordinateSystem | undefined {
  const frame = statedFrameOf(lon, lat);
  if (frame === undefined) return undefined;
  const { system, equinox } = frame;
  if (/^(eq_)?FK5$/i.test(system)) return (yearOf(equinox) ?? 2000) === 2000 ? undefined : frame;
  return /FK4|B1950|gal|ecl/i.test(system) ? frame : undefined;
}

/** Returns the frame that the columns' metadata state, or undefined if they state none. */
export function statedFrameOf(lon: Field, lat: Field): CoordinateSystem | undefined {
  return (
    lon.coosys ??
    lat.coosys ??
    notEquatorial(lon, lat) ??
    fromName(lon) ??
    fromName(lat) ??
    fromDescription(lon) ??
    fromDescription(lat)
  );
}

export function yearOf(equinoxOrEpoch: string | undefined): number | undefined {
  return Number(equinoxOrEpoch?.trim().replace(/^[BJ]/i, '')) || undefined;
}

export function isEquatorial({ system }: CoordinateSystem): boolean {
  return !/gal|ecl/i.test(system);
}

/** Names a frame for a message, as in `FK4 B1950` or `galactic`. */
export function describeFrame({ system, equinox }: CoordinateSystem): string {
  return [system.replace(/^eq_/, '').replace(/^ecl_/, 'ecliptic '), equinox].join(' ').trim();
}

/** Returns the frame that an equinox implies, such as FK4 for `1950` and FK5 for `J1975`. */
export function frameForEquinox(letter: string, year: number): CoordinateSystem {
  const besselian = letter === '' ? year < FIRST_FK5_YEAR : letter.toUpperCase() === 'B';
  return besselian
    ? { system: 'eq_FK4', equinox: `B${year}` }
    : { system: 'eq_FK5', equinox: `J${year}` };
}

function notEquatorial(lon: Field, lat: Field): CoordinateSystem | undefined {
  const found = NOT_EQUATORIAL.find(({ ucd, names }) =>
    lon.ucd ? ucd.test(lon.ucd) : names[0].test(lon.name) && names[1].test(lat.name),
  );
  return found && { system: found.system };
}

function fromName({ name }: Field): CoordinateSystem | undefined {
  return fromText(name.replace(/ep(och)?_?[BJ]?\d{4}/i, ''));
}

function fromDescription({ description = '' }: Field): CoordinateSystem | undefined {
  return fromText(description.replace(EPOCH, '').replace(FORMER_FRAME, '').replace(CITATION, ''));
}

function fromText(text: string): CoordinateSystem | undefined {
  const match = EQUINOX.exec(text);
  if (match === null) return /FK4/i.test(text) ? frameForEquinox('B', 1950) : undefined;
  const year = match[2] ?? match[4];
  if (year === undefined) return ICRS;
  const letter = match[1] || match[3] || (/FK5/i.test(text) ? 'J' : '');
  return frameForEquinox(letter, Number(year));
}
