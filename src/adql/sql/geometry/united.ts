/**
 * Finds the footprint index behind `s_region` in `ivoa.ObsCore`, which is a UNION ALL of tables.
 * That index has the same key on every table, so PostgreSQL passes a search on to each operand.
 */
import { type Origin, originOf, type Query, type Value } from '../../checked.js';

export function footprintOriginOf(value: Value): Origin | undefined {
  return originOf(value) ?? unitedOrigin(value);
}

/** Returns the origin of one operand's column, with the row count of all the operands. */
function unitedOrigin(value: Value): Origin | undefined {
  if (value.kind !== 'column' || value.source.kind !== 'derived') return undefined;
  if (value.source.standsFor === undefined) return undefined;
  const operands = valuesAt(value.source.query, value.index);
  const origins = operands.filter(({ kind }) => kind !== 'constant').map(originOf);
  if (origins.length === 0 || !origins.every(isIndexed)) return undefined;
  const rowCount = origins.reduce((sum, { source }) => sum + (source.table.rowCount ?? 0), 0);
  const { source, column } = origins[0]!;
  return { column, source: { ...source, table: { ...source.table, rowCount } } };
}

function valuesAt(query: Query, index: number): Value[] {
  if (query.kind === 'select') return [query.columns[index]!.value];
  return [query.left, query.right].flatMap((operand) => valuesAt(operand, index));
}

function isIndexed(origin: Origin | undefined): origin is Origin {
  const indexes = origin?.source.table.skyIndexes ?? [];
  return indexes.some(
    (index) => index.kind === 'footprint' && index.column === origin!.column.name,
  );
}
