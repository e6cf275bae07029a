/**
 * Adds a cheap test before the exact test of a column of polygons or regions.
 *
 * Where no footprint index serves such a column, a rough look at each value still spares nearly all
 * of them the validation and the exact test, which cost about ten times as much.
 */
import { extentOf } from '../../../region/bounds.js';
import { agree, frameOfField } from '../../../region/frames.js';
import { isShape } from '../../../region/shape.js';
import type { Value } from '../../checked.js';
import type { CoarseCondition } from '../../geometry-nodes.js';
import { literalOf } from './literal.js';
import type { SpatialTest } from './spatial-test.js';
import { withoutWrappers } from './values.js';

export function prefilterOf({ sides }: SpatialTest): CoarseCondition | undefined {
  const literal = sides.map(literalOf).find(Boolean);
  const stored = sides.find(canPrefilter);
  if (literal === undefined || !isShape(literal) || stored === undefined) return undefined;
  const { south, north } = extentOf(literal);
  return { kind: 'reachesBand', shape: withoutWrappers(stored), south, north };
}

/** `tapwell.may_reach` judges text that states ICRS or no frame, so the test must be in ICRS. */
function canPrefilter(side: Value): boolean {
  const { kind, type } = withoutWrappers(side);
  if (kind !== 'column') return false;
  if (side.type.kind === 'polygon') return side.kind === 'column';
  const isText = side.type.kind === 'region' && (type.kind === 'region' || type.kind === 'string');
  return isText && [side.type, type].every((framed) => agree(frameOfField(framed), 'ICRS'));
}
