/** What the checker carries from one part of a query to the next. */
import type { Table } from '../../model/table.js';
import type { Call, SelectColumn, WithQuery } from '../checked.js';
import type { Language } from '../language.js';
import type { Budget } from './budget.js';
import type { Mistakes } from './mistakes.js';
import type { Namespace } from './namespace.js';
import type { TableFinder } from './tables.js';

export interface Context {
  readonly language: Language;
  readonly mistakes: Mistakes;
  readonly budget: Budget;
  readonly finder: TableFinder;
  /** The WITH queries in sight, innermost last. One with a mistake has only its name. */
  readonly withNames: readonly { readonly name: string; readonly checked?: WithQuery }[];
  /** The innermost SELECT. */
  readonly scope: Scope | undefined;
  readonly gathered: Gathered;
}

/** What is collected over the whole query. */
export interface Gathered {
  readonly tables: Set<Table>;
  readonly with: WithQuery[];
}

/** One clause of one SELECT. */
export interface Scope {
  readonly outer?: Scope;
  readonly namespace: Namespace;
  readonly clause: 'SELECT' | 'ON' | 'WHERE' | 'GROUP BY' | 'HAVING' | 'ORDER BY';
  /** The aggregates over this SELECT's rows; all its clauses share the set. */
  readonly aggregates: Set<Call>;
  readonly selected?: SelectList;
}

export interface SelectList {
  readonly columns: readonly SelectColumn[];
  /** The alias, or else nothing, of each item that has a mistake and so is not in `columns`. */
  readonly failed: readonly (string | undefined)[];
}
