/** Determines the frame of each geometry in a query, and converts geometries to a common frame. */
import {
  agree,
  EQUATORIAL,
  type Frame,
  frameOfField,
  mostDefinite,
  rotationBetween,
} from '../../region/frames.js';
import { walk } from '../check/walk.js';
import { originOf, type Value } from '../checked.js';
import { geometryNode, isNodeOf, mapArgs } from '../geometry-nodes.js';
import { literalOf } from '../sql/geometry/literal.js';
import { isGeometry, type ValueType } from '../value-type.js';
import type { Site } from './declaration.js';
import { located } from './located.js';

/** Adds a frame to a type. It also sets the COOSYS, because DALI's numbers do not name a frame. */
export function withFrame(type: ValueType, frame: Frame | undefined): ValueType {
  if (frame === undefined) return type;
  const [system, equinox] = frame.split(' ') as [string, string?];
  const coosys = frame === EQUATORIAL ? undefined : { coosys: { system, equinox } };
  // This avoids a spread, for the reason given at `copy` in value-type.ts.
  return Object.assign({}, type, { frame }, coosys);
}

/** Returns the frame that the metadata of two coordinate columns state. Fails if they disagree. */
export function frameOfPair(lon: Value, lat: Value, site: Site): Frame | undefined {
  const frames = [frameOfField(lon.type), frameOfField(lat.type)] as const;
  if (agree(...frames)) return mostDefinite(frames);
  return site.fail(
    'invalid-geometry',
    `The longitude is in the frame ${frames[0]} but the latitude in ${frames[1]}`,
  );
}

/** Returns `value` with its coordinates converted to `frame`. */
export function inFrame(value: Value, frame: Frame | undefined, site: Site): Value {
  const { type, span } = value;
  const own = frameOfField(type);
  const rotation = located(site, span, () => rotationBetween(own, frame));
  if (frame === undefined || (rotation === undefined && !isReadFromText(value))) return value;
  const { ucd, coosys, ...rest } = type;
  const framed = withFrame(rest, frame);
  if (own === undefined && value.kind === 'geometry' && type.kind !== 'region') {
    const convert = (arg: Value) => (isGeometry(arg.type) ? inFrame(arg, frame, site) : arg);
    return { ...mapArgs(value, convert), type: framed };
  }
  return geometryNode('convertFrame', [value], framed, span);
}

/** Tests whether a geometry is parsed from text, which may state a different frame in each row. */
function isReadFromText(value: Value): boolean {
  if (value.type.kind === 'region') return literalOf(value) === undefined;
  const isMadeHere = isNodeOf(value, 'castToShape', 'circle', 'box', 'polygon');
  return isMadeHere && value.type.frame === undefined && value.args.some(isReadFromText);
}

/**
 * Brings two geometries into one frame. It converts the one that is cheaper to convert, so that the
 * other's index stays usable.
 */
export function inOneFrame(a: Value, b: Value, site: Site): [Value, Value] {
  const [kept, other] = conversionCost(a) >= conversionCost(b) ? [a, b] : [b, a];
  const bothText = isReadFromText(a) && isReadFromText(b);
  const frame =
    frameOfField(kept.type) ?? frameOfField(other.type) ?? (bothText ? 'ICRS' : undefined);
  return [inFrame(a, frame, site), inFrame(b, frame, site)];
}

/**
 * Ranks the cost of converting a geometry. Literals are cheapest, then plain columns, and then the
 * columns of indexed tables, by table size.
 */
function conversionCost(geometry: Value): number {
  let cost = 0;
  walk(geometry, (value) => {
    if (value.kind !== 'column') return true;
    const table = originOf(value)?.source.table;
    cost = Math.max(cost, table?.skyIndexes?.length ? 2 + (table.rowCount ?? 0) : 1);
    return false;
  });
  return cost;
}
