/**
 * No index of ours serves a column of polygons or regions. A rough look at each value still spares
 * nearly all of them the checks and the exact test, which cost about ten times as much.
 */
import { double, join, sql } from '../../../base/sql.js';
import { extentOf } from '../../../region/bounds.js';
import { agree, frameOfField } from '../../../region/frames.js';
import { isShape } from '../../../region/shape.js';
import type { Value } from '../../checked.js';
import { literalOf } from './literal.js';
import type { SpatialTest } from './spatial-test.js';
import { withoutWrappers, type WriteSql } from './values.js';

export function screenOf({ sides }: SpatialTest): WriteSql | undefined {
  const literal = sides.map(literalOf).find(Boolean);
  const stored = sides.find(isScreenable);
  if (literal === undefined || !isShape(literal) || stored === undefined) return undefined;
  const { south, north } = extentOf(literal);
  const band = join([south, north].map(double));
  return (writer) => sql`tapwell.may_reach(${writer.value(withoutWrappers(stored))}, ${band})`;
}

/** Text is looked at only where it states no frame or ICRS, so the test must be in that frame. */
function isScreenable(side: Value): boolean {
  const { kind, type } = withoutWrappers(side);
  if (kind !== 'column') return false;
  if (side.type.kind === 'polygon') return true;
  const isText = side.type.kind === 'region' && (type.kind === 'region' || type.kind === 'string');
  return isText && [side.type, type].every((framed) => agree(frameOfField(framed), 'ICRS'));
}
