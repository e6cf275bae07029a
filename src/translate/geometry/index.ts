/** What the translator asks of geometry, beyond the SQL that each function's declaration gives. */
import type { Select } from '../../adql/checked.js';
import type { Geometry } from '../../adql/functions/declaration.js';
import type { ValueType } from '../../adql/value-type.js';
import type { Sql } from '../../sql.js';

export interface RewriteContext {
  readonly geometry: Geometry;
  /** An id for a new source. */
  newId(): number;
}

/**
 * Called for every `Select`, at any depth, just before it is written. It may change `from` and
 * `where`, but must leave `columns`, `groupBy` and `orderBy` as they are.
 */
export function addIndexConditions(select: Select, _context: RewriteContext): Select {
  return select;
}

/**
 * Reads a column that has a `dbType` and whose kind is a geometry, as `sqlTypeOf(type)`. Gives
 * nothing where a plain cast will do.
 */
export function readStoredGeometry(
  _stored: Sql,
  _dbType: string,
  _type: ValueType,
): Sql | undefined {
  return undefined;
}
