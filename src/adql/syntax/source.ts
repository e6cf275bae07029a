/**
 * Holds a query's text during parsing, builds its errors, and records what the tree cannot show.
 */
import { AdqlError, type Mistake } from '../error.js';
import type { Expression, Span, TableReference } from './tree.js';

export class Source {
  /** Non-standard syntax that leaves no trace in the tree. `strict` refuses it. */
  readonly extensions: Mistake[] = [];
  /** The expressions and joins that were written in their own brackets. */
  readonly bracketed = new Set<Expression | TableReference>();
  /** Whether the query uses the operator `^`. */
  hasCaret = false;

  constructor(
    readonly text: string,
    readonly maxDepth: number,
  ) {}

  error(reason: string, span: Span, hint: string): AdqlError {
    return new AdqlError(this.text, [{ code: 'adql-syntax', reason, span, hint }]);
  }

  tooLong(limit: string, span: Span): AdqlError {
    const reason = `The query is too long: the limit is ${limit}`;
    const hint = 'Upload a long list of values as a table, and join it.';
    return new AdqlError(this.text, [{ code: 'query-too-complex', reason, span, hint }]);
  }

  tooDeep(span: Span, cause = `the limit is ${this.maxDepth} levels`): AdqlError {
    const reason = `The query is nested too deeply: ${cause}`;
    const hint =
      'Each bracket, subquery, join, UNION and arithmetic operator in a chain is a level. ' +
      'For a long list of values, use IN or upload a table.';
    return new AdqlError(this.text, [{ code: 'query-too-complex', reason, span, hint }]);
  }

  noteExtension(what: string, span: Span, hint?: string): void {
    // One is enough to refuse the query, and a hostile query could contain a million.
    if (this.extensions.length === 0) this.extensions.push(nonStandard(what, span, hint));
  }
}

export function nonStandard(
  what: string,
  span: Span,
  hint = 'Rewrite it, or parse without `strict`.',
): Mistake {
  return { code: 'adql-syntax', reason: `Standard ADQL does not allow ${what}`, span, hint };
}
