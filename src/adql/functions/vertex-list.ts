/** Reads a polygon's vertices from a string literal in one of PostgreSQL's notations. */
import { quote } from '../../base/quote.js';
import { MAX_VERTICES } from '../../region/shape.js';
import { isStringLiteral, readLiteral } from '../check/constants.js';
import type { Value } from '../checked.js';
import { DOUBLE } from '../value-type.js';
import type { Site } from './declaration.js';

/**
 * Returns the coordinates in an array, `'{0,0,2,0,2,1}'`, or a polygon, `'((0,0),(2,0),(2,1))'`.
 * Returns undefined for any value that does not start like one of those.
 */
export function readVertexList(literal: Value, site: Site): Value[] | undefined {
  if (!isStringLiteral(literal) || !/^\s*[{(]/.test(literal.value)) return undefined;
  // One vertex too many is enough for POLYGON to refuse the list.
  return literal.value.split(',', 2 * (MAX_VERTICES + 1)).map((item) => {
    const [, number] =
      /^[\s{(]*([^\s{}()]+)[\s})]*$/.exec(item) ??
      site.fail('invalid-geometry', `Cannot read the vertices ${quote(literal.value)}`, {
        span: literal.span,
        hint: "Write them as `'{0, 0, 2, 0, 2, 1}'`.",
      });
    return readLiteral({ ...literal, value: number! }, DOUBLE, site)!;
  });
}
