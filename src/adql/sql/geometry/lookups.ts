/**
 * Finds the ways to look up the rows of one side of a spatial test from the other side, which is
 * either a literal or each row of another table.
 */
import type { Column, SkyIndex, Table } from '../../../model/table.js';
import { EQUATORIAL, frameOfField } from '../../../region/frames.js';
import { isShape } from '../../../region/shape.js';
import { constant } from '../../check/constants.js';
import { type ColumnValue, originOf, type Value } from '../../checked.js';
import { FOOTPRINT_FRAMES, partSize } from '../../footprint-key.js';
import type { Geometry } from '../../functions/declaration.js';
import {
  geometryNode,
  isNodeOf,
  type Length,
  type Search,
  type Target,
} from '../../geometry-nodes.js';
import { DOUBLE, INT } from '../../value-type.js';
import { convertedPointOf } from './converted.js';
import { tablesOf } from './dependencies.js';
import type { Guards } from './guards.js';
import { literalOf } from './literal.js';
import { type SpatialNode, type SpatialTest, splitCentre, sumOf } from './spatial-test.js';
import { footprintOriginOf } from './united.js';
import { upperBound } from './upper-bound.js';
import { isPgSphereType, withoutWrappers } from './values.js';

const PREFERENCE: readonly SkyIndex['kind'][] = ['zones', 'pgsphere', 'pgsphere-column', 'q3c'];

const FEW_FOOTPRINTS = 100;

export function targetOf(geometry: Value, translation: Geometry): Target | undefined {
  if (isNodeOf(geometry, 'castToShape') && geometry.args[0].type.kind === 'point') {
    return targetOf(geometry.args[0], translation);
  }
  const converted = convertedPointOf(geometry);
  if (!converted) return footprintOf(geometry) ?? positionOf(geometry, translation);
  const target = positionOf(converted.point, translation);
  return target?.index && { ...target, frame: converted.to, convertedFrom: converted.from };
}

/** Returns the target if a geometry is a column that has a footprint index. */
function footprintOf(geometry: Value): Target | undefined {
  const source = withoutWrappers(geometry);
  const value = isNodeOf(source, 'shapeList') ? source.args[0] : source;
  const origin = footprintOriginOf(value);
  if (origin === undefined) return undefined;
  const { table } = origin.source;
  const index = table.skyIndexes?.find(
    (index) =>
      index.kind === 'footprint' && 'column' in index && index.column === origin.column.name,
  );
  const frame = frameOfField(geometry.type);
  // Text may be in any of the key's frames, so the search must be convertible to all of them.
  const isConvertible = [undefined, EQUATORIAL, ...FOOTPRINT_FRAMES].includes(frame);
  if (!index || !(isConvertible || partSize(origin.column))) return undefined;
  return { columns: [value as ColumnValue], table, index, frame };
}

function positionOf(geometry: Value, translation: Geometry): Target | undefined {
  const columns = storedParts(geometry);
  const origins = columns.map(originOf);
  if (!origins.every((origin) => origin !== undefined) || tablesOf(geometry).size > 1)
    return undefined;
  const { table } = origins[0]!.source;
  const [first, second] = origins.map(({ column }) => column) as [Column, Column?];
  const index = (table.skyIndexes ?? [])
    .filter((index) =>
      'column' in index
        ? index.kind === 'pgsphere-column' && index.column === first.name
        : index.ra === first.name && index.dec === second?.name,
    )
    .sort((a, b) => PREFERENCE.indexOf(a.kind) - PREFERENCE.indexOf(b.kind))[0];
  const isSearchable = second
    ? isLatitude(second, table)
    : translation === 'pgsphere' && isPgSphereType(first.dbType);
  return index || isSearchable ? { columns: columns as ColumnValue[], table, index } : undefined;
}

