/** Checks WITH clauses, set operations, and the ORDER BY of a set operation. */
import { matches } from '../../model/identifiers.js';
import type { Query, SetOperation, WithQuery } from '../checked.js';
import type * as syntax from '../syntax/tree.js';
import type { Context, Scope } from './context.js';
import { commonType, describeMix } from './conversion.js';
import { written } from './name-index.js';
import { sourceNamespace } from './namespace.js';
import { checkSelect } from './select.js';
import { checkOrderBy } from './terms.js';
import { derivedSource, selectAll, withColumnTypes } from './wrap.js';

export function checkQuery(query: syntax.Query, outer: Context): Query {
  const context = query.with.length > 0 ? checkWithClause(query.with, outer) : outer;
  const { body, orderBy, limit, offset, span } = query;
  if (body.kind === 'select') return checkSelect(body, query, context);
  const rows = checkBody(body, context);
  if (orderBy.length === 0 && limit === undefined && offset === undefined) return rows;

  const source = derivedSource(rows, span, context);
  const select = selectAll(source, span);
  const scope: Scope = {
    outer: context.scope,
    namespace: sourceNamespace({ name: '', label: '', span }, source),
    clause: 'ORDER BY',
    aggregates: new Set(),
    selected: { columns: select.columns, failed: [] },
  };
  const terms = checkOrderBy(orderBy, false, scope, context);
  for (const { span } of scope.aggregates) {
    const reason = 'An aggregate cannot order the result of a set operation or bracketed query';
    context.mistakes.report({ code: 'invalid-query', reason, span, hint: 'Use its position.' });
  }
  return { ...select, orderBy: terms, offset, top: limit };
}

function checkBody(body: syntax.QueryBody, context: Context): Query {
  switch (body.kind) {
    case 'query':
      return checkQuery(body, context);
    case 'select':
      return checkSelect(body, { orderBy: [] }, context);
    case 'setOperation':
      return checkSetOperation(body, context);
  }
}

/**
 * Follows ADQL 2.1, section 4.6, except that numbers of different types are widened, not refused.
 */
function checkSetOperation(operation: syntax.SetOperation, context: Context): SetOperation {
  const { mistakes } = context;
  const { operator, all } = operation;
  const { span } = operation.right;
  const [left, right] = mistakes.all([operation.left, operation.right], (operand) =>
    checkBody(operand, context),
  ) as [Query, Query];
  if (left.columns.length !== right.columns.length) {
    const counts = `${left.columns.length} and ${right.columns.length}`;
    const reason = `Both sides of ${operator} need the same number of columns, not ${counts}`;
    mistakes.fail('type-mismatch', reason, span);
  }
  const columns = mistakes.all(left.columns, ({ name, generated, type: ours }, i) => {
    const theirs = right.columns[i]!.type;
    const type = commonType(ours, theirs);
    if (type) return { name, generated, type };
    const reason = `Column ${i + 1} of ${operator} mixes ${describeMix(ours, theirs)}`;
    const place = right.kind === 'select' ? right.columns[i]!.value.span : span;
    return mistakes.fail('type-mismatch', reason, place);
  });
  const types = columns.map(({ type }) => type);
  return {
    kind: 'setOperation',
    operator,
    all,
    columns,
    left: withColumnTypes(left, types, span, context),
    right: withColumnTypes(right, types, span, context),
  };
}

/**
 * A WITH query sees earlier ones but no outer column, so the SQL can define them all at the top.
 */
function checkWithClause(definitions: readonly syntax.WithQuery[], outer: Context): Context {
  const { mistakes } = outer;
  const withNames = [...outer.withNames];
  for (const definition of definitions) {
    const { name } = definition;
    if (withNames.slice(outer.withNames.length).some((earlier) => matches(name, earlier.name))) {
      const reason = `WITH defines ${written(name)} twice`;
      mistakes.report({ code: 'ambiguous-name', reason, span: name.span });
    }
    const checked = mistakes.attempt(() =>
      checkWithQuery(definition, { ...outer, withNames, scope: undefined }),
    );
    withNames.push({ name: name.text, checked });
  }
  return { ...outer, withNames };
}

function checkWithQuery(definition: syntax.WithQuery, context: Context): WithQuery {
  const { mistakes, collected } = context;
  const query = checkQuery(definition.query, context);
  const { name, columns: names = [] } = definition;
  if (definition.columns && names.length !== query.columns.length) {
    const reason = `${written(name)} needs as many names as it has columns, which is ${query.columns.length}`;
    mistakes.fail('invalid-query', reason, name.span);
  }
  const checked = { id: context.budget.newId(name.span), query: renamed(query, names) };
  collected.with.push(checked);
  return checked;
}

function renamed<Q extends Query>(query: Q, names: readonly syntax.Identifier[]): Q {
  const columns = query.columns.map((column, i) =>
    names[i] ? { ...column, name: names[i].text, generated: false } : column,
  );
  return { ...query, columns };
}
