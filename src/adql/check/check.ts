/**
 * Checks a syntax tree against the catalogue. Returns the checked tree, or throws every mistake.
 */
import type { Catalog, Table } from '../../model/table.js';
import type { CheckedQuery } from '../checked.js';
import type { Language } from '../language.js';
import { withinStack } from '../stack.js';
import type { Query } from '../syntax/tree.js';
import { fieldOf } from '../value-type.js';
import { Budget } from './budget.js';
import type { Collected, Context, ViewOf } from './context.js';
import { Mistakes } from './mistakes.js';
import { checkQuery } from './query.js';
import { makeNamesDistinct } from './result-names.js';
import { TableFinder } from './tables.js';
import { asResult } from './wrap.js';

export interface CheckOptions {
  readonly catalog: Catalog;
  readonly language: Language;
  /** The uploaded tables, which are in the schema `TAP_UPLOAD`. */
  readonly uploads?: readonly Table[];
  readonly viewOf?: ViewOf;
}

/** `source` is the text that `query` was parsed from. Throws an `AdqlError`. */
export function check(
  query: Query,
  source: string,
  { catalog, language, uploads = [], viewOf }: CheckOptions,
): CheckedQuery {
  const mistakes = new Mistakes(source);
  const collected: Collected = { tables: new Set(), with: [] };
  const budget = new Budget(mistakes);
  const finder = new TableFinder(catalog, uploads);
  const context: Context = {
    language,
    mistakes,
    budget,
    finder,
    withNames: [],
    scope: undefined,
    collected,
    viewOf,
  };

  const attempted = withinStack(() => mistakes.attempt(() => checkQuery(query, context)));
  mistakes.throwIfAny();
  const select = asResult(attempted!, query.span, context);
  return {
    with: collected.with,
    select,
    fields: makeNamesDistinct(select.columns, 'all').map(({ name, type }) => fieldOf(name, type)),
    tables: [...collected.tables],
  };
}
