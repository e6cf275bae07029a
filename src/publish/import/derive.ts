/**
 * Computes a position in ICRS degrees for each imported row, when the file gives it as text, in
 * another unit, in several parts or in another frame.
 */
import { COPY_NULL, mapRows } from '../../formats/read/copy-text.js';
import { quoted } from '../../formats/read/errors.js';
import type { CopyChunk } from '../../formats/read/reader.js';
import { isMissing } from '../../formats/read/text/words.js';
import { unescapeCopy } from '../../formats/write/text-values.js';
import { type Axis, degreesIn, isDms, looksLikeDms, parseAngle } from '../../model/angles.js';
import type { ListedColumn } from '../../model/columns.js';
import { type AngleSource, AXES, isNumber, type PositionSource } from '../../model/positions.js';
import { dbNameOf } from '../../model/table.js';
import { conversionToIcrs, toIcrs } from '../../region/to-icrs.js';

/** Returns degrees, undefined if the row has no angle, or NaN if it has something else. */
type AngleReader = (cells: readonly string[]) => number | undefined;

/** Describes one derived column, and counts what happens while it is filled. */
export class Derivation {
  converted = 0;
  failed = 0;
  firstFailure: string | undefined;
  /** Counts right ascensions that were read as hours, although they look like degrees. */
  likeDms = 0;
  /** Counts declinations of 0 degrees whose sign may have been lost, and those that kept one. */
  readonly zeroDegrees = { unsigned: 0, signed: 0 };

  constructor(
    readonly axis: Axis,
    readonly source: PositionSource<ListedColumn>,
    readonly column: ListedColumn,
  ) {}

  /** A change of frame needs both angles. */
  get axesRead(): readonly Axis[] {
    return this.source.frame ? AXES : [this.axis];
  }

  get sourceColumns(): ListedColumn[] {
    return this.axesRead.flatMap((axis) => this.source[axis].map(({ column }) => column));
  }

  /** Returns the function that computes this column's cell from a row of `columns`. */
  calculator(input: string, columns: readonly ListedColumn[]) {
    const names = columns.map(dbNameOf);
    const placeOf = (column: ListedColumn) => names.indexOf(dbNameOf(column));
    const [first, second] = this.axesRead.map((axis) => this.reader(axis, placeOf));
    const conversion = this.source.frame && conversionToIcrs(this.source.frame)!;
    return (cells: readonly string[], row: number): string => {
      let degrees = first!(cells);
      if (conversion && degrees !== undefined) {
        const lat = second!(cells);
        if (lat === undefined) return COPY_NULL;
        const moved = toIcrs(conversion, { lon: degrees, lat: Math.abs(lat) <= 90 ? lat : NaN });
        degrees = Math.abs(degrees) > 360 ? NaN : this.axis === 'ra' ? moved.lon : moved.lat;
      }
      if (degrees === undefined) return COPY_NULL;
      if (!Number.isNaN(degrees)) return (this.converted++, String(degrees));
      this.failed++;
      this.firstFailure ??= `${this.show(cells, placeOf)} in row ${row} of ${input}`;
      return COPY_NULL;
    };
  }

  private reader(axis: Axis, placeOf: (column: ListedColumn) => number): AngleReader {
    const parts = this.source[axis];
    if (parts.length > 1) return this.splitReader(axis, parts, placeOf);
    const { column } = parts[0]!;
    const [place, factor, dms] = [placeOf(column), degreesIn(column), isDms(column)];
    const numeric = isNumber(column);
    return (cells) => {
      const cell = cells[place] ?? COPY_NULL;
      if (cell === COPY_NULL) return undefined;
      if (numeric) return Number(cell) * factor!;
      const text = unescapeCopy(cell);
      if (axis === 'ra' && !dms && looksLikeDms(text)) this.likeDms++;
      return parseAngle(text, axis, dms, factor) ?? (isMissing(text.trim()) ? undefined : NaN);
    };
  }

  /** Catalogues leave the seconds, or the minutes too, blank where a position is less precise. */
  private splitReader(
    axis: Axis,
    parts: readonly AngleSource<ListedColumn>[],
    placeOf: (column: ListedColumn) => number,
  ): AngleReader {
    const places = parts.map(({ column }) => placeOf(column));
    const sizes = parts.map(({ arcseconds }) => arcseconds!);
    const canLoseSign = axis === 'dec' && !sizes.includes(0);
    return (cells) => {
      let [arcseconds, negative] = [0, false];
      for (let at = 0; at < places.length; at++) {
        const cell = (cells[places[at]!] ?? COPY_NULL).trim().replace(/^[−–]/, '-');
        if (sizes[at] === 0) {
          if (/^(-1?|S)$/i.test(cell)) negative = true;
          else if (!/^(\+?1|\+|N|\\N|)$/i.test(cell)) return NaN;
          continue;
        }
        const value = cell === '' ? NaN : Number(cell);
        if (Number.isNaN(value)) {
          if (cell !== COPY_NULL && cell !== '' && !isMissing(cell)) return NaN;
          if (at === 0) return undefined;
          continue;
        }
        // The text is tested, because the number -0 is not below zero.
        negative ||= cell.startsWith('-');
        const size = Math.abs(value) * sizes[at]!;
        if (at > 0 && size > sizes[0]! / 60 ** (at - 1)) return NaN;
        arcseconds += size;
      }
      const degrees = arcseconds / 3600;
      if (canLoseSign && degrees < 1) this.zeroDegrees[negative ? 'signed' : 'unsigned']++;
      if (degrees > (axis === 'ra' ? 360 : 90)) return NaN;
      return negative ? -degrees : degrees;
    };
  }

  private show(cells: readonly string[], placeOf: (column: ListedColumn) => number): string {
    const shown = this.sourceColumns.flatMap((column) => cells[placeOf(column)] ?? []);
    const present = shown.filter((cell) => cell !== COPY_NULL);
    return quoted(present.map(unescapeCopy).join(' '));
  }
}

/** Adds a cell for each derivation to rows that hold `columns`. */
export function withDerivedCells(
  chunks: AsyncIterable<CopyChunk>,
  input: string,
  columns: readonly ListedColumn[],
  derivations: readonly Derivation[],
): AsyncIterable<CopyChunk> {
  if (derivations.length === 0) return chunks;
  const calculators = derivations.map((derivation) => derivation.calculator(input, columns));
  let row = 0;
  return mapRows(chunks, (cells) => {
    row++;
    for (const calculate of calculators) cells.push(calculate(cells, row));
    return cells;
  });
}
