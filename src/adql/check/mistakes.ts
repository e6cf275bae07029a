/**
 * Collects the mistakes in one query. A mistake abandons the expression that contains it, so that
 * its consequences are not reported. `attempt` and `all` let the checker continue with the next
 * part of the query.
 */
import type { ErrorCode } from '../../base/errors.js';
import { quote } from '../../base/quote.js';
import { AdqlError, type Mistake } from '../error.js';
import type { Site } from '../functions/declaration.js';
import { hintForDoubleMinus } from '../syntax/hints.js';
import type { Span } from '../syntax/tree.js';

/** Nobody reads a longer list, and each mistake costs a search for a spelling suggestion. */
const MAX_MISTAKES = 20;

/** The most names that one message lists. */
export const MAX_CHOICES = 5;

const ABANDONED = new Error('A part of the query was abandoned after a mistake.');

export class Mistakes {
  private readonly found: Mistake[] = [];

  /** For an expression's span, computes the hint that its operands suggest for a type mismatch. */
  private readonly operandHints = new Map<Span, () => string | undefined>();

  constructor(readonly source: string) {}

  report(mistake: Mistake): void {
    const { start, end } = mistake.span;
    if (this.found.some(({ span, reason }) => span.start === start && reason === mistake.reason)) {
      return;
    }
    this.found.push({ ...mistake, hint: hintForDoubleMinus(this.source, end) ?? mistake.hint });
    if (this.found.length >= MAX_MISTAKES) this.throwIfAny();
  }

  fail(code: ErrorCode, reason: string, span: Span, hint?: string): never {
    this.report({ code, reason, span, hint });
    return this.abandon();
  }

  /** Ends the whole check, because the query exceeds a limit. */
  refuse(reason: string, span: Span): never {
    throw new AdqlError(this.source, [{ code: 'query-too-complex', reason, span }]);
  }

  /** Stops checking an expression that depends on a mistake which has already been reported. */
  abandon(): never {
    throw ABANDONED;
  }

  at(span: Span): Site {
    return {
      span,
      fail: (code, reason, details) => {
        const isWrongOperand = code === 'type-mismatch' || code === 'invalid-geometry';
        const hint = isWrongOperand ? this.operandHints.get(span)?.() : undefined;
        return this.fail(code, reason, details?.span ?? span, hint ?? details?.hint);
      },
    };
  }

  /** Makes `hint` take the place of the usual one if the expression at `span` has a type mismatch. */
  preferHint(span: Span, hint: () => string | undefined): void {
    this.operandHints.set(span, hint);
  }

  attempt<T>(check: () => T): T | undefined {
    try {
      return check();
    } catch (error) {
      if (error !== ABANDONED) throw error;
      return undefined;
    }
  }

  /** Checks every item, and abandons the expression afterwards if any of them failed. */
  all<T, R>(items: readonly T[], check: (item: T, index: number) => R): R[] {
    const results: R[] = [];
    for (let i = 0; i < items.length; i++) {
      try {
        results.push(check(items[i]!, i));
      } catch (error) {
        if (error !== ABANDONED) throw error;
      }
    }
    return results.length === items.length ? results : this.abandon();
  }

  /** Quotes the query's text at `span`, for a message. */
  quote(span: Span): string {
    return quote(this.source.slice(span.start, span.end).replace(/\s+/g, ' '));
  }

  throwIfAny(): void {
    const [first, ...rest] = this.found.sort((a, b) => a.span.start - b.span.start);
    if (first) throw new AdqlError(this.source, [first, ...rest]);
  }
}

/** Joins words as "a, b or c". */
export function alternatives(words: readonly string[]): string {
  return words.length < 2 ? words.join('') : `${words.slice(0, -1).join(', ')} or ${words.at(-1)}`;
}
