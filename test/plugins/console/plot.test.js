// Tests the console's sky projections, plot axes and choice of columns to plot.
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { axisFor, binsOf } from '../../../src/plugins/console/browser/plot/axis.js';
import { graticuleOf } from '../../../src/plugins/console/browser/plot/graticule.js';
import {
  azimuthal,
  fieldAround,
  hammer,
  positionAt,
} from '../../../src/plugins/console/browser/plot/projection.js';
import {
  findPosition,
  inDegrees,
  seriesOf,
} from '../../../src/plugins/console/browser/plot/series.js';

const near = (...values) => values.map((value) => expect.closeTo(value, 9));
const labels = (items) => items.map(({ label }) => label);

describe('the sky', () => {
  test('has east on the left and north at the top', () => {
    expect(hammer([360, 0])).toEqual(near(-2, 0));
    expect(hammer([0, 0])).toEqual(near(2, 0));
    expect(hammer([77, 90])).toEqual(near(0, 1));
    expect(azimuthal([359, 0], [1, 0])).toEqual(near(-2, 0));
    expect(azimuthal([10, 20], [10, 25])).toEqual(near(0, 5));
    expect(azimuthal([10, 89], [190, 89])).toEqual(near(0, 2));
  });

  test('moves across longitude 0 and over a pole', () => {
    expect(positionAt([1, 0], [2, 0])).toEqual(near(359, 0));
    expect(positionAt([10, -89], [0, -3])).toEqual(near(190, -88));
  });

  test('fits a field across longitude 0, and round a pole', () => {
    const across = fieldAround([
      [359, 0],
      [3, 0],
    ]);
    expect([...across.centre, across.radius]).toEqual(near(1, 0, 2));
    const polar = fieldAround([0, 120, 240].map((lon) => [lon, -87]));
    expect([polar.centre[1], polar.radius]).toEqual(near(-90, 3));
  });

  test('labels the grid from 0 to 360, down to arcseconds', () => {
    const { meridians, parallels } = graticuleOf({ centre: [0, 0], radius: 0.00025 }, 5);
    expect(labels(meridians)).toEqual(['359.9998°', '359.9999°', '0°', '0.0001°', '0.0002°']);
    expect(labels(parallels)).toEqual(['−0.0002°', '−0.0001°', '0°', '+0.0001°', '+0.0002°']);
  });
});

describe('columns', () => {
  const column = (name, more) => ({ name, datatype: 'double', arraysize: null, ...more });
  const position = (columns, row) =>
    findPosition(seriesOf({ columns, rows: [row] }))?.map((series) => inDegrees(series)[0]);

  test('are positions by UCD, by name or as points', () => {
    const named = [column('RAJ2000'), column('DEJ2000')];
    const marked = [
      column('a', { ucd: 'pos.eq.ra', unit: 'h' }),
      column('d', { ucd: 'pos.eq.dec', unit: 'rad' }),
    ];
    expect(position(named, ['1', '2'])).toEqual([1, 2]);
    expect(position([...named, ...marked], ['1', '2', '6', `${Math.PI / 4}`])).toEqual(
      near(90, 45),
    );
    expect(position([column('p', { xtype: 'point', arraysize: '2' })], [['3', '4']])).toEqual([
      3, 4,
    ]);
    expect(
      position([column('ra_error', { ucd: 'stat.error;pos.eq.ra' }), column('dec')], ['1', '2']),
    ).toBeUndefined();
  });

  test('give times in UTC, and no number for NULL', () => {
    const columns = [
      column('t', { datatype: 'char', arraysize: '*', xtype: 'timestamp' }),
      column('x'),
    ];
    const rows = [
      ['1970-01-02T00:00:00.5', null],
      ['-0043-03-15T00:00:00', '0'],
      ['infinity', 'NaN'],
    ];
    const [times, numbers] = seriesOf({ columns, rows }).map(({ values }) => [...values()]);
    expect(times).toEqual([86_400_500, Date.UTC(-43, 2, 15), NaN]);
    expect(numbers).toEqual([NaN, 0, NaN]);
  });
});

describe('axes', () => {
  const ticks = (values, spacing) => labels(axisFor(values, spacing, 0).ticks(3));

  test('have round ticks', () => {
    expect(ticks([-0.1, 0.2], 'number')).toEqual(['−0.1', '0', '0.1', '0.2']);
    expect(ticks([1, 2], 'integer')).toEqual(['1', '2']);
    expect(ticks([1e-9, 1e-6], 'log')).toEqual(['1e−9', '1e−8', '1e−7', '1e−6']);
    expect(ticks([Date.UTC(2020, 0), Date.UTC(2022, 5)], 'time')).toEqual(['2020', '2021', '2022']);
    expect(ticks([0, 120_000], 'time')).toContain('1970-01-01 00:01:00');
  });

  test('give each of a few integers its own bin', () => {
    expect(binsOf([1, 1, 3], 'integer')).toEqual([
      { from: 0.5, to: 1.5, count: 2 },
      { from: 1.5, to: 2.5, count: 0 },
      { from: 2.5, to: 3.5, count: 1 },
    ]);
  });

  test.each([
    ['number', fc.double({ min: -1e300, max: 1e300, noNaN: true })],
    ['log', fc.double({ min: 1e-300, max: 1e300, noNaN: true })],
    ['integer', fc.oneof(fc.nat(50), fc.bigInt(-(2n ** 63n), 2n ** 63n).map(Number))],
    ['time', fc.integer({ min: -4e12, max: 4e12 })],
  ])('hold every %s value, and count each in one bin', (spacing, value) => {
    const property = fc.property(fc.array(value, { minLength: 1 }), (values) => {
      const axis = axisFor(values, spacing, 0.03);
      expect(values.every((each) => axis.place(each) >= 0 && axis.place(each) <= 1)).toBe(true);
      expect(axis.ticks(5).length).toBeLessThan(50);
      expect(binsOf(values, spacing).reduce((sum, { count }) => sum + count, 0)).toBe(
        values.length,
      );
    });
    fc.assert(property, { seed: 1, numRuns: 500 });
  });
});
