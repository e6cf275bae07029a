/** Reads a result's circles, polygons, regions and MOCs, for the sky plot to draw. */
import { boundingCircle } from '../../../../region/bounds.js';
import { type Frame, frameOfField, rotate, rotationBetween } from '../../../../region/frames.js';
import { circleAroundCell } from '../../../../region/healpix.js';
import {
  cellsOf,
  coarsened,
  hasMocXtype,
  type Moc,
  readMoc,
  unionOf,
} from '../../../../region/moc.js';
import { readStoredRegion } from '../../../../region/read-region.js';
import { type Circle, isShape, type Region, type Shape } from '../../../../region/shape.js';
import type { Cell, Result, ResultColumn } from '../result/read.js';

export interface Footprint {
  readonly region: Region;
  /** The shapes that the region is made of, each with a circle that holds it. */
  readonly parts: readonly { readonly shape: Shape; readonly bounds: Circle }[];
}

export interface Footprints {
  /** Each row's footprint, in the frame of the plot. */
  readonly rows: readonly (Footprint | undefined)[];
  /** All the rows' MOCs together, which stay in their own frame. */
  readonly shaded?: ShadedMoc;
  readonly count: number;
  readonly unreadable: number;
}

export interface ShadedMoc {
  readonly moc: Moc;
  readonly frame: Frame;
}

export interface FootprintColumn {
  readonly name: string;
  /** The frame that the column's metadata state. */
  readonly frame: Frame;
  readonly read: (frame: Frame) => Footprints;
}

const SHAPES_XTYPE = /^((adql|stc):|multi)?(circle|polygon|region|shape)$/i;

export function footprintColumnsOf({ columns, rows }: Result): FootprintColumn[] {
  return columns.flatMap((column, index) => {
    const isRegion = column.name.toLowerCase() === 's_region' && /char$/i.test(column.datatype);
    if (!isRegion && !SHAPES_XTYPE.test(column.xtype ?? '') && !hasMocXtype(column)) return [];
    const own = frameOfField({ ucd: column.ucd ?? undefined }) ?? 'ICRS';
    const read = (frame: Frame) =>
      readFootprints(
        column,
        rows.map((row) => row[index]!),
        own,
        frame,
      );
    return { name: column.name, frame: own, read };
  });
}

function readFootprints(
  column: ResultColumn,
  cells: readonly Cell[],
  own: Frame,
  frame: Frame,
): Footprints {
  const mocs: Moc[] = [];
  let [count, unreadable] = [0, 0];
  const rows = cells.map((cell) => {
    const text = textOf(cell, column).trim();
    if (text === '') return undefined;
    try {
      const footprint = hasMocXtype(column)
        ? void mocs.push(readMoc(text))
        : footprintOf(text, own, frame);
      count++;
      return footprint;
    } catch {
      unreadable++;
      return undefined;
    }
  });
  const shaded = mocs.length > 0 ? { moc: unionOf(mocs), frame: own } : undefined;
  return { rows, shaded, count, unreadable };
}

/** Writes a cell as STC-S. An array may hold several shapes, as rows or with NaNs between them. */
function textOf(cell: Cell, column: ResultColumn): string {
  if (cell === null || typeof cell !== 'object') return String(cell ?? '');
  if (/char$/i.test(column.datatype)) return cell.join(' ');
  const isCircle = /circle/i.test(column.xtype!);
  const isRowEach = typeof cell[0] === 'object' && (cell[0]?.length ?? 0) > 2;
  const numbers = (isRowEach ? cell : [cell]).map((part) => String(part).replaceAll(',', ' '));
  const shapes = numbers.flatMap((part) =>
    isCircle ? (part.match(/\S+ \S+ \S+/g) ?? []) : part.split('NaN'),
  );
  const valid = shapes.filter((shape) => shape.trim() !== '' && !shape.includes('NaN'));
  return valid.map((shape) => `${isCircle ? 'CIRCLE' : 'POLYGON'} ${shape}`).join(' ');
}

function footprintOf(text: string, own: Frame, frame: Frame): Footprint {
  const read = readStoredRegion(text, own)!;
  const region = rotate(read.region, rotationBetween(read.frame, frame));
  return {
    region,
    parts: shapesOf(region).map((shape) => ({ shape, bounds: boundingCircle(shape) })),
  };
}

function shapesOf(region: Region): Shape[] {
  if (isShape(region)) return [region];
  return region.kind === 'not' ? shapesOf(region.operand) : region.operands.flatMap(shapesOf);
}

/** Returns circles in `frame` that together hold a MOC, for the plot to fit. */
export function circlesAround({ moc, frame: own }: ShadedMoc, frame: Frame): Circle[] {
  const rotation = rotationBetween(own, frame);
  const cells = cellsOf(coarsened(moc, 200, 24));
  return Array.from(cells, (cell) => rotate(circleAroundCell(...cell), rotation) as Circle);
}
