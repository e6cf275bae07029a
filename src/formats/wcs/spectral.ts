/** Finds the wavelengths that a spectral axis covers (Greisen et al. 2006, A&A 446, 747). */
import { TapwellError } from '../../base/errors.js';
import { conversionFactor } from '../../model/units/index.js';
import { quoted } from '../read/errors.js';
import { type Axis, type Image, UnreadableWcs } from './axes.js';

const LIGHT_SPEED = 299_792_458;
const PLANCK = 6.62607015e-34;

/** Has the spellings that headers use, where VOUnits would not know them or misread them. */
const SPELLINGS: readonly (readonly [RegExp, string])[] = [
  [/^(a|aa|å|ang|angstroms?|angstroem)$/iu, 'Angstrom'],
  [/^(um|[µμ]m|microns?|micromet(er|re)s?)$/i, 'um'],
  [/^(nm|nanomet(er|re)s?)$/i, 'nm'],
  [/^(m|met(er|re)s?)$/i, 'm'],
  [/^hz$/i, 'Hz'],
  [/^mhz$/i, 'MHz'],
  [/^ghz$/i, 'GHz'],
  [/^kev$/i, 'keV'],
  [/^m\/s(ec)?$/i, 'm/s'],
  [/^km\/s(ec)?$/i, 'km/s'],
];

/** Pairs the SI unit of each way to state a place in the spectrum with its wavelength. */
const MEASURES: readonly (readonly [unit: string, toMetres: (value: number) => number])[] = [
  ['m', (length) => length],
  ['Hz', (frequency) => LIGHT_SPEED / frequency],
  ['J', (energy) => (PLANCK * LIGHT_SPEED) / energy],
  ['m**-1', (wavenumber) => 1 / wavenumber],
];

const SPECTRAL = /^(WAVE|AWAV|FREQ|ENER|WAVN|VRAD|VOPT|VELO|FELO|ZOPT|LAMBDA)/;
const DEFAULT_UNITS: Readonly<Record<string, string>> = { FREQ: 'Hz', ENER: 'J', WAVN: 'm**-1' };

const factors = new Map<string, number | undefined>();

/** Returns the factor from a unit as a header spells it, or undefined if it measures another thing. */
export function factorBetween(written: string, to: string): number | undefined {
  const key = `${written} ${to}`;
  if (!factors.has(key)) {
    const from = SPELLINGS.find(([pattern]) => pattern.test(written.trim()))?.[1] ?? written;
    try {
      factors.set(key, conversionFactor(from, to));
    } catch (error) {
      if (!(error instanceof TapwellError)) throw error;
      factors.set(key, undefined);
    }
  }
  return factors.get(key);
}

/** Converts a wavelength, frequency, energy or wavenumber to a wavelength in metres. */
export function toWavelength(value: number, unit: string): number | undefined {
  for (const [base, toMetres] of MEASURES) {
    const factor = factorBetween(unit, base);
    // Rounding makes 500 nm exactly 5e-7, which a search for that value then finds.
    if (factor !== undefined) return Number(toMetres(value * factor).toPrecision(14));
  }
  return undefined;
}

export function isSpectral(image: Image, axis: Axis): boolean {
  return SPECTRAL.test(axis.type) || irafUnit(image, axis) !== undefined;
}

/** IRAF calls a spectral axis LINEAR, and keeps its unit among the attributes in WAT. */
function irafUnit(image: Image, { number, type }: Axis): string | undefined {
  if (type !== '' && type !== 'LINEAR') return undefined;
  const attributes = image.text(`WAT${number}_001`) ?? '';
  const unit = image.text(`CUNIT${number}`) ?? /units=(\w+)/.exec(attributes)?.[1];
  return unit && /^(ang|micron|um$|nm$|nano)/i.test(unit) ? unit : undefined;
}

/** Returns the wavelengths in a vacuum at both ends of the axis, in metres and in no order. */
export function readBand(image: Image, axis: Axis): number[] {
  const { number, type, length } = axis;
  const [kind, algorithm = ''] = [type.slice(0, 4), /^\w{4}-(\w+)$/.exec(type)?.[1]];
  // AIPS puts the frame of a velocity or frequency where the standard has the algorithm.
  if (!/^(|LOG|LSR|HEL|OBS)$/.test(algorithm)) {
    throw new UnreadableWcs(`the spectral axis ${type} is not supported`);
  }
  const [value, step] = [image.required(`CRVAL${number}`), image.step(number, number)];
  const origin = image.number(`CRPIX${number}`) ?? 0;
  if (step === 0 && length > 1) throw new UnreadableWcs(`the axis ${number} has no step`);
  const unit = irafUnit(image, axis) ?? image.text(`CUNIT${number}`) ?? DEFAULT_UNITS[kind];
  return [0.5, length + 0.5].map((pixel) => {
    const offset = step * (pixel - origin);
    let end = algorithm === 'LOG' ? value * Math.exp(offset / value) : value + offset;
    if (image.text('DC-FLAG') === '1') end = 10 ** end;
    if (/^[VZ]|FELO/.test(kind)) return shifted(image, type, end, unit);
    // The default is metres, but a large number without a unit is surely not in metres.
    const wavelength = unit === undefined && end < 0.1 ? end : toWavelength(end, unit ?? '');
    if (wavelength === undefined) {
      throw new UnreadableWcs(
        `the unit of the axis ${number} is ${unit ? quoted(unit) : 'missing'}`,
      );
    }
    return kind === 'AWAV' ? inVacuum(wavelength) : wavelength;
  });
}

/** Converts a velocity or a redshift, by the formulas of the paper's table 4. */
function shifted(image: Image, type: string, value: number, unit = 'm/s'): number {
  const frequency = image.number('RESTFRQ', 'RESTFREQ');
  const rest = frequency ? LIGHT_SPEED / frequency : image.number('RESTWAV');
  if (!rest) throw new UnreadableWcs(`the axis ${type} has no rest frequency or wavelength`);
  if (type.startsWith('ZOPT')) return rest * (1 + value);
  const beta = (value * (factorBetween(unit, 'm/s') ?? NaN)) / LIGHT_SPEED;
  const isAips = /^VELO-(LSR|HEL|OBS)/.test(type);
  if (type.startsWith('VRAD') || (isAips && (image.number('VELREF') ?? 0) > 256)) {
    return rest / (1 - beta);
  }
  const isTrue = type.startsWith('VELO') && !isAips;
  return rest * (isTrue ? Math.sqrt((1 + beta) / (1 - beta)) : 1 + beta);
}

/** This is the paper's equation 65. */
function inVacuum(wavelength: number): number {
  const squared = (wavelength * 1e6) ** 2;
  return wavelength * (1 + 1e-6 * (287.6155 + 1.62887 / squared + 0.0136 / squared ** 2));
}
