/** Visits a checked value and all of its descendants, including those in subqueries. */
import { type FromItem, operandsOf, type Query, type Value } from '../checked.js';

/** `visit` returns whether to descend. A value that an alias shares is visited only once. */
export function walk(root: Value, visit: (value: Value) => boolean): void {
  const seen = new Set<Value>();
  const descend = (value: Value | undefined): void => {
    if (value === undefined || value.kind === 'constant' || seen.has(value)) return;
    seen.add(value);
    if (!visit(value)) return;
    for (const operand of operandsOf(value)) descend(operand);
    if ('query' in value) for (const inner of valuesOf(value.query)) descend(inner);
  };
  descend(root);
}

export function findValue(root: Value, wanted: (value: Value) => boolean): Value | undefined {
  let found: Value | undefined;
  walk(root, (value) => {
    if (found === undefined && wanted(value)) found = value;
    return found === undefined;
  });
  return found;
}

function valuesOf(query: Query): (Value | undefined)[] {
  if (query.kind === 'setOperation') return [...valuesOf(query.left), ...valuesOf(query.right)];
  return [
    ...[...query.columns, ...query.orderBy].map(({ value }) => value),
    ...query.from.flatMap(valuesInFrom),
    ...query.groupBy,
    query.where,
    query.having,
  ];
}

/** Skips WITH queries, because they cannot refer to the query that uses them. */
function valuesInFrom(item: FromItem): (Value | undefined)[] {
  if (item.kind === 'join') return [...[item.left, item.right].flatMap(valuesInFrom), item.on];
  return item.kind === 'derived' && item.withId === undefined ? valuesOf(item.query) : [];
}
