/** Declares ADQL's geometrical functions, and the CASTs to geometries. */
import { allowSystems } from '../../region/coordinate-system.js';
import { frameOfField } from '../../region/frames.js';
import type { Value } from '../checked.js';
import { geometryNode } from '../geometry-nodes.js';
import {
  ASCII,
  CIRCLE,
  DOUBLE,
  INT,
  isMoc,
  POINT,
  POLYGON,
  type ValueType,
} from '../value-type.js';
import {
  type CastDeclaration,
  FEATURE_TYPES,
  type MacroDeclaration,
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
import { mocArea, mocTest } from './moc.js';
import { readVertexList } from './vertex-list.js';

export interface GeometryDeclarations {
  readonly functions: readonly MacroDeclaration[];
  readonly casts: readonly CastDeclaration[];
}

type Rules = Omit<MacroDeclaration, 'name' | 'feature'>;

/** Accepts any arguments, for a function whose `expand` checks them itself. */
const ANY_ARGUMENTS = { parameters: ['any'], required: 0, repeats: true } as const;

const SQUARE_DEGREES: ValueType = { ...DOUBLE, unit: 'deg**2', ucd: 'phys.angArea' };
const FRAME_NAME: ValueType = { ...ASCII, ucd: 'pos.frame' };
const DEGREES: ValueType = { ...DOUBLE, unit: 'deg' };

/**
 * Declares the functions of ADQL 2.1, section 4.2, optionally limited to some coordinate systems.
 */
export function declareGeometry(coordinateSystems?: readonly string[]): GeometryDeclarations {
  const allowed = coordinateSystems && allowSystems(coordinateSystems);
  const constructor = (name: Constructor): Rules => ({
    ...ANY_ARGUMENTS,
    expand: (args, site) => construct(name, args, site, allowed),
  });
  const rules: Record<string, Rules> = {
    POINT: constructor('POINT'),
    CIRCLE: constructor('CIRCLE'),
    BOX: constructor('BOX'),
    POLYGON: constructor('POLYGON'),
    REGION: {
      parameters: ['any'],
      expand: ([text], site) => constructRegion(text!, site, allowed),
    },
    CONTAINS: predicate('contains'),
    INTERSECTS: predicate('intersects'),
    DISTANCE: { ...ANY_ARGUMENTS, expand: distance },
    AREA: { parameters: ['geometryOrMoc'], expand: area },
    CENTROID: { parameters: ['geometry'], expand: centroid },
    COORD1: coordinate('coord1'),
    COORD2: coordinate('coord2'),
    COORDSYS: {
      parameters: ['geometry'],
      expand: ([geometry], { span }) => geometryNode('coordsys', [geometry!], FRAME_NAME, span),
    },
  };
  const functions = Object.entries(rules).map(([name, rule]) => ({
    ...rule,
    name,
    feature: { type: FEATURE_TYPES.geometry, form: name },
  }));
  const casts = [
    ...[POINT, CIRCLE, POLYGON].map((type) =>
      declareCast(type.kind.toUpperCase(), (value, site) => {
        const coordinates = type === POLYGON && readVertexList(value, site);
        return coordinates
          ? construct('POLYGON', coordinates, site, allowed)
          : castToShape(type, value, site, allowed);
      }),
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

function predicate(operator: 'contains' | 'intersects'): Rules {
  return {
    parameters: ['geometryOrMoc', 'geometryOrMoc'],
    expand: ([a, b], site) =>
      isMoc(a!.type) || isMoc(b!.type)
        ? mocTest(operator, a!, b!, site)
        : geometryNode(operator, inOneFrame(a!, b!, site), INT, site.span),
  };
}

function area([geometry]: readonly Value[], site: Site): Value {
  if (isMoc(geometry!.type)) return mocArea(geometry!, SQUARE_DEGREES, site);
  return geometryNode('area', [geometry!], SQUARE_DEGREES, site.span);
}

function distance(args: readonly Value[], site: Site): Value {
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
  const points = inOneFrame(position(0), position(1), site);
  return geometryNode('distance', points, { ...DEGREES, ucd: 'pos.angDistance' }, site.span);
}

function centroid([geometry]: readonly Value[], site: Site): Value {
  const frame = frameOfField(geometry!.type);
  const framed = inFrame(geometry!, frame, site);
  return geometryNode('centroid', [framed], withFrame(POINT, frame), site.span);
}

function coordinate(operator: 'coord1' | 'coord2'): Rules {
  return {
    parameters: ['any'],
    expand([given], site) {
      const point = toPoint(given!, operator.toUpperCase(), site);
      const { coosys } = point.type;
      return geometryNode(operator, [point], coosys ? { ...DEGREES, coosys } : DEGREES, site.span);
    },
  };
}
