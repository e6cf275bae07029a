/** Reads a function's signature, `name(param TYPE, ...) -> TYPE` (TAPRegExt 1.0, section 2.3). */
import { TapwellError } from '../errors.js';
import { isRegular } from './identifiers.js';

export interface Parameter {
  readonly name: string;
  /** In capitals, words one space apart: `DOUBLE PRECISION`, `VARCHAR(10)`, `REAL[]`. */
  readonly type: string;
}

export interface Signature {
  /** As written. */
  readonly name: string;
  readonly parameters: readonly Parameter[];
  readonly returns: string;
}

/** What overloads are told apart by. `unknown` matches every kind. */
export type ValueKind = 'numeric' | 'string' | 'geometry' | 'unknown';

const SIGNATURE = /^([^ (]*) ?\((.*)\) ?-> ?(.*)$/;
const TYPE = /^[A-Z]\w*(?: [A-Z]\w*)*(?:\((?:\d+(?:,\d+)?|\*)\))?(?: [A-Z]\w*)*(?:\[\d*\])*$/;
/** A comma that is not inside a type's brackets, as it is in `NUMERIC(10,2)`. */
const PARAMETER_SEPARATOR = /,(?![^(]*\))/;

/** Keyed by a type's first word. ADQL writes timestamps as strings, so they are of that kind. */
const TYPES_OF_KIND = {
  numeric:
    'SMALLINT INTEGER INT BIGINT REAL DOUBLE FLOAT NUMERIC DECIMAL SHORT LONG UNSIGNEDBYTE ' +
    'INT2 INT4 INT8 FLOAT4 FLOAT8',
  string: 'CHAR CHARACTER VARCHAR TEXT STRING CLOB UNICODECHAR TIMESTAMP DATE TIME',
  geometry: 'POINT CIRCLE BOX POLYGON REGION GEOMETRY SHAPE SPOINT SCIRCLE SPOLY',
};
const KINDS = new Map(
  Object.entries(TYPES_OF_KIND).flatMap(([kind, types]) =>
    types.split(' ').map((type) => [type, kind as ValueKind] as const),
  ),
);

export function parseSignature(text: string): Signature {
  const refuse = (cause: string): never => {
    throw new TapwellError('bad-setting', `Cannot read the signature \`${text}\`: ${cause}.`, {
      hint: 'Write it as `name(param TYPE, ...) -> TYPE`.',
    });
  };
  const readName = (name: string) => (isRegular(name) ? name : refuse(`\`${name}\` is not a name`));
  const readType = (written: string) => {
    const type = normaliseType(written);
    return TYPE.test(type) ? type : refuse(`\`${written}\` is not a type`);
  };
  const readParameter = (written: string): Parameter => {
    const [name = '', ...type] = written.trim().split(' ');
    if (name === '') refuse('a parameter is missing');
    if (type.length === 0) refuse(`the parameter \`${name}\` needs both a name and a type`);
    return { name: readName(name), type: readType(type.join(' ')) };
  };

  const [, name = '', list = '', returns = ''] =
    SIGNATURE.exec(text.trim().replace(/\s+/g, ' ')) ??
    refuse(text.includes('->') ? 'its name or brackets are wrong' : 'it has no result type');
  return {
    name: readName(name),
    parameters: list.trim() === '' ? [] : list.split(PARAMETER_SEPARATOR).map(readParameter),
    returns: readType(returns),
  };
}

/** Arrays, booleans and types that we have never met are `unknown`. */
export function kindOfType(type: string): ValueKind {
  const [firstWord = ''] = type.trim().toUpperCase().split(/[ (]/);
  return type.includes('[') ? 'unknown' : (KINDS.get(firstWord) ?? 'unknown');
}

function normaliseType(type: string): string {
  return type
    .toUpperCase()
    .replace(/ ?([([,]) ?/g, '$1')
    .replace(/ ([)\]])/g, '$1');
}
