/** Which rows a value depends on. */
import { memoize } from '../../../base/memoize.js';
import { findValue, walk } from '../../check/walk.js';
import { definitionOf, isVolatile, originOf, type Value } from '../../checked.js';
import { isCallOf } from './literal.js';
import { OPERATIONS } from './operations.js';

/** Nested WITH queries can double the paths at each level. One left out only costs speed. */
const MAX_PATHS = 16;

/**
 * The uses of tables that a value reads, seen through simple subqueries. Each is the path of source
 * ids that leads to it, since two uses of one WITH query share the ids inside it.
 */
export const tablesOf = memoize((root: Value): ReadonlySet<string> => {
  const paths = new Set<string>();
  walk(root, (value) => {
    if (value.kind !== 'column') return true;
    const definition = definitionOf(value);
    const inner = definition === undefined ? [''] : tablesOf(definition);
    for (const path of [...inner].slice(0, MAX_PATHS)) paths.add(`${value.source.id}/${path}`);
    return false;
  });
  return paths;
});

/** The rows of the table that a value comes from, as far as they are known. */
export function rowCountOf(value: Value): number {
  const column = findValue(value, ({ kind }) => kind === 'column');
  return originOf(column)?.source.table.rowCount ?? 0;
}

/** The id of the one source that a value reads, if it is NULL wherever that source has no row. */
export function onlySourceOf(root: Value): number | undefined {
  const ids = new Set<number | undefined>();
  walk(root, (value) => {
    if (value.kind === 'column') ids.add(value.source.id);
    else if (!isStrict(value)) ids.add(undefined);
    return true;
  });
  return ids.size === 1 ? [...ids][0] : undefined;
}

/** Whether a NULL operand makes it NULL. */
function isStrict(value: Value): boolean {
  return (
    ['conversion', 'unary', 'binary', 'comparison'].includes(value.kind) ||
    isCallOf(value, ...Object.keys(OPERATIONS), 'convert frame', 'cast to shape', 'IN_UNIT')
  );
}

/** Whether writing a value twice gives the same number twice, as RAND() would not. */
export function isRepeatable(root: Value): boolean {
  return !findValue(root, isVolatile);
}
