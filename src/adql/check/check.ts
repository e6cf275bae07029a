/** Takes a syntax tree and what is published, and gives the resolved tree or all its mistakes. */
import type { Catalog, Table } from '../../model/table.js';
import type { CheckedQuery } from '../checked.js';
import type { Language } from '../language.js';
import { withinStack } from '../stack.js';
import type { Query } from '../syntax/tree.js';
import { fieldOf } from '../value-type.js';
import { Budget } from './budget.js';
import type { Context, Gathered } from './context.js';
import { Mistakes } from './mistakes.js';
import { checkQuery } from './query.js';
import { nameApart } from './result-names.js';
import { TableFinder } from './tables.js';
import { asResult } from './wrap.js';

export interface CheckOptions {
  readonly catalog: Catalog;
  readonly language: Language;
  /** In the schema `TAP_UPLOAD`. */
  readonly uploads?: readonly Table[];
}

/** `source` is the text that `query` was parsed from. Throws an `AdqlError`. */
export function check(
  query: Query,
  source: string,
  { catalog, language, uploads = [] }: CheckOptions,
): CheckedQuery {
  const mistakes = new Mistakes(source);
  const gathered: Gathered = { tables: new Set(), with: [] };
  const budget = new Budget(mistakes);
  const finder = new TableFinder(catalog, uploads);
  const context: Context = {
    language,
    mistakes,
    budget,
    finder,
    withNames: [],
    scope: undefined,
    gathered,
  };

  const attempted = withinStack(() => mistakes.attempt(() => checkQuery(query, context)));
  mistakes.throwIfAny();
  const select = asResult(attempted!, query.span, context);
  return {
    with: gathered.with,
    select,
    fields: nameApart(select.columns, 'all').map(({ name, type }) => fieldOf(name, type)),
    tables: [...gathered.tables],
  };
}
