/** Shows the sky plot, and handles its column menus, zooming and panning. */
import { counted, grouped } from '../../../../base/words.js';
import { button, emptyState, fill, h } from '../dom.js';
import type { Result } from '../result/read.js';
import { Figure, type Point, seriesMenu } from './figure.js';
import { degrees } from './graticule.js';
import { type Field, fieldAround, type Offset, positionAt, wrapped } from './projection.js';
import { findPosition, inDegrees, type Series, seriesOf } from './series.js';
import { drawField, drawWholeSky, type SkyData } from './sky-views.js';

/** Positions that spread further than this are first shown on the whole sky. */
const WIDEST_RADIUS = 60;
const NARROWEST_RADIUS = 1e-7;
const KEY_STEPS: Readonly<Record<string, Offset>> = {
  ArrowLeft: [-1, 0],
  ArrowRight: [1, 0],
  ArrowUp: [0, 1],
  ArrowDown: [0, -1],
};

export function showSky(panel: HTMLElement, result: Result): void {
  const all = seriesOf(result).filter(({ kind }) => kind !== 'time');
  if (all.length < 2) return fill(panel, emptyState('This result has no positions.'));
  const [ra, dec] = findPosition(all) ?? [];
  const menus = [
    seriesMenu('Longitude', all, ra, 'Choose…'),
    seriesMenu('Latitude', all, dec, 'Choose…'),
  ];
  const plot = new SkyPlot(result);
  const load = () => plot.load(menus[0]!.series(), menus[1]!.series());
  fill(
    panel,
    h(
      'div',
      { className: 'bar actions' },
      h('div', { className: 'group', onchange: load }, ...menus.map(({ label }) => label)),
      zoomButtons(plot),
    ),
    plot.figure.element,
  );
  load();
}

/** Plots a result whose two columns are a longitude and a latitude in degrees. */
export function showPositions(panel: HTMLElement, result: Result): void {
  const [lon, lat] = seriesOf(result).map((series) => ({ ...series, unit: 'deg' }));
  const plot = new SkyPlot(result);
  fill(panel, h('div', { className: 'bar' }, zoomButtons(plot)), plot.figure.element);
  plot.load(lon, lat);
}

function zoomButtons(plot: SkyPlot): HTMLElement {
  return h(
    'div',
    { className: 'group' },
    button('Whole sky', () => plot.show(undefined)),
    button('Fit', () => plot.show(plot.fitted)),
    button('+', () => plot.zoom(1 / 2), 'Zoom in'),
    button('−', () => plot.zoom(2), 'Zoom out'),
  );
}

class SkyPlot {
  readonly figure: Figure;
  fitted: Field | undefined;
  #data: SkyData | undefined;
  /** Undefined when the whole sky is shown. */
  #field: Field | undefined;
  #pixelsPerDegree = 1;

  constructor(result: Result) {
    this.figure = new Figure(result, (size) => this.#paint(size));
    const { canvas } = this.figure;
    canvas.tabIndex = 0;
    canvas.onkeydown = (event) => this.#onKey(event);
    canvas.onpointermove = ({ buttons, movementX, movementY }) => {
      if (buttons !== 1) return;
      this.#move([-movementX / this.#pixelsPerDegree, movementY / this.#pixelsPerDegree]);
    };
  }

  load(lon: Series | undefined, lat: Series | undefined): void {
    this.#data = lon && lat && dataOf(lon, lat);
    const positions = this.#data?.positions.filter((position) => position !== undefined) ?? [];
    this.fitted = positions.length > 0 ? fieldAround(positions) : undefined;
    this.show(this.fitted && this.fitted.radius <= WIDEST_RADIUS ? this.fitted : undefined);
  }

  show(field: Field | undefined): void {
    this.#field = field;
    this.figure.canvas.classList.toggle('movable', field !== undefined);
    this.figure.draw();
  }

  zoom(factor: number): void {
    const { centre, radius } = this.#field ?? {
      centre: this.fitted?.centre ?? [180, 0],
      radius: 2 * WIDEST_RADIUS,
    };
    const next = Math.max(NARROWEST_RADIUS, radius * factor);
    this.show(factor > 1 && next > 1.5 * WIDEST_RADIUS ? undefined : { centre, radius: next });
  }

  #move(offset: Offset): void {
    if (this.#field) this.show({ ...this.#field, centre: positionAt(this.#field.centre, offset) });
  }

  #onKey(event: KeyboardEvent): void {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const step = KEY_STEPS[event.key];
    if (event.key === '+' || event.key === '-') this.zoom(event.key === '+' ? 1 / 2 : 2);
    if (step === undefined || this.#field === undefined) return;
    event.preventDefault();
    const length = this.#field.radius / 4;
    this.#move([step[0] * length, step[1] * length]);
  }

  #paint(size: Point): string {
    const [data, field] = [this.#data, this.#field];
    if (data === undefined) return 'No position columns were recognised; choose two.';
    if (field) this.#pixelsPerDegree = drawField(this.figure, size, data, field);
    else drawWholeSky(this.figure, size, data);

    const missing = data.positions.filter((position) => position === undefined).length;
    const count = counted(data.positions.length - missing, 'position');
    const view = field
      ? `centred on ${field.centre.map((angle) => degrees(Number(angle.toFixed(5)))).join(', ')}`
      : `on the whole sky: ${data.titles[0]} grows to the left, ${data.titles[1]} upward`;
    return `${count} ${view}${missing > 0 ? `; ${grouped(missing)} without a valid one` : ''}.`;
  }
}

function dataOf(lon: Series, lat: Series): SkyData {
  const lats = inDegrees(lat);
  return {
    titles: [`${lon.name} (deg)`, `${lat.name} (deg)`],
    positions: Array.from(inDegrees(lon), (value, row) =>
      Number.isFinite(value) && Math.abs(lats[row]!) <= 90
        ? [wrapped(value), lats[row]!]
        : undefined,
    ),
  };
}
