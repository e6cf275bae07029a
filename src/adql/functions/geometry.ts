/** Declares ADQL's geometrical functions, and the CASTs to geometries. */
import { allowSystems } from '../../region/coordinate-system.js';
import { frameOfField } from '../../region/frames.js';
import type { Value } from '../checked.js';
import { OPERATIONS } from '../sql/geometry/operations.js';
import { ASCII, CIRCLE, DOUBLE, INT, POINT, POLYGON, type ValueType } from '../value-type.js';
import {
  type CastDeclaration,
  FEATURE_TYPES,
  type FunctionDeclaration,
  type Resolution,
  type Site,
} from './declaration.js';
import {
  castToShape,
  construct,
  type Constructor,
  constructRegion,
  pointFrom,
  toPoint,
} from './geometry-constructors.js';
import { inFrame, inOneFrame, withFrame } from './geometry-frames.js';

export interface GeometryDeclarations {
  readonly functions: readonly FunctionDeclaration[];
  readonly casts: readonly CastDeclaration[];
}

type Rules = Pick<FunctionDeclaration, 'parameters' | 'required' | 'repeats' | 'returns'>;

/** Accepts any arguments, for a function whose `returns` checks them itself. */
const ANY_ARGUMENTS = { parameters: ['any'], required: 0, repeats: true } as const;

const DEGREES: ValueType = { ...DOUBLE, unit: 'deg' };

/**
 * Declares the functions of ADQL 2.1, section 4.2, optionally limited to some coordinate systems.
 */
export function declareGeometry(coordinateSystems?: readonly string[]): GeometryDeclarations {
  const allowed = coordinateSystems && allowSystems(coordinateSystems);
  const constructor = (name: Constructor): Rules => ({
    ...ANY_ARGUMENTS,
    returns: (args, site) => construct(name, args, site, allowed),
  });
  const rules: Record<keyof typeof OPERATIONS, Rules> = {
    POINT: constructor('POINT'),
    CIRCLE: constructor('CIRCLE'),
    BOX: constructor('BOX'),
    POLYGON: constructor('POLYGON'),
    REGION: {
      parameters: ['any'],
      returns: ([text], site) => constructRegion(text!, site, allowed),
    },
    CONTAINS: { parameters: ['geometry', 'geometry'], returns: predicate },
    INTERSECTS: { parameters: ['geometry', 'geometry'], returns: predicate },
    DISTANCE: { ...ANY_ARGUMENTS, returns: distance },
    AREA: { parameters: ['geometry'], returns: { ...DOUBLE, unit: 'deg**2', ucd: 'phys.angArea' } },
    CENTROID: { parameters: ['geometry'], returns: centroid },
    COORD1: coordinate('COORD1'),
    COORD2: coordinate('COORD2'),
    COORDSYS: { parameters: ['geometry'], returns: { ...ASCII, ucd: 'pos.frame' } },
  };
  const functions = Object.values(OPERATIONS).map((operation) => ({
    ...operation,
    ...rules[operation.name],
    feature: { type: FEATURE_TYPES.geometry, form: operation.name },
  }));
  const casts = [
    ...[POINT, CIRCLE, POLYGON].map((type) =>
      declareCast(type.kind.toUpperCase(), (value, site) =>
        castToShape(type, value, site, allowed),
      ),
    ),
    declareCast('REGION', (value, site) => constructRegion(value, site, allowed)),
  ];
  return { functions, casts };
}

function declareCast(name: string, make: (value: Value, site: Site) => Value): CastDeclaration {
  return {
    name,
    cast(value, parameters, site) {
      if (parameters.length > 0) site.fail('invalid-query', `The type ${name} takes no parameters`);
      return make(value, site);
    },
  };
}

function predicate([a, b]: readonly Value[], site: Site): Resolution {
  return { type: INT, args: inOneFrame(a!, b!, site) };
}

function distance(args: readonly Value[], site: Site): Resolution {
  if (args.length !== 2 && args.length !== 4) {
    site.fail(
      'type-mismatch',
      `DISTANCE takes 2 points or 4 numbers, not ${args.length} arguments`,
    );
  }
  const position = (i: number) =>
    args.length === 2
      ? toPoint(args[i]!, 'DISTANCE', site)
      : pointFrom(args[2 * i]!, args[2 * i + 1]!, 'DISTANCE', site);
  return {
    type: { ...DEGREES, ucd: 'pos.angDistance' },
    args: inOneFrame(position(0), position(1), site),
  };
}

function centroid([geometry]: readonly Value[], site: Site): Resolution {
  const frame = frameOfField(geometry!.type);
  return { type: withFrame(POINT, frame), args: [inFrame(geometry!, frame, site)] };
}

function coordinate(name: string): Rules {
  return {
    parameters: ['any'],
    returns([given], site) {
      const point = toPoint(given!, name, site);
      const { coosys } = point.type;
      return { type: coosys ? { ...DEGREES, coosys } : DEGREES, args: [point] };
    },
  };
}
