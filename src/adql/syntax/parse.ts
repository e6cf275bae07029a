/**
 * Parses ADQL text into a syntax tree, or throws an `AdqlError`. The tree's depth is limited, so
 * later passes can recurse over it.
 */
import { AdqlError } from '../error.js';
import { normaliseType, parseSignature } from '../functions/signature.js';
import { Grammar } from './grammar.js';
import { tokenize } from './lexer.js';
import { Source } from './source.js';
import { findDepartures } from './strict.js';
import type { Query } from './tree.js';
import { levelsOf } from './walk.js';

export interface ParseOptions {
  /** Accept exactly ADQL 2.1, without our extensions and those of ADQL 2.0. */
  readonly strict?: boolean;
  /** With `strict`, the only user-defined functions, as `name(param TYPE, ...) -> TYPE`. */
  readonly functions?: readonly string[];
  /** With `strict`, the names of CAST targets beyond the standard's. They take any parameters. */
  readonly castTypes?: readonly string[];
  /** The greatest length of a query, in characters. */
  readonly maxLength?: number;
  /** The greatest depth of brackets and of the tree. Each operator in `a + b + c` adds a level. */
  readonly maxDepth?: number;
}

export const DEFAULT_MAX_LENGTH = 2_000_000;
export const DEFAULT_MAX_DEPTH = 500;

const START = { start: 0, end: 0 };

let grammar: Grammar | undefined;

export function parse(adql: string, options: ParseOptions = {}): Query {
  const { maxLength = DEFAULT_MAX_LENGTH, maxDepth = DEFAULT_MAX_DEPTH } = options;
  const source = new Source(adql, maxDepth);
  if (adql.length > maxLength) throw source.tooLong(`${maxLength} characters`, START);
  const query = readTree(source);
  // Each level takes at least one character, so a short query cannot be too deep.
  if (adql.length > maxDepth) checkDepth(query, source);
  if (options.strict) checkStandard(query, source, options);
  return query;
}

function readTree(source: Source): Query {
  grammar ??= new Grammar();
  try {
    return grammar.read(source, tokenize(source));
  } catch (error) {
    // Chevrotain takes many frames for each level. Before V8 has optimised it, the call stack holds
    // about 110 nested subqueries or 370 brackets, so it can run out short of `maxDepth`.
    if (!(error instanceof RangeError)) throw error;
    throw source.tooDeep(START, 'too many brackets are inside one another');
  }
}

function checkDepth(query: Query, source: Source): void {
  let depth = 0;
  for (const [node] of levelsOf(query)) {
    if (++depth > source.maxDepth) throw source.tooDeep(node!.span);
  }
}

function checkStandard(query: Query, source: Source, options: ParseOptions): void {
  const [first, ...rest] = findDepartures(query, source, {
    functions: options.functions?.map(parseSignature),
    castTypes: options.castTypes?.map(normaliseType) ?? [],
  });
  if (first !== undefined) throw new AdqlError(source.text, [first, ...rest]);
}
