/** Provides helpers for the parser's tests. */
import fc from 'fast-check';
import { AdqlError } from '../../../src/adql/error.js';
import { parse } from '../../../src/adql/syntax/parse.js';

/**
 * Copies a tree without its positions and absent parts, so that it can be compared with another.
 */
export function withoutSpans(node) {
  if (Array.isArray(node)) return node.map(withoutSpans);
  if (typeof node !== 'object') return node;
  const entries = Object.entries(node).filter(
    ([key, part]) => key !== 'span' && part !== undefined,
  );
  return Object.fromEntries(entries.map(([key, part]) => [key, withoutSpans(part)]));
}

/** Returns the error that parsing throws, if any. Any other kind of error fails the test. */
export function errorOf(adql, options) {
  try {
    parse(adql, options);
    return undefined;
  } catch (error) {
    if (error instanceof AdqlError) return error;
    throw error;
  }
}

/**
 * Generates one of `samples` after a few edits. Each edit deletes a little and may insert a piece.
 */
export function damaged(samples, pieces) {
  const edit = fc.tuple(fc.nat(), fc.nat(3), fc.constantFrom('', ...pieces));
  const edits = fc.array(fc.noBias(edit), { minLength: 1, maxLength: 3 });
  return fc.tuple(fc.constantFrom(...samples), edits).map(([sample, list]) =>
    list.reduce((text, [place, cut, piece]) => {
      const at = place % (text.length + 1);
      return text.slice(0, at) + piece + text.slice(at + cut);
    }, sample),
  );
}
