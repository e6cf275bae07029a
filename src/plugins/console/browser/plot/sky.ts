/** Shows the sky plot, and handles its column menus, zooming and panning. */
import { counted, grouped } from '../../../../base/words.js';
import { agree, type Frame, frameOfField } from '../../../../region/frames.js';
import type { Moc } from '../../../../region/moc.js';
import { isShape } from '../../../../region/shape.js';
import { button, emptyState, fill, h } from '../dom.js';
import type { Result } from '../result/read.js';
import { Figure, type Point, seriesMenu } from './figure.js';
import { circlesAround, type FootprintColumn, footprintColumnsOf } from './footprints.js';
import { degrees } from './graticule.js';
import {
  type Field,
  fieldAround,
  type Offset,
  type Position,
  positionAt,
  wrapped,
} from './projection.js';
import { findPosition, inDegrees, type Series, seriesOf } from './series.js';
import { drawField, drawWholeSky, type SkyData } from './sky-views.js';

/** Positions that spread further than this are first shown on the whole sky. */
const WIDEST_RADIUS = 60;
const NARROWEST_RADIUS = 1e-7;
/** Any other longitude that has no UCD and is recognised by its name is a right ascension. */
const LONGITUDE_NAMES: readonly (readonly [RegExp, Frame | undefined])[] = [
  [/^glon$/i, 'GALACTIC'],
  [/^elon$/i, 'ECLIPTIC'],
  [/^lon$/i, undefined],
];
const KEY_STEPS: Readonly<Record<string, Offset>> = {
  ArrowLeft: [-1, 0],
  ArrowRight: [1, 0],
  ArrowUp: [0, 1],
  ArrowDown: [0, -1],
};

export function showSky(panel: HTMLElement, result: Result): void {
  const all = seriesOf(result).filter(({ kind }) => kind !== 'time');
  const shapes = footprintColumnsOf(result);
  if (all.length < 2 && shapes.length === 0) {
    return fill(panel, emptyState('This result has no positions.'));
  }
  const [ra, dec] = findPosition(all) ?? [];
  const none = shapes.length > 0 ? 'None' : 'Choose…';
  const menus = [seriesMenu('Longitude', all, ra, none), seriesMenu('Latitude', all, dec, none)];
  const shapeMenu = seriesMenu('Footprint', shapes, shapes[0], 'None');
  const labels = [...(all.length < 2 ? [] : menus), ...(shapes.length > 0 ? [shapeMenu] : [])];
  const plot = new SkyPlot(result);
  const load = () => {
    const [lon, lat, column] = [menus[0]!.series(), menus[1]!.series(), shapeMenu.series()];
    if (!lon || !lat) return plot.load(column && dataOfShapes(column));
    // Footprints are left out where the axes are not known to be a frame of the sky.
    const frame = lon.name === `${column?.name} longitude` ? column!.frame : frameOfAxes(lon, lat);
    const footprints = column && frame ? { ...column.read(frame), frame } : undefined;
    plot.load({ ...dataOf(lon, lat), footprints });
  };
  fill(
    panel,
    h(
      'div',
      { className: 'bar actions' },
      h('div', { className: 'group', onchange: load }, ...labels.map(({ label }) => label)),
      zoomButtons(plot),
    ),
    plot.figure.element,
  );
  load();
}

/**
 * Plots a table's coverage. The result has no columns, or else a longitude and a latitude in degrees,
 * in `frame`. The MOC is in ICRS.
 */
export function showCoverage(panel: HTMLElement, result: Result, frame: Frame, moc?: Moc): void {
  const [lon, lat] = seriesOf(result).map((series) => ({ ...series, unit: 'deg' }));
  const plot = new SkyPlot(result);
  fill(panel, h('div', { className: 'bar' }, zoomButtons(plot)), plot.figure.element);
  const shaded = moc && { moc, frame: 'ICRS' };
  const footprints = shaded && { rows: [], shaded, frame, count: 0, unreadable: 0 };
  const data = lon && lat ? dataOf(lon, lat) : { titles: titlesOf(frame), positions: [] };
  plot.load({ ...data, footprints });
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

  load(data: SkyData | undefined): void {
    this.#data = data;
    const { rows = [], shaded, frame } = data?.footprints ?? {};
    const bounds = rows.flatMap((row) => row?.parts.map(({ bounds }) => bounds) ?? []);
    const circles = [...bounds, ...(shaded ? circlesAround(shaded, frame!) : [])];
    const all = [
      ...(data?.positions.filter((position) => position !== undefined) ?? []),
      ...circles.map(({ lon, lat, radius }) => [lon, lat, radius] as const),
    ];
    this.fitted = all.length > 0 ? fieldAround(all) : undefined;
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

    const { positions, footprints, isOfCentres } = data;
    const missing = isOfCentres ? 0 : positions.filter((position) => position === undefined).length;
    const counts = [
      !isOfCentres && positions.length > 0 && counted(positions.length - missing, 'position'),
      footprints?.rows.length && counted(footprints.count, 'footprint'),
    ];
    const count =
      counts.filter(Boolean).join(' and ') || (footprints?.shaded ? 'The coverage' : '0 positions');
    const view = field
      ? `centred on ${field.centre.map((angle) => degrees(Number(angle.toFixed(5)))).join(', ')}`
      : `on the whole sky: ${data.titles[0]} grows to the left, ${data.titles[1]} upward`;
    const remarks = [
      missing > 0 &&
        `${grouped(missing)} without a valid ${footprints?.rows.length ? 'position' : 'one'}`,
      footprints?.unreadable && `${counted(footprints.unreadable, 'footprint')} cannot be drawn`,
    ];
    return `${[`${count} ${view}`, ...remarks.filter(Boolean)].join('; ')}.`;
  }
}

/** Returns the frame of a longitude and a latitude that are recognised as a position. */
function frameOfAxes(lon: Series, lat: Series): Frame | undefined {
  if (findPosition([lon, lat])?.[0] !== lon) return undefined;
  const named = LONGITUDE_NAMES.find(([pattern]) => pattern.test(lon.name));
  return frameOfField(lon) ?? (named ? named[1] : 'ICRS');
}

function titlesOf(frame: Frame): SkyData['titles'] {
  return agree(frame, 'ICRS') ? ['RA (deg)', 'Dec (deg)'] : ['Longitude (deg)', 'Latitude (deg)'];
}

/** Without a position, each shape is marked by its centre, which also shows its row when pointed at. */
function dataOfShapes({ frame, read }: FootprintColumn): SkyData {
  const footprints = { ...read(frame), frame };
  const positions = footprints.rows.map((row): Position | undefined => {
    // The centre of a part need not lie in an intersection or a complement.
    const isMarked =
      row &&
      (isShape(row.region) || (row.region.kind === 'union' && isShape(row.region.operands[0]!)));
    const centre = isMarked ? row.parts[0]!.bounds : undefined;
    return centre && [centre.lon, centre.lat];
  });
  return { titles: titlesOf(frame), positions, isOfCentres: true, footprints };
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
