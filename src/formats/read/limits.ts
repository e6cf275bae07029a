/**
 * Checks the size limits on an input file. Each check throws `too-large`, naming the file and
 * limit.
 */
import { TapwellError } from '../../base/errors.js';
import { grouped } from '../../base/words.js';
import type { InputFile, ReadLimits } from './reader.js';

/** A PostgreSQL table cannot have more columns than this. */
const MAX_COLUMNS = 1600;

/** A whole row is held in memory, so its size is limited even when the file's size is not. */
export const MAX_ROW_BYTES = 16 * 2 ** 20;

/**
 * An array element takes far more room in memory than in the file, where it may be one bit or less.
 */
const MAX_ELEMENTS = 2 ** 21;

export function checkBytes(bytes: number, file: InputFile, { maxBytes }: ReadLimits): void {
  check(bytes, maxBytes, file, 'bytes, uncompressed');
}

export function checkRows(rows: number, file: InputFile, { maxRows }: ReadLimits): void {
  check(rows, maxRows, file, 'rows');
}

export function checkColumns(columns: number, file: InputFile, { maxColumns }: ReadLimits): void {
  check(columns, Math.min(maxColumns ?? MAX_COLUMNS, MAX_COLUMNS), file, 'columns');
}

export function checkRowBytes(bytes: number, file: InputFile): void {
  check(bytes, MAX_ROW_BYTES, file, 'bytes in one row');
}

export function checkElements(elements: number, file: InputFile): void {
  check(elements, MAX_ELEMENTS, file, 'elements in one array');
}

function check(count: number, limit: number | undefined, file: InputFile, what: string): void {
  if (limit === undefined || count <= limit) return;
  const most = grouped(limit);
  throw new TapwellError('too-large', `${file.name} has more than the limit of ${most} ${what}.`);
}
