/** Checks one SELECT, with the ORDER BY, LIMIT and OFFSET that belong to it. */
import type { Call, Select, SelectColumn } from '../checked.js';
import type * as syntax from '../syntax/tree.js';
import { resolveColumn, resolveRange } from './columns.js';
import type { Context, Scope, SelectList } from './context.js';
import { checkCondition, checkValue } from './expression.js';
import { checkFrom } from './from.js';
import { findDependentColumns, groupChecker, withEqualColumns } from './grouping.js';
import { valueAt } from './namespace.js';
import { replaceEach } from './replace.js';
import { generatedName, makeNamesDistinct } from './result-names.js';
import { checkGroupBy, checkOrderBy } from './terms.js';

/** PostgreSQL's limit on a select list. */
const MAX_COLUMNS = 1664;

/**
 * Abandons the SELECT only if its select list has a mistake, because the enclosing query needs only
 * the columns.
 */
export function checkSelect(
  select: syntax.Select,
  { orderBy: order, limit, offset }: Pick<syntax.Query, 'orderBy' | 'limit' | 'offset'>,
  context: Context,
): Select {
  const { mistakes } = context;
  const { distinct } = select;
  const top = limit === undefined || (select.top ?? limit) < limit ? select.top : limit;
  const { items: from, namespace, equalColumns } = checkFrom(select.from, context);
  const aggregates = new Set<Call>();
  const scopeOf = (clause: Scope['clause'], selected?: SelectList): Scope => {
    return { outer: context.scope, namespace, clause, aggregates, selected };
  };
  const scope = scopeOf('SELECT');
  const selected = checkSelectList(select.items, { ...context, scope });
  const condition = (expression: syntax.Expression | undefined, clause: Scope['clause']) =>
    expression &&
    mistakes.attempt(() =>
      checkCondition(expression, clause, { ...context, scope: scopeOf(clause, selected) }),
    );

  const where = condition(select.where, 'WHERE');
  const terms = mistakes.attempt(() =>
    checkGroupBy(select.groupBy, scopeOf('GROUP BY', selected), context),
  );
  const groupBy = withEqualColumns(terms ?? [], equalColumns);
  const having = condition(select.having, 'HAVING');
  const orderBy = checkOrderBy(order, distinct, scopeOf('ORDER BY', selected), context);

  const { columns } = selected;
  const grouped = select.groupBy.length > 0 || !!select.having || aggregates.size > 0;
  const checked: Select = {
    kind: 'select',
    distinct,
    columns,
    from,
    where,
    grouped,
    groupBy,
    having,
    orderBy,
    offset,
    top,
  };
  const result = grouped && terms ? checkGroups(checked, scope, context) : checked;
  return selected.failed.length > 0 ? mistakes.abandon() : result;
}

function checkGroups(select: Select, scope: Scope, context: Context): Select {
  const groupBy = [...select.groupBy, ...findDependentColumns(select, scope)];
  const check = groupChecker(groupBy, scope, context);
  return {
    ...select,
    groupBy,
    columns: replaceEach(select.columns, check),
    having: select.having && check(select.having),
    orderBy: replaceEach(select.orderBy, check),
  };
}

function checkSelectList(items: readonly syntax.SelectItem[], context: Context): SelectList {
  const { mistakes } = context;
  const columns: SelectColumn[] = [];
  const failed: (string | undefined)[] = [];
  for (const item of items) {
    const checked = mistakes.attempt(() =>
      item.kind === 'allColumns' ? expandStar(item, context) : [checkDerivedColumn(item, context)],
    );
    if (checked === undefined) {
      failed.push(item.kind === 'allColumns' ? undefined : item.alias?.text);
    } else if (columns.length + checked.length > MAX_COLUMNS) {
      mistakes.refuse(`A query can select at most ${MAX_COLUMNS} columns`, item.span);
    } else {
      columns.push(...checked);
    }
  }
  return { columns: makeNamesDistinct(columns, 'generated'), failed };
}

function expandStar({ qualifier, span }: syntax.AllColumns, context: Context): SelectColumn[] {
  const { namespace } = qualifier.length > 0 ? resolveRange(qualifier, context) : context.scope!;
  if (!namespace.complete) context.mistakes.abandon();
  if (namespace.ranges.length === 0) {
    context.mistakes.fail('invalid-query', '`*` needs a FROM clause', span, 'Name a table.');
  }
  return namespace.all().map(({ name, generated, value }) => {
    return { name, generated, type: value.type, value: valueAt(value, span) };
  });
}

function checkDerivedColumn(
  { value: expression, alias }: syntax.DerivedColumn,
  context: Context,
): SelectColumn {
  const { name, generated, value } =
    expression.kind === 'column'
      ? resolveColumn(expression, context)
      : {
          name: generatedName(expression),
          generated: true,
          value: checkValue(expression, context),
        };
  return { name: alias?.text ?? name, generated: generated && !alias, type: value.type, value };
}
