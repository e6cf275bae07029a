import { AdqlError } from '../../../src/adql/error.js';
import { parse } from '../../../src/adql/syntax/parse.js';

/** A tree without its positions and absent parts, to compare with another. */
export function withoutSpans(node) {
  if (Array.isArray(node)) return node.map(withoutSpans);
  if (typeof node !== 'object') return node;
  const entries = Object.entries(node).filter(
    ([key, part]) => key !== 'span' && part !== undefined,
  );
  return Object.fromEntries(entries.map(([key, part]) => [key, withoutSpans(part)]));
}

/** The error that parsing gives, if any. An error that is not ours fails the test. */
export function errorOf(adql, options) {
  try {
    parse(adql, options);
    return undefined;
  } catch (error) {
    if (error instanceof AdqlError) return error;
    throw error;
  }
}
