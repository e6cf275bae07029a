/** Converts single tokens into names and literals (ADQL 2.1, section 2.1). */
import type { IToken } from 'chevrotain';
import { quote } from '../../base/quote.js';
import type { Source } from './source.js';
import { Delimited, Keyword, spanOf } from './tokens.js';
import type { BooleanLiteral, Identifier, NumberLiteral } from './tree.js';

const HEXADECIMAL = /^0x0*(.*)/i;
const MAX_HEXADECIMAL_DIGITS = 16;
const MAX_COUNT = 2n ** 63n - 1n;

export function identifierOf(token: IToken): Identifier {
  const delimited = token.tokenType === Delimited;
  const text = delimited ? token.image.slice(1, -1).replaceAll('""', '"') : token.image;
  return { kind: 'identifier', text, delimited, span: spanOf(token) };
}

export function stringOf(token: IToken): string {
  return token.image.slice(1, -1).replaceAll("''", "'");
}

export function booleanOf(token: IToken): BooleanLiteral {
  return { kind: 'boolean', value: token.tokenType === Keyword.TRUE, span: spanOf(token) };
}

export function numberOf(token: IToken, source: Source): NumberLiteral {
  const span = spanOf(token);
  const digits = HEXADECIMAL.exec(token.image)?.[1];
  if (digits === undefined) return { kind: 'number', text: token.image, span };
  if (digits.length > MAX_HEXADECIMAL_DIGITS) {
    throw source.error(
      `${quote(token.image)} does not fit in 64 bits`,
      span,
      `It may have ${MAX_HEXADECIMAL_DIGITS} digits.`,
    );
  }
  source.noteExtension('hexadecimal numbers', span);
  const text = BigInt(token.image).toString();
  return { kind: 'number', text, ...(source.hasCaret && { hexadecimal: true }), span };
}

/** Reads a number of rows. A count above 2^63 - 1 is clamped, because no table is that large. */
export function countOf(token: IToken, source: Source): bigint {
  if (!/^\d+$/.test(token.image)) {
    const reason = `Expected a whole number of rows, but found ${quote(token.image)}`;
    throw source.error(reason, spanOf(token), 'Write it with digits alone, as in 1000.');
  }
  return Number(token.image) > MAX_COUNT ? MAX_COUNT : BigInt(token.image);
}
