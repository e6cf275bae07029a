/** Writes the conditions that a footprint index can answer. An exact test must follow them. */
import { join, type Sql, sql, text } from '../../../base/sql.js';
import { boundingCircle, type Extent, extentOf } from '../../../region/bounds.js';
import { frameOfField, rotate, rotationBetween } from '../../../region/frames.js';
import { FOOTPRINT_FRAMES, footprintKey, partSize, PLANE_SPACING } from '../../footprint-key.js';
import type { Target } from '../../geometry-nodes.js';
import type { IndexWriter } from './index-sql.js';
import { footprintOriginOf } from './united.js';
import { frameSql } from './values.js';

export function footprintSearch({ columns: [value], frame }: Target, stored: Sql): IndexWriter {
  const { column } = footprintOriginOf(value!)!;
  const key = footprintKey(column, stored);
  const assumed = frameOfField(value!.type);
  const isText = partSize(column) === undefined;
  return {
    shape(shape) {
      const boxes = [assumed, ...(isText ? FOOTPRINT_FRAMES : [])].flatMap((plane, i) => {
        const rotation = rotationBetween(frame, plane);
        // The bounds of a compound region are too slow to compute for each of the rarer frames.
        const moved = rotate(rotation && i > 0 ? boundingCircle(shape) : shape, rotation);
        return boxesOf(extentOf(moved), i * PLANE_SPACING);
      });
      return sql`${key} && ANY (${text(`{${boxes.join(';')}}`)}::box[])`;
    },
    circle({ array }) {
      const frames = join([frame, assumed].map(frameSql));
      const boxes = sql`tapwell.search_boxes(${array}, ${frames}, ${isText ? sql`TRUE` : sql`FALSE`})`;
      return sql`${key} && ANY (${boxes})`;
    },
  };
}

function boxesOf({ south, north, longitudes }: Extent, offset: number): string[] {
  const box = (west: number, east: number) =>
    `(${west},${south + offset}),(${east},${north + offset})`;
  const { west, east } = longitudes ?? { west: 0, east: 360 };
  return west <= east ? [box(west, east)] : [box(west, 360), box(0, east)];
}
