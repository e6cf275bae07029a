/** Checks a TABLESAMPLE clause, which reads a random part of a table. */
import type { TableSource } from '../checked.js';
import type * as syntax from '../syntax/tree.js';
import { constantNumber } from './constants.js';
import type { Context, Scope } from './context.js';
import { checkValue } from './expression.js';
import { combineNamespaces } from './namespace.js';

export function withSample(
  source: TableSource,
  sample: syntax.TableSample,
  context: Context,
): TableSource {
  const { table } = source;
  // The tables of TAP_SCHEMA are views in the database.
  if (table.type === 'view' || table.origin === 'system') refuseSample('a view', sample, context);
  const percent = checkNumber(sample.percent, context);
  if (percent < 0 || percent > 100) {
    const reason = 'TABLESAMPLE takes a percentage from 0 to 100';
    context.mistakes.fail('invalid-query', reason, sample.percent.span);
  }
  const seed = sample.seed && checkNumber(sample.seed, context);
  return {
    ...source,
    // PostgreSQL reads a sample without indexes, so no rewrite may count on one.
    table: { ...table, skyIndexes: [] },
    sample: { method: sample.method ?? 'SYSTEM', percent, seed },
  };
}

export function refuseSample(what: string, { span }: syntax.TableSample, context: Context): never {
  const hint = 'To keep about a tenth of its rows, write `WHERE RAND() < 0.1`.';
  return context.mistakes.fail('invalid-query', `TABLESAMPLE cannot read ${what}`, span, hint);
}

function checkNumber(expression: syntax.Expression, context: Context): number {
  const scope: Scope = { namespace: combineNamespaces([]), clause: 'ON', aggregates: new Set() };
  const number = constantNumber(checkValue(expression, { ...context, scope }));
  if (number !== undefined && Number.isFinite(number)) return number;
  const reason = 'TABLESAMPLE and REPEATABLE take a constant number';
  return context.mistakes.fail('type-mismatch', reason, expression.span);
}
