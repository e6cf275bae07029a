/** Draws positions and footprints on the whole sky, or in a field of it. */
import type { Frame } from '../../../../region/frames.js';
import { type Box, type Figure, type Point, SHADE_PIXELS } from './figure.js';
import type { Footprints } from './footprints.js';
import { graticuleOf } from './graticule.js';
import { outlineOf, shadingOf } from './outlines.js';
import {
  azimuthal,
  type Field,
  fromHammer,
  hammer,
  type Position,
  positionAt,
} from './projection.js';

export interface SkyData {
  /** Each row's position, with a longitude from 0 to 360. */
  readonly positions: readonly (Position | undefined)[];
  /** Whether the positions only mark the footprints. */
  readonly isOfCentres?: boolean;
  readonly titles: readonly [lon: string, lat: string];
  readonly footprints?: Footprints & { readonly frame: Frame };
}

/** Converts between the sky and the canvas. */
interface View {
  readonly box: Box;
  readonly pixelsPerDegree: number;
  readonly locate: (position: Position) => Point | undefined;
  readonly positionOf: (point: Point) => Position | undefined;
}

/** Lines stop at this many degrees from the centre: the projection breaks at the opposite point. */
const FURTHEST = 170;

export function drawWholeSky(figure: Figure, [width, height]: Point, data: SkyData): void {
  const scale = Math.min((width - 76) / 4, (height - 16) / 2);
  const locate = (position: Position): Point => {
    const [x, y] = hammer(position);
    return [width / 2 + x * scale, height / 2 - y * scale];
  };
  const { meridians, parallels } = graticuleOf({ centre: [180, 0], radius: 180 }, 6);
  for (const { path } of [...meridians, ...parallels]) figure.line(path.map(locate), 'line');
  for (const { path } of [meridians[0]!, meridians.at(-1)!]) figure.line(path.map(locate), 'muted');
  drawFootprints(figure, data, {
    box: { left: 0, top: 0, right: width, bottom: height },
    pixelsPerDegree: scale / 81,
    locate,
    positionOf: ([x, y]) => fromHammer([(x - width / 2) / scale, (height / 2 - y) / scale]),
  });
  figure.dots(data.positions.map((position) => position && locate(position)));

  for (const { label, path } of parallels) {
    const [x, y] = locate(path.at(-1)!);
    figure.label(label, [x - 6, y + (y - height / 2) * 0.05], 'right');
  }
  for (const { label, path } of meridians.filter((_, i) => i % 2 === 0).slice(1, -1)) {
    figure.label(label, locate([path[0]![0], 0]), 'center');
  }
}

/** Draws a zoomed field, and returns its scale in pixels per degree. */
export function drawField(
  figure: Figure,
  [width, height]: Point,
  data: SkyData,
  field: Field,
): number {
  const left =
    42 + Math.ceil(figure.widthOf('−00°') + 7 * Math.max(0, 1 - Math.log10(field.radius)));
  const box: Box = { left, top: 8, right: width - 12, bottom: height - 44 };
  const [halfWidth, halfHeight] = [(box.right - box.left) / 2, (box.bottom - box.top) / 2];
  const scale = Math.min(halfWidth, halfHeight) / (1.1 * field.radius);
  const locate = (position: Position, furthest = FURTHEST): Point | undefined => {
    const [x, y] = azimuthal(field.centre, position);
    if (Math.hypot(x, y) > furthest) return undefined;
    return [box.left + halfWidth + x * scale, box.top + halfHeight - y * scale];
  };

  const radius = Math.hypot(halfWidth, halfHeight) / scale;
  const { meridians, parallels } = graticuleOf({ ...field, radius }, (radius * scale) / 45);
  const lines = [...meridians, ...parallels].map((line) => ({
    ...line,
    isMeridian: meridians.includes(line),
    points: line.path.map((position) => locate(position)),
  }));
  figure.within(box, () => {
    for (const { points } of lines) figure.line(points, 'line');
    const positionOf = ([x, y]: Point) => {
      const offset = [
        (x - box.left - halfWidth) / scale,
        (box.top + halfHeight - y) / scale,
      ] as const;
      return Math.hypot(...offset) > FURTHEST ? undefined : positionAt(field.centre, offset);
    };
    drawFootprints(figure, data, { box, pixelsPerDegree: scale, locate, positionOf });
    const points = data.positions.map((position) => position && locate(position, 180));
    figure.dots(points.map((point) => (isIn(box, point) ? point : undefined)));
  });
  figure.frame(box, ...data.titles);
  for (const { label, points, isMeridian } of lines)
    labelLine(figure, box, label, points, isMeridian);
  return scale;
}

function drawFootprints(figure: Figure, { footprints }: SkyData, view: View): void {
  if (footprints === undefined) return;
  const { rows, shaded, frame } = footprints;
  const { box, pixelsPerDegree, locate, positionOf } = view;
  if (shaded) {
    const holds = shadingOf(shaded, frame, (1.5 * SHADE_PIXELS) / pixelsPerDegree);
    figure.shade(box, (point) => {
      const position = positionOf(point);
      return position !== undefined && holds(position);
    });
  }
  figure.line(
    rows.flatMap((row) => (row ? outlineOf(row, locate, pixelsPerDegree) : [])),
    'good',
  );
}

/**
 * Labels a grid line where it meets its axis. Near a pole many lines never do, and are labelled
 * inside the plot.
 */
function labelLine(
  figure: Figure,
  box: Box,
  label: string,
  points: readonly (Point | undefined)[],
  isMeridian: boolean,
): void {
  const edge = isMeridian
    ? crossing(points, 1, box.bottom, box)
    : crossing(points, 0, box.left, box);
  if (edge && isMeridian) return figure.label(label, [edge[0], edge[1] + 14], 'center');
  if (edge) return figure.label(label, [edge[0] - 7, edge[1]], 'right');

  const inner = {
    left: box.left + 24,
    top: box.top + 10,
    right: box.right - 24,
    bottom: box.bottom - 10,
  };
  const inside = points.filter((point) => isIn(inner, point));
  const [x, y] = [(box.left + box.right) / 2, (box.top + box.bottom) / 2];
  const merit = (point: Point) => (isMeridian ? Math.hypot(point[0] - x, point[1] - y) : -point[0]);
  const [best] = inside.sort((a, b) => merit(b) - merit(a));
  if (best) figure.label(label, best, 'center');
}

/** Returns the first point on the box's edge at which the path has the coordinate `value`. */
function crossing(path: readonly (Point | undefined)[], axis: 0 | 1, value: number, box: Box) {
  for (let i = 1; i < path.length; i++) {
    const [a, b] = [path[i - 1], path[i]];
    if (!a || !b) continue;
    const share = (value - a[axis]) / (b[axis] - a[axis]);
    const at = (each: 0 | 1) => (each === axis ? value : a[each] + share * (b[each] - a[each]));
    const point: Point = [at(0), at(1)];
    if (share >= 0 && share <= 1 && isIn(box, point)) return point;
  }
  return undefined;
}

function isIn({ left, top, right, bottom }: Box, point: Point | undefined): point is Point {
  return !!point && point[0] >= left && point[0] <= right && point[1] >= top && point[1] <= bottom;
}
