/** Parses one number or boolean of a TD into PostgreSQL's text form (VOTable 1.5, section 6). */
import { type Element, floatText, INTEGER_RANGES, type NumericDatatype } from '../read/elements.js';
import { BadValue, quoted } from '../read/errors.js';

export type ElementParser = (token: string) => Element;

const BOOLEANS = new Map<string, Element>([
  ['t', 't'],
  ['true', 't'],
  ['1', 't'],
  ['f', 'f'],
  ['false', 'f'],
  ['0', 'f'],
  ['?', null],
]);

/** Returns the parser for a datatype. Integers are normalised, but their range is not checked. */
export function elementParser(datatype: NumericDatatype): ElementParser {
  if (datatype === 'boolean' || datatype === 'bit') return parseBoolean;
  if (INTEGER_RANGES[datatype]) return parseInteger;
  const round = datatype.startsWith('float') ? Math.fround : Number;
  return (token) => (PLAIN_DECIMAL.test(token) ? token : floatText(round(floatOf(token))));
}

function parseBoolean(token: string): Element {
  const element = BOOLEANS.get(token.toLowerCase());
  if (element === undefined) throw new BadValue(`${quoted(token)} is not a boolean.`);
  return element;
}

const PLAIN_INTEGER = /^(?:0|-?[1-9]\d{0,18})$/;
const INTEGER = /^(?:([-+]?\d{1,40})(?:\.0*)?|(0x[\da-f]{1,32}))$/i;

function parseInteger(token: string): Element {
  if (PLAIN_INTEGER.test(token)) return token;
  const match = INTEGER.exec(token);
  if (match) return String(BigInt(match[1] ?? match[2]!));
  // Not in the standard, but it is how astropy marks a missing element of an array.
  if (token.toLowerCase() === 'nan') return null;
  throw new BadValue(`${quoted(token)} is not an integer.`);
}

/** A decimal of this form is within the range of a float4, so PostgreSQL can take it unchanged. */
const PLAIN_DECIMAL = /^-?\d{1,30}(?:\.\d{1,30})?$/;
const DECIMAL = /^[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?$/i;

/** Parses a float. A number out of range becomes zero or infinity, which PostgreSQL accepts. */
function floatOf(token: string): number {
  if (DECIMAL.test(token)) return Number(token);
  if (/^[-+]?nan$/i.test(token)) return NaN;
  if (/^[-+]?inf(inity)?$/i.test(token)) return token.startsWith('-') ? -Infinity : Infinity;
  throw new BadValue(`${quoted(token)} is not a number.`);
}