/** Returns the values that a geometry is stored in. `POINT(COORD1(p), COORD2(p))` is `p` itself. */
function storedParts(geometry: Value): readonly Value[] {
  if (!isNodeOf(geometry, 'point')) return [geometry];
  const [lon, lat] = geometry.args;
  if (isNodeOf(lon, 'coord1') && isNodeOf(lat, 'coord2')) {
    const [first, second] = [lon, lat].map(({ args }) => originOf(args[0])?.column);
    if (first === second) return lon.args;
  }
  return [lon, lat].map((value) =>
    value.kind === 'conversion' && value.operand.type.kind === 'number' ? value.operand : value,
  );
}

/**
 * Tests whether a column is likely to be a latitude. A search silently skips impossible latitudes,
 * so a column that the user probably chose by mistake is not searched, and raises an error instead.
 */
function isLatitude({ name, ucd = '' }: Column, { position }: Table): boolean {
  return position === undefined || position.dec === name || /^pos\.\w+\.(dec|lat)/i.test(ucd);
}

/**
 * Returns a search for each side that is stored in a table that the other side does not read.
 * `prepared` is the test's node with the operands that are quickest to search from.
 */
export function lookupsOf(
  { node, gap }: SpatialTest,
  prepared: SpatialNode,
  translation: Geometry,
  guards: Guards,
): Search[] {
  const sides = node.args;
  return sides.flatMap((side, i): Search[] => {
    const { core, reach: ownReach } = splitCentre(side);
    // A region that contains a circle or box also contains its centre, whatever its size.
    const reach = i === 0 && node.operator === 'contains' ? [] : ownReach;
    const target = targetOf(core, translation);
    if (target === undefined) return [];
    const [own] = tablesOf(core);
    const other = sides[1 - i]!;
    const literal = literalOf(other);
    const probe = literal ? { core: other, reach: [] } : splitCentre(prepared.args[1 - i]!);
    const isOwn = (value: Value) => tablesOf(value).has(own!);
    if (isOwn(other.type.kind === 'circle' ? probe.core : other)) return [];

    const isOuter = i === 1 && node.operator === 'contains' && target.index?.kind === 'footprint';
    const mayBeEmpty = isOuter && other.type.kind === 'region' && !(literal && isShape(literal));
    const extra = mayBeEmpty ? wholeSkyIfEmpty(prepared.args[0]) : gap;
    const lengths = [...reach, ...probe.reach, ...(extra ? [extra] : [])].map((length) => {
      if (!isOwn(length.value)) return length;
      // If the radius reads the indexed table itself, a join can search by its largest value.
      const value = target.index && tablesOf(other).size > 0 && upperBound(length.value, own!);
      return value ? { value, factor: length.factor } : undefined;
    });
    if (!lengths.every((length) => length !== undefined)) return [];
    const margin = sumOf(lengths);
    if (literal && !Number.isNaN(margin)) {
      return [{ kind: 'nearRegion', target, region: literal, margin }];
    }
    if (hasFewFootprints(target) && tablesOf(other).size > 0) return [];
    const geometry = guards.protect(probe.core);
    return [{ kind: 'nearRow', target, geometry, lengths: guards.protectLengths(lengths) }];
  });
}

/**
 * PostgreSQL would not use so small an index in a join. It would compute each footprint's key for
 * every row of the other table, and that means parsing the footprint each time.
 */
function hasFewFootprints({ index, table }: Target): boolean {
  return index?.kind === 'footprint' && (table.rowCount ?? Infinity) <= FEW_FOOTPRINTS;
}

/** Widens a search to the whole sky if a region is empty, since every footprint contains that. */
function wholeSkyIfEmpty(region: Value): Length {
  const { span } = region;
  const operand = geometryNode('intersects', [region, region], INT, span);
  const branches = [{ when: constant(0n, INT, span), then: constant(360, DOUBLE, span) }];
  const otherwise = constant(0, DOUBLE, span);
  return { value: { kind: 'case', operand, branches, otherwise, type: DOUBLE, span }, factor: 1 };
}
