/**
 * Checks POINT, CIRCLE, BOX, POLYGON, REGION and the CASTs to them. Each call is normalised to one
 * form, without its coordinate system: POINT(lon, lat), CIRCLE(point, radius), BOX(point, width,
 * height), POLYGON(point, ...) or REGION(text).
 */
import { type AllowedSystems, readSystem } from '../../region/coordinate-system.js';
import { type Frame, frameOfField, mostDefinite } from '../../region/frames.js';
import { readRegion } from '../../region/read-region.js';
import {
  checkBoxSize,
  checkLatitude,
  checkLongitude,
  checkRadius,
  isShape,
  MAX_VERTICES,
} from '../../region/shape.js';
import { cast } from '../check/conversion.js';
import { fit } from '../check/parameters.js';
import type { Value } from '../checked.js';
import { type GeometryNode, geometryNode, isNodeOf } from '../geometry-nodes.js';
import { isShapeList } from '../shape-list.js';
import { literalOf, numberOf } from '../sql/geometry/literal.js';
import { statedSystem, textBehind } from '../sql/geometry/operations.js';
import {
  CIRCLE,
  describeType,
  isGeometry,
  isUntyped,
  POINT,
  POLYGON,
  REGION,
  type ValueType,
  withMeaningOf,
} from '../value-type.js';
import type { Site } from './declaration.js';
import { frameOfPair, inFrame, withFrame } from './geometry-frames.js';
import { located } from './located.js';

export type Constructor = 'POINT' | 'CIRCLE' | 'BOX' | 'POLYGON';

interface Form {
  readonly type: ValueType;
  /** Holds a check for each number that follows the positions. */
  readonly sizes: readonly ((size: number) => number)[];
  readonly positions: readonly [least: number, most: number];
  readonly usage: string;
}

const FORMS: Readonly<Record<Constructor, Form>> = {
  POINT: { type: POINT, sizes: [], positions: [1, 1], usage: 'a longitude and a latitude' },
  CIRCLE: {
    type: CIRCLE,
    sizes: [checkRadius],
    positions: [1, 1],
    usage: 'a centre (a point, or a longitude and a latitude) and a radius',
  },
  BOX: {
    type: POLYGON,
    sizes: [checkBoxSize, checkBoxSize],
    positions: [1, 1],
    usage: 'a centre (a point, or a longitude and a latitude), a width and a height',
  },
  POLYGON: {
    type: POLYGON,
    sizes: [],
    positions: [3, MAX_VERTICES],
    usage: `3 to ${MAX_VERTICES} vertices, all as points or all as pairs of numbers`,
  },
};

export function construct(
  name: Constructor,
  given: readonly Value[],
  site: Site,
  allowed: AllowedSystems | undefined,
): Value {
  const [first, ...rest] = given;
  const hasSystem =
    first?.type.kind === 'string' ||
    (first?.type.kind === 'null' &&
      valuesPerPosition(name, rest) !== undefined &&
      (valuesPerPosition(name, given) === undefined || rest[0]?.type.kind === 'point'));
  if (!hasSystem) return build(name, given, site);
  const words = constantSystem(first);
  if (words === undefined) return inSystemOfRow(first, name, rest, site);
  const { frame } = located(site, first.span, () => readSystem(words, allowed));
  return build(name, rest, site, frame);
}

/** Returns the text of a coordinate system, or undefined if it may differ from row to row. */
function constantSystem(system: Value): string | undefined {
  if (system.kind === 'constant') return String(system.value ?? '');
  const isFixed = isNodeOf(system, 'coordsys') && !textBehind(system.args[0]);
  return isFixed ? statedSystem(system.args[0]) : undefined;
}

/**
 * Builds a shape whose coordinate system is computed for each row, as ADQL 2.0 allows before
 * numbers. The shape is written as STC-S and then parsed like stored text.
 */
function inSystemOfRow(system: Value, name: Constructor, values: readonly Value[], site: Site) {
  const { span } = site;
  const shape = build(name, values, site);
  if (values.some(({ type }) => isGeometry(type))) {
    const reason = 'Before a point, a coordinate system must be a string literal';
    site.fail('invalid-geometry', reason, { span: system.span, hint: 'It may also be left out.' });
  }
  const text = geometryNode('inSystem', [system, shape], REGION, span);
  return castToShape(FORMS[name].type, text, site);
}

