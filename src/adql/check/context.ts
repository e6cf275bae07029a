/** Defines the state that the checker passes from one part of a query to the next. */
import type { Catalog, Table } from '../../model/table.js';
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
  /** The WITH queries in scope, innermost last. One that has a mistake has only its name. */
  readonly withNames: readonly { readonly name: string; readonly checked?: WithQuery }[];
  /** The innermost SELECT. */
  readonly scope: Scope | undefined;
  readonly collected: Collected;
  readonly viewOf?: ViewOf;
}

/**
 * Returns the ADQL that a table stands for, if its rows come from other tables of the catalogue. The
 * query selects a value for each of the table's columns, in their order.
 */
export type ViewOf = (table: Table, catalog: Catalog) => string | undefined;

/** The tables and WITH queries that are collected from the whole query. */
export interface Collected {
  readonly tables: Set<Table>;
  readonly with: WithQuery[];
}

/** The names and aggregates that are visible in one clause of one SELECT. */
export interface Scope {
  readonly outer?: Scope;
  readonly namespace: Namespace;
  readonly clause: 'SELECT' | 'ON' | 'WHERE' | 'GROUP BY' | 'HAVING' | 'ORDER BY';
  /** The aggregates over this SELECT's rows. All of its clauses share one set. */
  readonly aggregates: Set<Call>;
  readonly selected?: SelectList;
}

export interface SelectList {
  readonly columns: readonly SelectColumn[];
  /** Has an entry for each item that a mistake kept out of `columns`: its alias, if it has one. */
  readonly failed: readonly (string | undefined)[];
}
