/**
 * Declares the array functions of ESA's archives. Indexes start at 1, outermost dimension first.
 */
import { join, sql } from '../../base/sql.js';
import { type Datatype, storageOf } from '../../model/field.js';
import { constant } from '../check/constants.js';
import { convert, unify } from '../check/conversion.js';
import type { Value } from '../checked.js';
import { ASCII, INT, isShape, typeOfField, type ValueType, withUnit } from '../value-type.js';
import { callsSql, type FunctionDeclaration, type Site, udf } from './declaration.js';

const COMPLEX_PARTS: Partial<Record<Datatype, Datatype>> = {
  floatComplex: 'float',
  doubleComplex: 'double',
};

function elementType([array, ...indexes]: readonly Value[], site: Site): ValueType {
  const { type } = array!;
  if (type.kind === 'unknown') return type;
  const { unit, ucd, nullValue, arraysize } = type;
  const sizes = arraysize?.split('x') ?? [];
  const isText = type.datatype === 'char' || type.datatype === 'unicodeChar';
  const rank = sizes.length - (isText ? 1 : 0) + (type.datatype in COMPLEX_PARTS ? 1 : 0);
  // PostgreSQL does not record dimensions, so an array that is published as `*` may have several.
  const mayBeDeeper = arraysize?.endsWith('*') && !isShape(type);
  if (indexes.length < rank || (indexes.length > rank && !mayBeDeeper)) {
    const reason = `This array needs ${rank} ${rank === 1 ? 'index' : 'indexes'}`;
    site.fail('type-mismatch', `${reason}, not ${indexes.length}`);
  }
  return typeOfField({
    datatype: isShape(type) ? 'double' : (COMPLEX_PARTS[type.datatype] ?? type.datatype),
    arraysize: isText ? '*' : undefined,
    xtype: storageOf(type).type === 'timestamp' ? 'timestamp' : undefined,
    unit,
    ucd: isShape(type) ? undefined : ucd,
    nullValue,
  });
}

function declareArrayProperty(
  name: string,
  returns: ValueType,
  description: string,
): FunctionDeclaration {
  const form = `${name}(a DOUBLE PRECISION[]) -> ${returns === INT ? 'INTEGER' : 'VARCHAR'}`;
  const translation = callsSql(name.toLowerCase());
  return {
    name,
    parameters: ['array'],
    returns,
    sql: translation,
    feature: udf(form, description),
  };
}

/** Declares `ARRAY[a, b, ...]`, which the parser reads as a call. It takes only numbers. */
export const ARRAY: FunctionDeclaration = {
  name: 'ARRAY',
  parameters: ['number'],
  repeats: true,
  returns: (elements, site) => {
    const { type, args } = unify(elements, 'ARRAY', site);
    const arraysize = String(args.length);
    return {
      type: withUnit({ kind: 'array', datatype: type.datatype, arraysize }, type.unit),
      args,
    };
  },
  sql: ({ args }, writer) => sql`(ARRAY[${join(args.map((arg) => writer.value(arg)))}])`,
};

export const ARRAY_FUNCTIONS: readonly FunctionDeclaration[] = [
  declareArrayProperty('CARDINALITY', INT, 'The number of elements in an array of any type.'),
  declareArrayProperty('ARRAY_NDIMS', INT, 'The number of dimensions of an array of any type.'),
  declareArrayProperty(
    'ARRAY_DIMS',
    ASCII,
    'The bounds of an array of any type, such as [1:3][1:2].',
  ),
  {
    name: 'ARRAY_LENGTH',
    parameters: ['array', 'integer'],
    required: 1,
    returns: ([array, dimension], { span }) => ({
      type: INT,
      args: [array!, convert(dimension ?? constant(1n, INT, span), INT)],
    }),
    sql: callsSql('array_length'),
    feature: udf(
      'ARRAY_LENGTH(a DOUBLE PRECISION[], dimension INTEGER) -> INTEGER',
      'The length of one dimension of an array of any type.',
    ),
  },
  {
    name: 'ARRAY_ELEMENT',
    parameters: ['array', 'integer'],
    repeats: true,
    returns: elementType,
    sql: ({ args: [array, ...indexes] }, writer) => {
      const subscripts = indexes.map((index) => sql`[${writer.value(index)}]`);
      return sql`((${writer.value(array!)})${join(subscripts, sql``)})`;
    },
    feature: udf(
      'ARRAY_ELEMENT(a DOUBLE PRECISION[], i INTEGER) -> DOUBLE PRECISION',
      'An element of an array of any type, counting from 1. Give one index for each dimension.',
    ),
  },
];
