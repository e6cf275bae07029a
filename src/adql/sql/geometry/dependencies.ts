/** Finds out which tables and sources a value reads. */
import { memoize } from '../../../base/memoize.js';
import { findValue, walk } from '../../check/walk.js';
import { definitionOf, isCallOf, isVolatile, originOf, type Value } from '../../checked.js';
import { IN_UNIT } from '../../functions/in-unit.js';
import { MOC_AT_ORDER, MOC_CONTAINS, MOC_INTERSECTS, MOC_OF_TEXT } from '../../functions/moc.js';
import { isNodeOf } from '../../geometry-nodes.js';

/** Nested WITH queries can double the paths at each level. Leaving one out only costs speed. */
const MAX_PATHS = 16;

/**
 * Returns the uses of tables that a value reads, looking through simple subqueries. Each is a path
 * of source ids, because two uses of one WITH query share the ids inside it.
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

/** Returns the row count of the table that a value comes from, or 0 if that is unknown. */
export function rowCountOf(value: Value): number {
  const column = findValue(value, ({ kind }) => kind === 'column');
  return originOf(column)?.source.table.rowCount ?? 0;
}

/**
 * Returns the id of the only source that a value reads, provided that the value is NULL wherever
 * that source has no row.
 */
export function onlySourceOf(root: Value): number | undefined {
  const ids = new Set<number | undefined>();
  walk(root, (value) => {
    if (value.kind === 'column') ids.add(value.source.id);
    else if (!isStrict(value)) ids.add(undefined);
    return true;
  });
  return ids.size === 1 ? [...ids][0] : undefined;
}

/** Tests whether a NULL operand makes the value NULL. */
function isStrict(value: Value): boolean {
  switch (value.kind) {
    case 'conversion':
    case 'unary':
    case 'binary':
    case 'comparison':
      return true;
    case 'geometry':
      return !isNodeOf(value, 'inSystem', 'prepared');
    default:
      return isCallOf(value, IN_UNIT, MOC_OF_TEXT, MOC_AT_ORDER, MOC_CONTAINS, MOC_INTERSECTS);
  }
}

/** Tests whether computing a value twice has the same result, which is not so for RAND(). */
export function isRepeatable(root: Value): boolean {
  return !findValue(root, isVolatile);
}
