/**
 * Splits unfinished ADQL into tokens, for highlighting and completion. The service's lexer stops at
 * the first mistake; this one accepts any text, and lets an open quote or comment run to the end.
 */
import type { Identifier } from '../../../../adql/syntax/tree.js';

const PATTERNS = {
  comment: /--.*|\/\*[^]*?(?:\*\/|$)/,
  string: /'[^']*(?:''[^']*)*'?/,
  delimited: /"[^"]*(?:""[^"]*)*"?/,
  number: /(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?/,
  word: /[\p{L}_][\p{L}\d_]*/u,
  symbol: /\S/,
};

export interface Token {
  readonly kind: keyof typeof PATTERNS;
  readonly text: string;
  readonly start: number;
  readonly end: number;
}

export type Name = Pick<Identifier, 'text' | 'delimited'>;

const KINDS = Object.keys(PATTERNS) as Token['kind'][];
const TOKEN = new RegExp(KINDS.map((kind) => `(${PATTERNS[kind].source})`).join('|'), 'gu');

export function tokenize(adql: string): Token[] {
  return Array.from(adql.matchAll(TOKEN), (match) => ({
    kind: KINDS.find((_, i) => match[i + 1] !== undefined)!,
    text: match[0],
    start: match.index,
    end: match.index + match[0].length,
  }));
}

export function nameOf({ kind, text }: Token): Name | undefined {
  if (kind === 'word') return { text, delimited: false };
  if (kind !== 'delimited') return undefined;
  return { text: text.replace(/^"|"$/g, '').replaceAll('""', '"'), delimited: true };
}

/** Splits a qualified name such as `cat."My table"` into its parts. */
export function partsOf(qualified: string): Name[] {
  return tokenize(qualified).flatMap((token) => nameOf(token) ?? []);
}

/** Tests whether a name in a query, which may omit the schema, can refer to `target`. */
export function refersTo(written: readonly Name[], target: readonly Name[]): boolean {
  const skipped = target.length - written.length;
  const fits = ({ text, delimited }: Name, other: Name) =>
    delimited ? text === other.text : text.toLowerCase() === other.text.toLowerCase();
  return skipped >= 0 && written.every((part, i) => fits(part, target[skipped + i]!));
}
