/**
 * Provides the canvas that plots draw on. It redraws when its size or the colour scheme changes,
 * and describes the row under the pointer.
 */
import { fill, h, note } from '../dom.js';
import { cellText, type Result } from '../result/read.js';

export type Point = readonly [x: number, y: number];

export interface Box {
  readonly left: number;
  readonly top: number;
  readonly right: number;
  readonly bottom: number;
}

type Colour = 'text' | 'muted' | 'line' | 'accent' | 'surface' | 'good';

export const SHADE_PIXELS = 2;
const PICK_PIXELS = 10;
const NAMED_COLUMNS = 6;

const figures = new WeakMap<Element, Figure>();
matchMedia('(prefers-color-scheme: dark)').onchange = () => {
  for (const canvas of document.querySelectorAll('canvas')) figures.get(canvas)?.draw();
};

export class Figure {
  readonly canvas = h('canvas', { role: 'img' });
  readonly element: HTMLElement;
  readonly #context = this.canvas.getContext('2d')!;
  readonly #caption = h('span');
  readonly #paint: (size: Point) => string;
  #points: (Point | undefined)[] = [];
  #labels: Box[] = [];

  /** `paint` draws the whole figure, and returns its caption. */
  constructor(result: Result, paint: (size: Point) => string) {
    this.#paint = paint;
    const picked = h('span', { className: 'picked' });
    const caption = h('figcaption', {}, note(this.#caption, picked));
    this.element = h('figure', {}, h('div', { className: 'canvas' }, this.canvas), caption);
    const pick = ({ offsetX, offsetY }: PointerEvent) =>
      fill(picked, describeRow(result, this.#nearest([offsetX, offsetY])));
    this.canvas.addEventListener('pointermove', pick);
    this.canvas.addEventListener('pointerdown', pick);
    figures.set(this.canvas, this);
    new ResizeObserver(() => this.draw()).observe(this.canvas);
  }

  draw(): void {
    const { clientWidth: width, clientHeight: height } = this.canvas;
    if (width === 0) return;
    this.canvas.width = width * devicePixelRatio;
    this.canvas.height = height * devicePixelRatio;
    this.#context.scale(devicePixelRatio, devicePixelRatio);
    this.#context.font = `12px ${getComputedStyle(this.canvas).fontFamily}`;
    this.#context.textBaseline = 'middle';
    [this.#points, this.#labels] = [[], []];
    this.canvas.ariaLabel = this.#paint([width, height]);
    fill(this.#caption, this.canvas.ariaLabel);
  }

  within({ left, top, right, bottom }: Box, paint: () => void): void {
    this.#context.save();
    this.#context.beginPath();
    this.#context.rect(left, top, right - left, bottom - top);
    this.#context.clip();
    paint();
    this.#context.restore();
  }

  /** Draws a line through the points. An undefined point leaves a gap. */
  line(points: readonly (Point | undefined)[], colour: Colour): void {
    this.#context.strokeStyle = this.#colour(colour);
    this.#context.beginPath();
    for (const [i, point] of points.entries()) {
      if (point) this.#context[points[i - 1] ? 'lineTo' : 'moveTo'](...point);
    }
    this.#context.stroke();
  }

  /** Tints the part of a box where `isShaded` holds. It is tested once for each few pixels. */
  shade({ left, top, right, bottom }: Box, isShaded: (point: Point) => boolean): void {
    const context = this.#context;
    context.beginPath();
    for (let y = Math.floor(top); y < bottom; y += SHADE_PIXELS) {
      let start: number | undefined;
      for (let x = Math.floor(left); x < right + SHADE_PIXELS; x += SHADE_PIXELS) {
        if (x < right && isShaded([x + SHADE_PIXELS / 2, y + SHADE_PIXELS / 2])) {
          start ??= x;
        } else if (start !== undefined) {
          context.rect(start, y, x - start, SHADE_PIXELS);
          start = undefined;
        }
      }
    }
    context.fillStyle = this.#colour('good');
    context.globalAlpha = 0.35;
    context.fill();
    context.globalAlpha = 1;
  }

  /** Draws the box's outline and the titles of its two axes. */
  frame({ left, top, right, bottom }: Box, xTitle: string, yTitle: string): void {
    const context = this.#context;
    context.strokeStyle = this.#colour('muted');
    context.strokeRect(left + 0.5, top + 0.5, right - left, bottom - top);
    context.fillStyle = this.#colour('text');
    context.textAlign = 'center';
    context.fillText(xTitle, (left + right) / 2, bottom + 34, right - left);
    context.save();
    context.rotate(-Math.PI / 2);
    context.fillText(yTitle, -(top + bottom) / 2, 10, bottom - top);
    context.restore();
  }

  /** Draws a bar between two opposite corners, leaving a one-pixel gap before the next. */
  bar([x1, y1]: Point, [x2, y2]: Point): void {
    const [left, right] = [Math.round(Math.min(x1, x2)), Math.round(Math.max(x1, x2))];
    this.#context.fillStyle = this.#colour('accent');
    this.#context.fillRect(left, y1, Math.max(1, right - left - 1), y2 - y1);
  }

  /** Draws a dot for each row that has a point. The more dots there are, the smaller they are. */
  dots(points: (Point | undefined)[]): void {
    const context = this.#context;
    const count = points.filter(Boolean).length;
    const radius = Math.max(0.9, Math.min(3.5, 9 / count ** 0.23));
    this.#points = points;
    context.fillStyle = this.#colour('accent');
    context.globalAlpha = count > 1000 ? 0.6 : 0.85;
    for (const point of points) {
      if (point === undefined) continue;
      if (radius < 1) {
        context.fillRect(point[0] - radius, point[1] - radius, 2 * radius, 2 * radius);
      } else {
        context.beginPath();
        context.arc(...point, radius, 0, 2 * Math.PI);
        context.fill();
      }
    }
    context.globalAlpha = 1;
  }

  /** Draws a label, unless it would touch an earlier one or cross the canvas's edge. */
  label(text: string, [x, y]: Point, align: 'center' | 'right'): void {
    const width = this.widthOf(text);
    const left = x - (align === 'center' ? width / 2 : width);
    const box = { left: left - 4, right: left + width + 4, top: y - 7, bottom: y + 7 };
    const touches = (other: Box) =>
      box.left < other.right &&
      other.left < box.right &&
      box.top < other.bottom &&
      other.top < box.bottom;
    if (left < 0 || left + width > this.canvas.clientWidth || this.#labels.some(touches)) return;
    this.#labels.push(box);
    const context = this.#context;
    context.textAlign = 'left';
    context.strokeStyle = this.#colour('surface');
    context.lineWidth = 4;
    context.lineJoin = 'round';
    context.strokeText(text, left, y);
    context.lineWidth = 1;
    context.fillStyle = this.#colour('muted');
    context.fillText(text, left, y);
  }

  widthOf(text: string): number {
    return this.#context.measureText(text).width;
  }

  #colour(name: Colour): string {
    return getComputedStyle(this.canvas).getPropertyValue(`--${name}`);
  }

  #nearest([x, y]: Point): number | undefined {
    let nearest: number | undefined;
    let least = PICK_PIXELS;
    for (const [row, point] of this.#points.entries()) {
      const distance = point ? Math.hypot(point[0] - x, point[1] - y) : Infinity;
      if (distance < least) [nearest, least] = [row, distance];
    }
    return nearest;
  }
}

/** Builds a labelled menu of columns. `none` is the text of a first entry that selects nothing. */
export function seriesMenu<Item extends { readonly name: string }>(
  label: string,
  all: readonly Item[],
  chosen: Item | undefined,
  none?: string,
) {
  const choices: readonly (Item | undefined)[] = none === undefined ? all : [undefined, ...all];
  const options = choices.map((series) => h('option', {}, series?.name ?? none));
  const select = h('select', { ariaLabel: label }, ...options);
  select.selectedIndex = choices.indexOf(chosen);
  return { label: h('label', {}, label, select), series: () => choices[select.selectedIndex] };
}

function describeRow({ columns, rows }: Result, row: number | undefined): string | undefined {
  if (row === undefined) return undefined;
  const cells = rows[row]!.slice(0, NAMED_COLUMNS);
  return cells.map((cell, i) => `${columns[i]!.name} ${cellText(cell).slice(0, 40)}`).join(' · ');
}
