/**
 * Copies a checked value or query with some values replaced. Unchanged values keep their identity.
 */
import { type FromItem, operandsOf, type Query, type Value } from '../checked.js';
import { mapArgs } from '../geometry-nodes.js';

type Replace = (value: Value) => Value;

/** Replaces the operands that `operandsOf` lists. */
export function replaceOperands(value: Value, replace: Replace): Value {
  const old = operandsOf(value);
  const operands = old.map((operand) => replace(operand));
  if (operands.every((operand, i) => operand === old[i])) return value;
  const [first, second, third] = operands as [Value, Value, Value];
  switch (value.kind) {
    case 'constant':
    case 'column':
    case 'subquery':
    case 'exists':
    case 'spatialFilter':
      return value;
    case 'conversion':
    case 'unary':
      return { ...value, operand: first };
    case 'binary':
    case 'comparison':
      return { ...value, left: first, right: second };
    case 'call':
      return { ...value, args: operands };
    case 'geometry':
      return mapArgs(value, (_, i) => operands[i]!);
    case 'case': {
      const next = () => operands.shift()!;
      const operand = value.operand && next();
      const branches = value.branches.map(() => ({ when: next(), then: next() }));
      return { ...value, operand, branches, otherwise: value.otherwise && next() };
    }
    case 'logical':
      return { ...value, operands };
    case 'between':
      return { ...value, value: first, low: second, high: third };
    case 'inList':
      return { ...value, value: first, list: operands.slice(1) };
    case 'like':
      return { ...value, value: first, pattern: second };
    case 'inQuery':
    case 'isNull':
      return { ...value, value: first };
  }
}

/**
 * Replaces the values in each clause. `replace` must return the same object each time for a term
 * that is also selected.
 */
export function replaceClauses(query: Query, replace: Replace): Query {
  if (query.kind === 'setOperation') {
    const [left, right] = [
      replaceClauses(query.left, replace),
      replaceClauses(query.right, replace),
    ];
    return { ...query, left, right };
  }
  return {
    ...query,
    columns: replaceEach(query.columns, replace),
    from: query.from.map((item) => replaceInFrom(item, replace)),
    where: query.where && replace(query.where),
    groupBy: query.groupBy.map((term) => replace(term)),
    having: query.having && replace(query.having),
    orderBy: replaceEach(query.orderBy, replace),
  };
}

export function replaceEach<Item extends { readonly value: Value }>(
  items: readonly Item[],
  replace: Replace,
): Item[] {
  return items.map((item) => ({ ...item, value: replace(item.value) }));
}

/** Skips WITH queries, because they cannot refer to the query that uses them. */
function replaceInFrom(item: FromItem, replace: Replace): FromItem {
  if (item.kind === 'join') {
    const [left, right] = [replaceInFrom(item.left, replace), replaceInFrom(item.right, replace)];
    return { ...item, left, right, on: item.on && replace(item.on) };
  }
  if (item.kind !== 'derived' || item.withId !== undefined) return item;
  return { ...item, query: replaceClauses(item.query, replace) };
}
