/** Computes a plot's axes (scale, ticks and labels) and a histogram's bins from the values. */
import { bin, extent } from 'd3-array';
import { scaleLinear, scaleLog, scaleUtc } from 'd3-scale';
import type { Series } from './series.js';

export type Spacing = Series['kind'] | 'log';

export interface Axis {
  /** Maps a value to a position, from 0 at the axis's low end to 1 at its high end. */
  readonly place: (value: number) => number;
  readonly ticks: (count: number) => { value: number; label: string }[];
}

export interface Bin {
  readonly from: number;
  readonly to: number;
  readonly count: number;
}

const MAX_BINS = 60;
/** d3 finds no ticks in a span whose reciprocal overflows. */
const LEAST_SPAN = 1e-300;
const DAY_MS = 86_400_000;

export function canShow(value: number, spacing: Spacing): boolean {
  return Number.isFinite(value) && (spacing !== 'log' || value > 0);
}

/** `margin` is the share of the axis that is left free at each end. */
export function axisFor(values: Iterable<number>, spacing: Spacing, margin: number): Axis {
  const domain = domainOf(values, spacing);
  const scale = (spacing === 'log' ? scaleLog() : scaleLinear()).domain(domain);
  scale.range([margin, 1 - margin]);
  const ends = [scale.invert(0), scale.invert(1)];
  const shown = scale.copy().domain(ends.every(Number.isFinite) ? ends : domain);
  return {
    place: scale,
    ticks(count) {
      if (spacing === 'time') return timeTicks(shown.domain(), count);
      const isLabelled = shown.tickFormat(count);
      return shown
        .ticks(count)
        .filter((value) => (spacing === 'integer' ? Number.isInteger(value) : isLabelled(value)))
        .map((value) => ({ value, label: numberLabel(value) }));
    },
  };
}

/**
 * Returns bins of equal width on the axis, with round edges. Integers are centred in their bins.
 */
export function binsOf(values: readonly number[], spacing: Spacing): Bin[] {
  if (spacing === 'log') {
    return binsOf(values.map(Math.log10), 'number').map(({ from, to, count }) => ({
      from: 10 ** from,
      to: 10 ** to,
      count,
    }));
  }
  const wanted = Math.min(MAX_BINS, Math.ceil(2 * Math.sqrt(values.length)));
  const [low, high] = domainOf(values, spacing);
  const round = scaleLinear().domain([low, high]).nice(wanted).ticks(wanted);
  const step = round.length > 1 ? round[1]! - round[0]! : high - low;
  const edges =
    spacing === 'integer' && step <= 1 && high - low <= 4 * MAX_BINS
      ? Array.from({ length: high - low + 2 }, (_, i) => low + i - 0.5)
      : [...round.filter((edge) => edge <= high), round.find((edge) => edge > high) ?? high + step];
  return bin()
    .domain([Math.min(low, edges[0]!), edges.at(-1)!])
    .thresholds(edges.slice(1, -1))(values)
    .map((members) => ({ from: members.x0!, to: members.x1!, count: members.length }));
}

/** Returns the range of the values. A single value is padded on both sides. */
function domainOf(values: Iterable<number>, spacing: Spacing): [number, number] {
  const [low = 1, high = 1] = extent(values);
  if (spacing === 'log' ? low < high : high - low > LEAST_SPAN) return [low, high];
  if (spacing === 'log') return [low / 2, low * 2];
  const room = {
    time: DAY_MS,
    integer: 1,
    number: Math.abs(low) / 10 > LEAST_SPAN ? Math.abs(low) / 10 : 1,
  }[spacing];
  const visible = Math.max(room, Math.floor(Math.abs(low) * 1e-12));
  return [low - visible, high + visible];
}

function numberLabel(value: number): string {
  const rounded = Number(value.toPrecision(15));
  const size = Math.abs(rounded);
  const text = size >= 1e7 || (size > 0 && size < 1e-4) ? rounded.toExponential() : `${rounded}`;
  return text.replace('e+', 'e').replace('-', '−');
}

/** Labels ticks in ISO 8601, omitting trailing parts that are at their minimum in every tick. */
function timeTicks(domain: readonly number[], count: number) {
  const dates = scaleUtc().domain(domain).ticks(count);
  const texts = dates.map((date) => date.toISOString());
  const omittable = [
    /-01-01T00:00:00\.000Z/,
    /-01T00:00:00\.000Z/,
    /T00:00:00\.000Z/,
    /:00\.000Z/,
    /\.000Z/,
  ];
  const tail = omittable.find((pattern) => texts.every((text) => pattern.test(text))) ?? 'Z';
  return dates.map((date, i) => ({
    value: date.getTime(),
    label: texts[i]!.replace(tail, '').replace('T', ' '),
  }));
}
