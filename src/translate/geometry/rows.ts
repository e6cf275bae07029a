/** Which rows a value depends on. */
import { findValue, walk } from '../../adql/check/walk.js';
import { definitionOf, originOf, type Select, type Value } from '../../adql/checked.js';
import { DOUBLE } from '../../adql/value-type.js';
import { sql } from '../../sql.js';

/** Nested WITH queries can double the paths at each level. One left out only costs speed. */
const MAX_PATHS = 16;

const known = new WeakMap<Value, ReadonlySet<string>>();

/**
 * The uses of tables that a value reads, seen through simple subqueries. Each is the path of source
 * ids that leads to it, since two uses of one WITH query share the ids inside it.
 */
export function tablesOf(root: Value): ReadonlySet<string> {
  if (known.has(root)) return known.get(root)!;
  const paths = new Set<string>();
  walk(root, (value) => {
    if (value.kind !== 'column') return true;
    const definition = definitionOf(value);
    const inner = definition === undefined ? [''] : tablesOf(definition);
    for (const path of [...inner].slice(0, MAX_PATHS)) paths.add(`${value.source.id}/${path}`);
    return false;
  });
  known.set(root, paths);
  return paths;
}

/** Whether writing a value twice gives the same number twice, as RAND() would not. */
export function isRepeatable(root: Value): boolean {
  return !findValue(root, (value) => value.kind === 'call' && value.operation.volatile === true);
}

/** `(SELECT max(column) FROM its table)`, if the value is a table's column. */
export function largestInTable(value: Value): Value | undefined {
  const origin = originOf(value);
  if (origin === undefined || value.type.kind !== 'number') return undefined;
  const { source, column } = origin;
  const { span, type } = value;
  const max: Value = {
    kind: 'call',
    operation: {
      name: 'largest',
      aggregate: true,
      sql: ({ args }, writer) => sql`max(nullif(${writer.value(args[0]!)}::float8, 'NaN'))`,
    },
    args: [{ kind: 'column', source, index: source.table.columns.indexOf(column), type, span }],
    type: DOUBLE,
    span,
  };
  const query: Select = {
    kind: 'select',
    distinct: false,
    columns: [{ name: 'largest', generated: true, type: DOUBLE, value: max }],
    from: [source],
    grouped: true,
    groupBy: [],
    orderBy: [],
  };
  return { kind: 'subquery', query, type: DOUBLE, span };
}
