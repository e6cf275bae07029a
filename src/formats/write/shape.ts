/** Works out the cell shape that a field's `arraysize` allows, and checks cells against it. */
import { type ErrorCode, TapwellError } from '../../base/errors.js';
import { elementCount, parseArraysize } from '../../model/arraysize.js';
import { type Field, storageOf } from '../../model/field.js';
import { partsOf } from '../read/elements.js';

export interface Shape {
  /** A string may have this many characters. It may be Infinity. */
  readonly width: number;
  /** Is true if binary formats pad every string to exactly `width` characters. */
  readonly padded: boolean;
  /** Holds an array's fixed dimensions, fastest-varying first. See `Storage`. */
  readonly dimensions: readonly number[];
  /** The fixed dimensions hold this many elements. A variable array holds a multiple of it. */
  readonly step: number;
  readonly variable: boolean;
  /** An array may have this many elements. It may be Infinity. */
  readonly maxElements: number;
}

export function isText({ datatype }: Field): boolean {
  return datatype === 'char' || datatype === 'unicodeChar';
}

export function isInteger(field: Field): boolean {
  return storageOf(field).type.startsWith('int');
}

export function isFloat(field: Field): boolean {
  return storageOf(field).type.startsWith('float');
}

export function shapeOf(field: Field): Shape {
  const size = parseArraysize(field.arraysize);
  if (size === undefined) throw unfitValueError(field, `has the arraysize ${field.arraysize}`);
  const { fixed, limit = Infinity } = size;
  const dimensions = partsOf(field.datatype) === 2 ? [2, ...fixed] : [...fixed];
  const padded = !size.variable || fixed.length > 0;
  const width = isText(field) && padded ? (dimensions.shift() ?? 1) : limit;
  const variable = size.variable && storageOf(field).array;
  const step = elementCount(dimensions);
  return { width, padded, dimensions, step, variable, maxElements: variable ? step * limit : step };
}

/** Reports a value that the format cannot hold under its column's declaration. */
export class UnfitValueError extends TapwellError {
  constructor(reason: string, code: ErrorCode = 'query-failed') {
    super(code, reason, { hint: 'The formats csv and json can deliver it.' });
  }
}

export function unfitValueError(field: Field, problem: string): UnfitValueError {
  return new UnfitValueError(`Column "${field.name}" ${problem}.`);
}

/** A row is built in memory, and an `arraysize` can pad the smallest value to gigabytes. */
const LARGEST_PADDED_SIZE = 32 * 1024 * 1024;

export function checkPaddedSize(bytes: number): void {
  if (bytes <= LARGEST_PADDED_SIZE) return;
  throw new UnfitValueError(
    `Padded to its arraysizes, a row takes over ${LARGEST_PADDED_SIZE} bytes.`,
    'too-large',
  );
}

export function checkElementCount(field: Field, shape: Shape, count: number): void {
  const { variable, step, maxElements, width } = shape;
  if (isText(field)) checkPaddedSize(count * width);
  if (variable ? count === 0 || (count % step === 0 && count <= maxElements) : count === step)
    return;
  throw arraysizeError(field, `an array of ${count} elements`);
}

export function checkWidth(field: Field, shape: Shape, characters: number): void {
  if (characters > shape.width) throw arraysizeError(field, `a string of ${characters} characters`);
}

function arraysizeError(field: Field, value: string): UnfitValueError {
  const declared = `its arraysize of ${field.arraysize ?? 1}`;
  return unfitValueError(field, `holds ${value}, which does not fit ${declared}`);
}
