/** Computes the meridians and parallels that cross a field of the sky. */
import { range, ticks } from 'd3-array';
import { type Field, type Position, wrapped } from './projection.js';

export interface GridLine {
  readonly label: string;
  readonly path: readonly Position[];
}

export interface Graticule {
  readonly meridians: readonly GridLine[];
  readonly parallels: readonly GridLine[];
}

const SAMPLES = 120;
/** These steps divide the circle evenly. Smaller steps are decimal. */
const WIDE_STEPS = [30, 15, 10, 5, 2];

/** `count` is about how many lines of each kind are wanted. */
export function graticuleOf({ centre: [lon, lat], radius }: Field, count: number): Graticule {
  const [south, north] = [Math.max(-90, lat - radius), Math.min(90, lat + radius)];
  const radians = Math.PI / 180;
  const reach =
    Math.abs(lat) + radius >= 90
      ? 180
      : Math.asin(Math.sin(radius * radians) / Math.cos(lat * radians)) / radians;
  const [west, east] = reach === 180 ? [0, 360] : [lon - reach, lon + reach];
  const between = (from: number, to: number) =>
    range(SAMPLES + 1).map((i) => from + ((to - from) * i) / SAMPLES);
  return {
    meridians: steps(west, east, count).map((at) => ({
      label: degrees(wrapped(at)),
      path: between(south, north).map((along) => [at, along]),
    })),
    parallels: steps(south, north, (count * (north - south)) / (2 * Math.min(90, radius)))
      .filter((at) => Math.abs(at) < 90)
      .map((at) => ({
        label: `${at > 0 ? '+' : ''}${degrees(at)}`,
        path: between(west, east).map((along) => [along, at]),
      })),
  };
}

export function degrees(angle: number): string {
  return `${angle.toFixed(9).replace(/\.?0+$/, '')}°`.replace('-', '−');
}

function steps(from: number, to: number, count: number): number[] {
  const step = WIDE_STEPS.find((each) => each <= (1.4 * (to - from)) / count);
  if (step === undefined) return ticks(from, to, count);
  return range(Math.ceil(from / step), Math.floor(to / step) + 1).map((i) => i * step);
}
