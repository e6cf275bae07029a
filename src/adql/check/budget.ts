/** Limits the work that the checker does for one query, because it blocks the server's thread. */
import type { Span } from '../syntax/tree.js';
import type { Mistakes } from './mistakes.js';

const MAX_SOURCES = 2000;
/** A step is one search of a table for a name, or one comparison of two expressions. */
const MAX_STEPS = 2_000_000;

export class Budget {
  private ids = 0;
  private steps = 0;

  constructor(private readonly mistakes: Mistakes) {}

  /** Returns a new id for a source or a WITH query. */
  newId(span: Span): number {
    if (this.ids === MAX_SOURCES) {
      this.mistakes.refuse(`A query can have at most ${MAX_SOURCES} tables and subqueries`, span);
    }
    return ++this.ids;
  }

  spend(steps: number, span: Span): void {
    this.steps += steps;
    if (this.steps > MAX_STEPS)
      this.mistakes.refuse('The query has too many names and terms', span);
  }
}
