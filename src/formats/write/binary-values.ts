/**
 * Decodes values in COPY's binary format. Each cell or array element is a length, which is -1 for
 * NULL, followed by that many bytes.
 */
import { type Source, sourceOf } from './encode-rows.js';
import { isoYear } from './text-values.js';
import type { RowBatch } from './writer.js';

/** A row starts with its number of columns. */
export const ROW_HEADER = 2;

/**
 * Skips an array's header: its rank, a flag, its type, and a length and bound for each dimension.
 */
function firstElement(view: DataView, array: number): number {
  return array + 12 + 8 * view.getInt32(array);
}

/** Returns the lengths of an array's dimensions, outermost first. */
export function dimensionsOf(view: DataView, array: number): number[] {
  return Array.from({ length: view.getInt32(array) }, (_, i) => view.getInt32(array + 12 + 8 * i));
}

export function countElements(view: DataView, array: number): number {
  const rank = view.getInt32(array);
  let count = rank === 0 ? 0 : 1;
  for (let i = 0; i < rank; i++) count *= view.getInt32(array + 12 + 8 * i);
  return count;
}

/** Receives the position of a value's bytes and their length, which is -1 for NULL. */
export type Visitor<T> = (source: Source, at: number, length: number, target: T) => void;

export function visitElements<T>(
  source: Source,
  array: number,
  visit: Visitor<T>,
  target: T,
): void {
  const { view } = source;
  let at = firstElement(view, array);
  for (let left = countElements(view, array); left > 0; left--) {
    const length = view.getInt32(at);
    visit(source, at + 4, length, target);
    at += 4 + Math.max(length, 0);
  }
}

/** Receives the cells of one column, with the same arguments as a `Visitor`. */
export interface CellSink {
  add(source: Source, at: number, length: number): void;
}

export function visitCells(batch: RowBatch, columns: readonly CellSink[]): void {
  const source = sourceOf(batch.bytes);
  for (let row = 0; row < batch.count; row++) {
    let at = batch.starts[row]! + ROW_HEADER;
    for (let index = 0; index < columns.length; index++) {
      const length = source.view.getInt32(at);
      columns[index]!.add(source, at + 4, length);
      at += 4 + Math.max(length, 0);
    }
  }
}

/**
 * Returns the lower 32 bits of a 2, 4 or 8-byte integer. Using words avoids allocating a BigInt.
 */
export function lowWord(view: DataView, at: number, length: number): number {
  return length === 2 ? view.getInt16(at) : view.getInt32(at + length - 4);
}

export function highWord(view: DataView, at: number, length: number): number {
  return length === 8 ? view.getInt32(at) : view.getInt8(at) >> 7;
}

export function wordsOf(value: bigint): { high: number; low: number } {
  return { high: Number(value >> 32n), low: Number(BigInt.asIntN(32, value)) };
}

/** Returns 1 for the timestamp `infinity`, -1 for `-infinity`, and 0 for any other. */
export function infiniteSign(high: number, low: number): number {
  if (high === 0x7fffffff && low === 0xffffffff) return 1;
  return high === -0x80000000 && low === 0 ? -1 : 0;
}

/** Holds the output of `formatTimestamp` until its next call. */
export const TIMESTAMP_TEXT = sourceOf(Buffer.alloc(32));

const text = TIMESTAMP_TEXT.bytes;
const [ZERO, HYPHEN, COLON, POINT, LETTER_T] = [0x30, 0x2d, 0x3a, 0x2e, 0x54];

/**
 * Formats a count of microseconds since 2000 exactly as `isoTimestamp` would, and returns the
 * length of the text. `Date` would drop the microseconds and allocate a string.
 */
export function formatTimestamp(view: DataView, at: number): number {
  const high = view.getInt32(at);
  const low = view.getUint32(at + 4);
  const infinite = infiniteSign(high, low);
  if (infinite !== 0) return text.write(infinite > 0 ? 'infinity' : '-infinity');

  // 2^32 microseconds are 4294 s and 967296 microseconds. Split like this, doubles stay exact.
  const rest = high * 967_296 + low;
  const carry = Math.floor(rest / 1e6);
  const seconds = high * 4294 + carry;
  const days = Math.floor(seconds / 86_400);
  const time = (seconds - days * 86_400) | 0;

  let end = putDate(days | 0);
  end = putPair(LETTER_T, (time / 3600) | 0, end);
  end = putPair(COLON, ((time / 60) | 0) % 60, end);
  end = putPair(COLON, time % 60, end);
  return putFraction((rest - carry * 1e6) | 0, end);
}

const DAYS_IN_400_YEARS = 146_097;

/** Writes the date. Years are counted from 1 March, so that a leap day is the last of its year. */
function putDate(daysFrom2000: number): number {
  const days = daysFrom2000 - 60;
  const era = Math.floor(days / DAYS_IN_400_YEARS) | 0;
  const dayOfEra = days - era * DAYS_IN_400_YEARS;
  const leapDays = ((dayOfEra / 1460) | 0) - ((dayOfEra / 36_524) | 0) + ((dayOfEra / 146_096) | 0);
  const yearOfEra = ((dayOfEra - leapDays) / 365) | 0;
  const dayOfYear = dayOfEra - 365 * yearOfEra - (yearOfEra >> 2) + ((yearOfEra / 100) | 0);
  const fromMarch = ((5 * dayOfYear + 2) / 153) | 0;
  const day = dayOfYear - (((153 * fromMarch + 2) / 5) | 0) + 1;
  const year = 2000 + era * 400 + yearOfEra + (fromMarch >= 10 ? 1 : 0);
  return putPair(HYPHEN, day, putPair(HYPHEN, ((fromMarch + 2) % 12) + 1, putYear(year)));
}

function putYear(year: number): number {
  if (year < 0 || year > 9999) return text.write(isoYear(year));
  return putTwoDigits(year % 100, putTwoDigits((year / 100) | 0, 0));
}

function putPair(separator: number, value: number, at: number): number {
  text[at] = separator;
  return putTwoDigits(value, at + 1);
}

function putTwoDigits(value: number, at: number): number {
  text[at] = ZERO + ((value / 10) | 0);
  text[at + 1] = ZERO + (value % 10);
  return at + 2;
}

function putFraction(microseconds: number, at: number): number {
  if (microseconds === 0) return at;
  let end = putPair(POINT, (microseconds / 10_000) | 0, at);
  end = putTwoDigits(((microseconds / 100) | 0) % 100, end);
  end = putTwoDigits(microseconds % 100, end);
  while (text[end - 1] === ZERO) end--;
  return end;
}
