/**
 * Estimates how much a statement grows in PostgreSQL's planner, which replaces each use of a
 * subquery's column with the column's expression. Forty levels of `SELECT x + x AS x` would use all
 * its memory.
 */
import type { Sql } from '../../base/sql.js';
import type { DerivedSource, Query, Select } from '../checked.js';
import { sourceAlias } from './aliases.js';

const REFERENCE = /\b(t\d+)\.c(\d+)\b/g;
/** BETWEEN and a short IN list name their operand once, and PostgreSQL copies it. */
const HIDDEN_COPIES = 2;

export class Expansion {
  readonly #columns = new Map<Query, readonly Sql[]>();
  readonly #sources = new Map<string, Query>();
  readonly #sizes = new Map<string, number>();

  noteSelect(select: Select, columns: readonly Sql[]): void {
    this.#columns.set(select, columns);
  }

  noteSource(source: DerivedSource): void {
    this.#sources.set(sourceAlias(source), source.query);
  }

  /** Returns the growth in characters of SQL. The estimate errs on the large side. */
  growthOf(text: string): number {
    if (this.#sources.size === 0) return 0;
    let growth = 0;
    for (const [reference, alias, position] of text.matchAll(REFERENCE)) {
      if (!this.#sizes.has(reference)) {
        // A string literal may look like a reference to the column that holds it.
        this.#sizes.set(reference, 0);
        this.#sizes.set(reference, this.#sizeOf(this.#sources.get(alias!), Number(position) - 1));
      }
      growth += this.#sizes.get(reference)!;
    }
    return growth;
  }

  #sizeOf(query: Query | undefined, index: number): number {
    if (query === undefined) return 0;
    if (query.kind === 'setOperation') {
      return this.#sizeOf(query.left, index) + this.#sizeOf(query.right, index);
    }
    const text = this.#columns.get(query)?.[index];
    if (text === undefined) return 0;
    const growth = this.growthOf(text);
    const isPlainColumn = query.columns[index]!.value.kind === 'column';
    return isPlainColumn ? growth : text.length + HIDDEN_COPIES * growth;
  }
}
