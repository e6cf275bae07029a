/** Checks an argument against the parameter of a function or operator, and converts it. */
import { frameOfField } from '../../region/frames.js';
import { originOf, type Value } from '../checked.js';
import type { Parameter, Site } from '../functions/declaration.js';
import { geometryNode } from '../geometry-nodes.js';
import { isShapeList } from '../shape-list.js';
import {
  ASCII,
  BOOLEAN,
  CIRCLE,
  describeType,
  DOUBLE,
  isFloating,
  isGeometry,
  isInteger,
  isMoc,
  isShape,
  isUntyped,
  isWideInteger,
  LONG,
  POINT,
  POLYGON,
  REGION,
  TIMESTAMP,
  UNICODE,
  type ValueType,
  withMeaningOf,
} from '../value-type.js';
import { isStringLiteral, readLiteral } from './constants.js';
import { cast, convert } from './conversion.js';
import { wideAsText } from './wide-integers.js';

interface Rule {
  readonly words: string;
  /** Tests whether a type is of the required kind. */
  readonly is: (type: ValueType) => boolean;
  /** Other kinds that are accepted if no overload suits them better. */
  readonly also?: readonly ValueType['kind'][];
  /** The type to which an untyped value is converted. With `always`, every value is converted. */
  readonly type: ValueType;
  readonly always?: boolean;
}

const ofKind = (type: ValueType): Rule => ({
  words: describeType(type),
  is: ({ kind }) => kind === type.kind,
  type,
});

const RULES: Readonly<Record<Exclude<Parameter, 'any' | 'geometryOrMoc'>, Rule>> = {
  number: ofKind(DOUBLE),
  double: { ...ofKind(DOUBLE), always: true },
  integer: { ...ofKind(LONG), is: isInteger, always: true },
  string: { ...ofKind(ASCII), also: ['timestamp', 'region'], always: true },
  timestamp: { ...ofKind(TIMESTAMP), also: ['string'], always: true },
  boolean: ofKind(BOOLEAN),
  point: ofKind(POINT),
  circle: ofKind(CIRCLE),
  polygon: ofKind(POLYGON),
  region: ofKind(REGION),
  geometry: { words: 'a geometry', is: isGeometry, type: REGION },
  array: {
    words: 'an array',
    is: (type) => type.kind === 'array' || type.kind === 'unknown' || isShape(type),
    type: { kind: 'array', datatype: 'double', arraysize: '*' },
  },
};

const STRINGS: ValueType = { kind: 'array', datatype: 'unicodeChar', arraysize: '*x*' };

/** Scores how badly a value fits a parameter: 0 is a perfect fit, and Infinity is no fit. */
export function mismatch(value: Value, parameter: Parameter): number {
  if (parameter === 'any') return 1;
  if (parameter === 'geometryOrMoc') return isMoc(value.type) ? 0 : mismatch(value, 'geometry');
  if (parameter === 'array' && isArrayAsText(value)) return 0;
  if (parameter === 'geometry' && isShapeList(value.type)) return 0;
  const { type } = value;
  const rule = RULES[parameter];
  if (parameter === 'string' && isWideInteger(type)) return 0;
  if (rule.is(type) || isUntyped(type)) return 0;
  return rule.also?.includes(type.kind) ? 2 : Infinity;
}

/** Converts a value for a parameter, or fails. `what` starts the message: "Argument 1 of SQRT". */
export function fit(value: Value, parameter: Parameter, what: string, site: Site): Value {
  if (parameter === 'any') return value;
  if (parameter === 'geometryOrMoc')
    return isMoc(value.type) ? value : fit(value, 'geometry', what, site);
  const { type, span } = value;
  const rule = RULES[parameter];
  if (mismatch(value, parameter) === Infinity) {
    const given = isFloating(type) ? 'a floating-point number' : describeType(type);
    site.fail('type-mismatch', `${what} must be ${rule.words}, not ${given}`, {
      span,
    });
  }
  if (parameter === 'timestamp' && isStringLiteral(value)) {
    return readLiteral(value, TIMESTAMP, site)!;
  }
  if (parameter === 'string' && isWideInteger(type)) return wideAsText(value);
  if (parameter === 'string' && type.kind === 'unknown') return cast(value, UNICODE);
  if (parameter === 'array' && isArrayAsText(value)) return cast(value, STRINGS);
  if (parameter === 'geometry' && isShapeList(type)) {
    return geometryNode('shapeList', [value], { ...REGION, frame: frameOfField(type) }, span);
  }
  const asItIs = rule.is(type) && !rule.always;
  return asItIs ? value : convert(value, withMeaningOf(type, rule.type));
}

/** VOTable has no array for strings of any length, so a `text[]` column is served as one string. */
function isArrayAsText(value: Value): boolean {
  return value.type.kind === 'string' && !!originOf(value)?.column.dbType?.endsWith('[]');
}
