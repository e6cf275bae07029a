/** Converts a keyword's value, or an operator's constant, to the type and unit of a column. */
import { parseNumber } from '../../formats/fits/read-header.js';
import { factorBetween, toWavelength } from '../../formats/wcs/spectral.js';
import { mjdOf, timestampOfMjd } from '../../formats/wcs/time.js';
import { parseAngle } from '../../model/angles.js';
import { storageOf } from '../../model/field.js';
import type { Column } from '../../model/table.js';

export type Cell = string | number;

/** A longer value might not fit in an index, which would fail the whole collection. */
export const MAX_TEXT_BYTES = 2000;

const INTEGER_BITS = { int2: 16, int4: 32, int8: 64 };
const FLOAT_RANGE = [1.2e-38, 3.4e38] as const;

/** These are the types of ObsCore 1.1, section 3.3.1. */
const PRODUCT_TYPES = /^(image|cube|spectrum|sed|timeseries|visibility|event|measurements)$/;

/** Returns undefined if the text is no such value. A number may be followed by its unit. */
export function readCell(column: Column, given: string, unit?: string): Cell | undefined {
  const text = given.trim();
  const { name, datatype } = column;
  const { type } = storageOf(column);
  switch (type) {
    case 'text':
      if (Buffer.byteLength(text) > MAX_TEXT_BYTES) return undefined;
      if (name === 'dataproduct_type') return PRODUCT_TYPES.exec(text.toLowerCase())?.[0];
      return datatype === 'char' && /[^ -~]/.test(text) ? undefined : text;
    case 'bool':
      return /^(t|true|1|f|false|0)$/i.test(text) ? text : undefined;
    case 'timestamp':
      // A bare year would otherwise pass for an MJD of the 1860s, and so for a date long gone.
      return /^\d{1,4}(\.\d*)?$/.test(text) ? undefined : timestampOfMjd(mjdOf(text) ?? NaN);
    case 'int2':
    case 'int4':
    case 'int8': {
      if (name === 'calib_level') return /^L?([0-4])(\.0*)?$/i.exec(text)?.[1];
      const digits = /^([-+]?\d+)(\.0*)?$/.exec(text)?.[1];
      const fits = digits && BigInt.asIntN(INTEGER_BITS[type], BigInt(digits)) === BigInt(digits);
      return fits ? digits : undefined;
    }
    case 'float4':
    case 'float8': {
      const value = readNumber(column, text, unit);
      const size = Math.abs(value ?? NaN);
      const fits =
        type === 'float8' || size === 0 || (size > FLOAT_RANGE[0] && size < FLOAT_RANGE[1]);
      return fits && size < Infinity ? value : undefined;
    }
  }
}

function readNumber({ name, unit: wanted }: Column, text: string, unit?: string) {
  if (name === 't_min' || name === 't_max') return mjdOf(text);
  const [, digits, written = unit] = /^([-+.\d]+(?:[ED][-+]?\d+)?)\s*(\D.*)?$/i.exec(text) ?? [];
  const number = parseNumber(digits);
  if (name === 's_ra' || name === 's_dec') {
    const degrees = unit === undefined ? 1 : unit === 'h' ? 15 : factorBetween(unit, 'deg');
    const plain = parseNumber(text)?.toFixed(14) ?? text;
    const angle =
      degrees && parseAngle(plain, name === 's_ra' ? 'ra' : 'dec', unit === 'deg', degrees);
    return name === 's_ra' && angle! < 0 ? angle! + 360 : angle;
  }
  if (number === undefined || written === undefined) return number;
  if (name === 'em_min' || name === 'em_max') return toWavelength(number, written);
  return number * (factorBetween(written, wanted ?? '') ?? NaN);
}
