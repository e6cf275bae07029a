/**
 * Parses and prints spatial MOCs in the ASCII form of MOC 2.0. `tapwell.read_moc` and
 * `tapwell.write_moc` do the same in the database.
 */

import { invalidGeometry } from './shape.js';

/** A run of cells of order 29. The end is excluded. */
export type CellRange = readonly [start: bigint, end: bigint];

export interface Moc {
  /** The resolution, which may be finer than any of the cells. */
  readonly order: number;
  /** These ascend, and neither overlap nor touch. */
  readonly ranges: readonly CellRange[];
}

export const MAX_ORDER = 29;
const MAX_MOC_LENGTH = 10_000_000;

const WORD = /^(?:(\d{1,9})\/)?(?:(\d{1,19})(?:-(\d{1,19}))?)?$/;
const EXAMPLE = "A MOC is written as in '1/1 2 4 2/12-14'.";

/** Tests whether a column or value holds MOCs, by DALI's xtype. */
export function hasMocXtype({ xtype }: { readonly xtype?: string | null }): boolean {
  return xtype?.toLowerCase() === 'moc';
}

function shiftOf(order: number): bigint {
  return BigInt(2 * (MAX_ORDER - order));
}

/** Accepts the commas of MOC 1.0, and cells that overlap or come in any order. */
export function readMoc(text: string): Moc {
  if (text.length > MAX_MOC_LENGTH) {
    throw invalidGeometry(`A MOC may have at most ${MAX_MOC_LENGTH} characters`);
  }
  const ranges: CellRange[] = [];
  let order: number | undefined;
  let deepest = 0;
  for (const word of text.replace(/^[ \t\r\n]*s/, '').match(/[^ ,\t\r\n]+/g) ?? []) {
    const [isValid, stated, first, last = first] = WORD.exec(word) ?? [];
    if (stated !== undefined) order = Number(stated);
    if (!isValid || order === undefined) {
      const expected = order === undefined ? 'an order and a slash' : 'a cell or an order';
      const hint = /^t\d/.test(word) ? 'MOCs of time are not supported.' : EXAMPLE;
      throw invalidGeometry(
        `The MOC has \`${word.slice(0, 40)}\` where ${expected} should be`,
        hint,
      );
    }
    deepest = Math.max(deepest, checkOrder(order));
    if (first !== undefined) ranges.push(rangeOf(order, BigInt(first), BigInt(last!)));
  }
  if (order === undefined) throw invalidGeometry('The MOC is blank', "An empty MOC is '0/'.");
  return { order: deepest, ranges: merged(ranges) };
}

export function checkOrder(order: number): number {
  if (order >= 0 && order <= MAX_ORDER) return order;
  throw invalidGeometry(`The HEALPix order ${order} is outside 0 to ${MAX_ORDER}`);
}

function rangeOf(order: number, first: bigint, last: bigint): CellRange {
  if (first > last) throw invalidGeometry(`The MOC's range ${first}-${last} runs backwards`);
  if (last >= 12n << BigInt(2 * order)) {
    throw invalidGeometry(`There is no HEALPix cell ${last} at order ${order}`);
  }
  return [first << shiftOf(order), (last + 1n) << shiftOf(order)];
}

function merged(ranges: CellRange[]): CellRange[] {
  const result: [bigint, bigint][] = [];
  for (const [start, end] of ranges.sort(([a], [b]) => (a < b ? -1 : +(a > b)))) {
    const last = result.at(-1);
    if (last === undefined || start > last[1]) result.push([start, end]);
    else if (end > last[1]) last[1] = end;
  }
  return result;
}

export function mocOfCells(order: number, cells: Iterable<number>): Moc {
  const ranges = Array.from(cells, (cell) => rangeOf(order, BigInt(cell), BigInt(cell)));
  return { order, ranges: merged(ranges) };
}

export function unionOf(mocs: readonly Moc[]): Moc {
  const order = mocs.reduce((deepest, moc) => Math.max(deepest, moc.order), 0);
  return { order, ranges: merged(mocs.flatMap(({ ranges }) => ranges)) };
}

/** Returns the MOC of the cells of `order` that a MOC reaches into. */
export function degrade({ ranges }: Moc, order: number): Moc {
  const shift = shiftOf(order);
  const widened = ranges.map(([start, end]) => rangeOf(order, start >> shift, (end - 1n) >> shift));
  return { order, ranges: merged(widened) };
}

/** Returns the finest MOC of at most `most` cells, which must be 12 or more, that holds a MOC. */
export function coarsened(moc: Moc, most: number, finestOrder: number): Moc {
  const coarse = degrade(moc, Math.min(moc.order, finestOrder));
  const cells = cellsOf(coarse);
  for (let i = 0; i <= most; i++) if (cells.next().done) return coarse;
  return coarsened(coarse, most, coarse.order - 1);
}

export function skyFractionOf({ ranges }: Moc): number {
  const cells = ranges.reduce((sum, [start, end]) => sum + end - start, 0n);
  return Number(cells) / (12 * 4 ** MAX_ORDER);
}

/** Says how much of the sky a MOC holds, such as `12.5%` or `all`. */
export function describeShare(moc: Moc): string {
  const percent = 100 * skyFractionOf(moc);
  // Rounding must not make a nearly full sky look whole.
  return percent === 100 ? 'all' : `${Math.min(99.9, Number(percent.toPrecision(3)))}%`;
}

/** Splits a MOC into the largest cells that it holds. Each run is of one order, and includes its last. */
function* runsOf({ ranges }: Moc): Generator<[order: number, first: bigint, last: bigint]> {
  for (const range of ranges) {
    let [start, end] = range;
    // Each step takes the cells at both ends that do not fill a cell of the next lower order.
    for (let order = MAX_ORDER; start < end; order--) {
      const [low, high] = [(start + 3n) >> 2n, end >> 2n];
      if (order === 0 || low >= high) {
        yield [order, start, end - 1n];
        break;
      }
      if (start < low << 2n) yield [order, start, (low << 2n) - 1n];
      if (high << 2n < end) yield [order, high << 2n, end - 1n];
      [start, end] = [low, high];
    }
  }
}

/** Lists the largest cells that a MOC holds. Its order must be at most 24. */
export function* cellsOf(moc: Moc): Generator<[order: number, cell: number]> {
  for (const [order, first, last] of runsOf(moc)) {
    for (let cell = Number(first); cell <= last; cell++) yield [order, cell];
  }
}

/** Prints the canonical form, in which equal MOCs of one order have equal text. */
export function printMoc(moc: Moc): string {
  const words = Array.from({ length: moc.order + 1 }, (): string[] => []);
  for (const [order, first, last] of runsOf(moc)) {
    words[order]!.push(first === last ? `${first}` : `${first}-${last}`);
  }
  const groups = words.map((cells, order) => `${order}/${cells.join(' ')}`);
  return groups.filter((_, order) => words[order]!.length > 0 || order === moc.order).join(' ');
}
