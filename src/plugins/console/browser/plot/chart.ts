/** Draws a scatter plot of two columns, or a histogram of one. */
import { counted, grouped } from '../../../../base/words.js';
import { checkbox, emptyState, fill, h } from '../dom.js';
import type { Result } from '../result/read.js';
import { type Axis, axisFor, binsOf, canShow, type Spacing } from './axis.js';
import { type Box, Figure, type Point, seriesMenu } from './figure.js';
import { findPosition, type Series, seriesOf, titleOf } from './series.js';

interface Direction {
  readonly title: string;
  readonly spacing: Spacing;
  readonly flipped: boolean;
}

interface Dimension extends Direction {
  readonly values: Float64Array;
}

const MARGIN = 0.03;

export function showChart(panel: HTMLElement, result: Result): void {
  const all = seriesOf(result);
  if (all.length === 0) return fill(panel, emptyState('This result has no numbers or times.'));
  const [first, second] = suggest(all);
  const x = controls('X', all, first);
  const y = controls('Y', all, second, 'Count (histogram)');

  const figure: Figure = new Figure(result, (size) => {
    const [across, up] = [x.read(), y.read()];
    const xs = { ...across, values: across.series!.values() };
    const { name, shown } = up.series
      ? scatter(figure, size, xs, { ...up, values: up.series.values() })
      : histogram(figure, size, xs, up);
    const left = result.rows.length - shown;
    const rest = left > 0 ? `; ${grouped(left)} with no value to show` : '';
    return `${name}: ${counted(shown, 'row')}${rest}.`;
  });
  const bar = h('div', { className: 'bar', onchange: () => figure.draw() }, x.element, y.element);
  fill(panel, bar, figure.element);
}

/**
 * Chooses the default axes. It prefers measurements to identifiers and positions, and puts times on
 * X and magnitudes on Y.
 */
function suggest(all: readonly Series[]): Series[] {
  const position: readonly Series[] = findPosition(all) ?? [];
  const measures = all.filter(
    (series) => !position.includes(series) && !/^meta\.id/.test(series.ucd),
  );
  const ranked = (measures.length > 0 ? measures : all).toSorted(
    (a, b) => Number(b.kind === 'time') - Number(a.kind === 'time'),
  );
  const pair = ranked[1]?.kind === 'time' ? [ranked[0]!] : ranked.slice(0, 2);
  return isMagnitude(pair[0]) && pair[1]?.ucd.startsWith('phot.color') ? pair.reverse() : pair;
}

function isMagnitude(series: Series | undefined): boolean {
  return series?.ucd.startsWith('phot.mag') ?? false;
}

function controls(name: 'X' | 'Y', all: readonly Series[], chosen?: Series, none?: string) {
  const menu = seriesMenu(name, all, chosen, none);
  const [log, flip] = [checkbox('Log'), checkbox('Flip')];
  const reset = () => {
    log.input.checked = false;
    log.input.disabled = menu.series()?.kind === 'time';
    flip.input.checked = name === 'Y' && isMagnitude(menu.series());
  };
  menu.label.onchange = reset;
  reset();
  const group = { className: 'group', role: 'group', ariaLabel: `${name} axis` };
  return {
    element: h('div', group, menu.label, log.label, flip.label),
    read() {
      const series = menu.series();
      const spacing: Spacing = log.input.checked ? 'log' : (series?.kind ?? 'integer');
      const title = series ? titleOf(series) : 'Rows';
      return { series, title, spacing, flipped: flip.input.checked };
    },
  };
}

function scatter(figure: Figure, size: Point, x: Dimension, y: Dimension) {
  const isShown = (_: number, row: number) =>
    canShow(x.values[row]!, x.spacing) && canShow(y.values[row]!, y.spacing);
  const [xs, ys] = [x.values.filter(isShown), y.values.filter(isShown)];
  const locate = drawAxes(
    figure,
    size,
    { ...x, ...axisFor(xs, x.spacing, MARGIN) },
    { ...y, ...axisFor(ys, y.spacing, MARGIN) },
  );
  figure.dots(
    Array.from(x.values, (value, row) =>
      isShown(value, row) ? locate(value, y.values[row]!) : undefined,
    ),
  );
  return { name: `${y.title} against ${x.title}`, shown: xs.length };
}

function histogram(figure: Figure, size: Point, x: Dimension, y: Direction) {
  const values = [...x.values].filter((value) => canShow(value, x.spacing));
  const bins = values.length > 0 ? binsOf(values, x.spacing) : [];
  const floor = y.spacing === 'log' ? 0.5 : 0;
  const ceiling = 1.05 * Math.max(1, ...bins.map(({ count }) => count));
  const locate = drawAxes(
    figure,
    size,
    {
      ...x,
      ...axisFor(
        bins.flatMap(({ from, to }) => [from, to]),
        x.spacing,
        MARGIN,
      ),
    },
    { ...y, ...axisFor([floor, ceiling], y.spacing, 0) },
  );
  for (const { from, to, count } of bins) {
    if (count > 0) figure.bar(locate(from, floor), locate(to, count));
  }
  return { name: `Histogram of ${x.title}`, shown: values.length };
}

/** Draws both axes, and returns a function that maps a pair of values to a point on the canvas. */
function drawAxes(
  figure: Figure,
  [width, height]: Point,
  x: Direction & Axis,
  y: Direction & Axis,
) {
  const yTicks = y.ticks(height / 60);
  const labelWidth = Math.max(0, ...yTicks.map(({ label }) => figure.widthOf(label)));
  const box: Box = {
    left: Math.ceil(labelWidth) + 32,
    top: 8,
    right: width - 12,
    bottom: height - 44,
  };
  const along = ({ place, flipped }: Direction & Axis, value: number, from: number, to: number) =>
    from + (to - from) * (flipped ? 1 - place(value) : place(value));
  const across = (value: number) => along(x, value, box.left, box.right);
  const up = (value: number) => along(y, value, box.bottom, box.top);

  for (const { value, label } of x.ticks(Math.max(3, width / (x.spacing === 'time' ? 140 : 90)))) {
    const at = Math.round(across(value)) + 0.5;
    figure.line(
      [
        [at, box.top],
        [at, box.bottom],
      ],
      'line',
    );
    figure.label(label, [at, box.bottom + 14], 'center');
  }
  for (const { value, label } of yTicks) {
    const at = Math.round(up(value)) + 0.5;
    figure.line(
      [
        [box.left, at],
        [box.right, at],
      ],
      'line',
    );
    figure.label(label, [box.left - 7, at], 'right');
  }
  figure.frame(box, x.title, y.title);
  return (xValue: number, yValue: number): Point => [across(xValue), up(yValue)];
}
