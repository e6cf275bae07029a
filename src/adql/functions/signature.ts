/** Parses a function signature, `name(param TYPE, ...) -> TYPE` (TAPRegExt 1.0, section 2.3). */
import { TapwellError } from '../../base/errors.js';
import { isRegular } from '../../model/identifiers.js';

export interface Parameter {
  readonly name: string;
  /** The normalised type, such as `DOUBLE PRECISION`, `VARCHAR(10)` or `REAL[]`. */
  readonly type: string;
}

export interface Signature {
  /** The name, in the case in which it was written. */
  readonly name: string;
  readonly parameters: readonly Parameter[];
  /** The normalised result type, or `ANY` if the signature states none. */
  readonly returns: string;
}

const SIGNATURE = /^([^ (]*) ?\(([^>]*)\)(?: ?-> ?(.*))?$/;
const TYPE = /^[A-Z]\w*(?: [A-Z]\w*)*(?:\((?:\d+(?:,\d+)?|\*)\))?(?: [A-Z]\w*)*(?:\[\d*\])*$/;
/** Matches a comma between parameters, but not the one in `NUMERIC(10,2)`. */
const PARAMETER_SEPARATOR = /,(?![^(]*\))/;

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

  const [, name = '', list = '', returns = 'ANY'] =
    SIGNATURE.exec(text.trim().replace(/\s+/g, ' ')) ??
    refuse('its name or brackets are wrong, or `->` is missing before its result type');
  return {
    name: readName(name),
    parameters: list.trim() === '' ? [] : list.split(PARAMETER_SEPARATOR).map(readParameter),
    returns: readType(returns),
  };
}

/** Returns a type's name in upper case, with single spaces between words and none elsewhere. */
export function normaliseType(type: string): string {
  return type
    .trim()
    .replace(/\s+/g, ' ')
    .toUpperCase()
    .replace(/ ?([([,]) ?/g, '$1')
    .replace(/ ([)\]])/g, '$1');
}