function build(name: Constructor, values: readonly Value[], site: Site, stated?: Frame): Value {
  const { type, sizes, usage } = FORMS[name];
  const step =
    valuesPerPosition(name, values) ??
    site.fail('type-mismatch', `${name} takes ${usage}, after any coordinate system`);

  const count = values.length - sizes.length;
  const points = Array.from({ length: count / step }, (_, i) =>
    step === 1
      ? toPoint(values[i]!, name, site)
      : pointFrom(values[2 * i]!, values[2 * i + 1]!, name, site, stated),
  );
  const frame = stated ?? mostDefinite(points.map((point) => frameOfField(point.type)));
  if (name === 'POINT') return points[0]!;

  const framed = points.map((point) => inFrame(point, frame, site));
  const lengths = sizes.map((check, i) => checkedNumber(values[count + i]!, check, name, site));
  const node = shapeNode(name, framed, lengths, withFrame(type, frame), site);
  located(site, site.span, () => literalOf(node));
  return node;
}

function shapeNode(
  name: Exclude<Constructor, 'POINT'>,
  points: readonly Value[],
  [first, second]: readonly Value[],
  type: ValueType,
  { span }: Site,
): GeometryNode {
  switch (name) {
    case 'CIRCLE':
      return geometryNode('circle', [points[0]!, first!], type, span);
    case 'BOX':
      return geometryNode('box', [points[0]!, first!, second!], type, span);
    case 'POLYGON':
      return geometryNode('polygon', points, type, span);
  }
}

/**
 * Returns 1 if the positions are points, 2 if they are pairs of numbers, and otherwise undefined.
 */
function valuesPerPosition(name: Constructor, values: readonly Value[]): 1 | 2 | undefined {
  const { sizes, positions } = FORMS[name];
  const types = values.slice(0, Math.max(values.length - sizes.length, 0)).map(({ type }) => type);
  const fits = (step: number) => {
    const count = types.length / step;
    return Number.isInteger(count) && count >= positions[0] && count <= positions[1];
  };
  if (fits(2) && !types.some(isGeometry)) return 2;
  const arePoints = types.every((type) => isGeometry(type) || isUntyped(type));
  return name !== 'POINT' && fits(1) && arePoints ? 1 : undefined;
}

/**
 * Builds a point. A frame stated in the query overrides the metadata of the coordinates' columns.
 */
export function pointFrom(lon: Value, lat: Value, name: string, site: Site, stated?: Frame): Value {
  const args = [
    checkedNumber(lon, checkLongitude, name, site),
    checkedNumber(lat, checkLatitude, name, site),
  ] as const;
  const type = withFrame(POINT, stated ?? frameOfPair(lon, lat, site));
  const { coosys } = lon.type;
  return geometryNode('point', args, coosys && !stated ? { ...type, coosys } : type, site.span);
}

function checkedNumber(given: Value, check: (x: number) => number, name: string, site: Site) {
  const value = fit(given, 'double', `A coordinate or size in ${name}`, site);
  const number = numberOf(value);
  if (number !== undefined) located(site, value.span, () => check(number));
  return value;
}

/** Converts a value to a point. It accepts a region, such as the text of an `adql:POINT` column. */
export function toPoint(value: Value, name: string, site: Site): Value {
  if (value.type.kind === 'region') return castToShape(POINT, value, site);
  return fit(value, 'point', `A position in ${name}`, site);
}

export function constructRegion(
  given: Value,
  site: Site,
  allowed: AllowedSystems | undefined,
): Value {
  const isText = !isGeometry(given.type) && !isShapeList(given.type);
  const text = fit(given, isText ? 'string' : 'geometry', 'A region', site);
  const isLiteral = text.kind === 'constant' && typeof text.value === 'string';
  const frame = isLiteral
    ? located(site, text.span, () => readRegion(text.value as string, allowed).frame)
    : frameOfField(text.type);
  return geometryNode('region', [text], withFrame(REGION, frame), site.span);
}

/**
 * Checks a CAST to a point, circle or polygon. ADQL 2.1 requires it from DALI's text. We also
 * accept STC-S, a region or an array of numbers.
 */
export function castToShape(
  type: ValueType,
  given: Value,
  site: Site,
  allowed?: AllowedSystems,
): Value {
  const { kind } = given.type;
  if (kind === type.kind) return given;
  if (kind === 'null') return cast(given, type);
  const isNumbers = kind === 'array' && /^(float|double|short|int|long)$/.test(given.type.datatype);
  if (!isNumbers && !['string', 'region', 'unknown'].includes(kind)) {
    site.fail('type-mismatch', `CAST cannot make a ${type.kind} of ${describeType(given.type)}`);
  }
  const value = isNumbers
    ? cast(given, withMeaningOf(given.type, POLYGON))
    : kind === 'region'
      ? given
      : constructRegion(given, site, allowed);
  const literal = literalOf(value);
  if (literal && literal.kind !== type.kind) {
    const actual = isShape(literal) ? literal.kind : 'compound region';
    const reason = `A ${type.kind} is needed here, but the region is a ${actual}`;
    site.fail('invalid-geometry', reason, { span: given.span });
  }
  const framed = withFrame(type, frameOfField(value.type));
  return geometryNode('castToShape', [value], framed, site.span);
}
