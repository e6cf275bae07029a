/**
 * Declares the functions of the q3c extension that Astro Data Lab's queries use. Each stands for
 * ADQL's own geometry, so it needs no extension and can use any sky index.
 */
import { compare } from '../../check/comparison.js';
import { constant } from '../../check/constants.js';
import type { Value } from '../../checked.js';
import { INT, POLYGON } from '../../value-type.js';
import { ARRAY } from '../arrays.js';
import type { MacroDeclaration, MacroSite } from '../declaration.js';
import { overloadOf } from '../from-signature.js';
import { castToShape } from '../geometry-constructors.js';
import { readVertexList } from '../vertex-list.js';

export const Q3C_FUNCTIONS: readonly MacroDeclaration[] = [
  {
    ...overloadOf(
      'q3c_dist(ra1 DOUBLE, dec1 DOUBLE, ra2 DOUBLE, dec2 DOUBLE) -> DOUBLE',
      'The distance between two positions, in degrees.',
    ),
    expand: (args, site) => site.call('DISTANCE', args),
  },
  {
    ...overloadOf(
      'q3c_radial_query(ra DOUBLE, dec DOUBLE, center_ra DOUBLE, center_dec DOUBLE, ' +
        'radius DOUBLE) -> BOOLEAN',
      'Whether a position is less than radius degrees from the centre.',
    ),
    expand: isWithinRadius,
  },
  {
    ...overloadOf(
      'q3c_join(ra1 DOUBLE, dec1 DOUBLE, ra2 DOUBLE, dec2 DOUBLE, radius DOUBLE) -> BOOLEAN',
      'Whether two positions are less than radius degrees apart.',
    ),
    expand: isWithinRadius,
  },
  {
    ...overloadOf(
      'q3c_poly_query(ra DOUBLE, dec DOUBLE, vertices DOUBLE[]) -> BOOLEAN',
      "Whether a position is in a polygon, such as ARRAY[0, 0, 2, 0, 2, 1] or '{0, 0, 2, 0, 2, 1}'.",
    ),
    parameters: ['double', 'double', 'any'],
    expand: ([ra, dec, vertices], site) => {
      const point = site.call('POINT', [ra!, dec!]);
      const contains = site.call('CONTAINS', [point, toPolygon(vertices!, site)]);
      return compare('=', contains, constant(1n, INT, site.span), site);
    },
  },
];

function isWithinRadius(args: readonly Value[], site: MacroSite): Value {
  return compare('<', site.call('DISTANCE', args.slice(0, 4)), args[4]!, site);
}

function toPolygon(vertices: Value, site: MacroSite): Value {
  const isList = vertices.kind === 'call' && vertices.operation === ARRAY;
  const coordinates = isList ? vertices.args : readVertexList(vertices, site);
  return coordinates ? site.call('POLYGON', coordinates) : castToShape(POLYGON, vertices, site);
}
