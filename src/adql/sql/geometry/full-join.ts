/**
 * Lets a FULL JOIN on a spatial test use an index. PostgreSQL can run a FULL JOIN only on an
 * equality, so it would otherwise test every pair of rows.
 *
 * An inner join first finds the distinct combinations of values for which the condition holds. Each
 * side is then joined to those by equality, as in `a FULL JOIN matches FULL JOIN b`.
 */
import { sql } from '../../../base/sql.js';
import { walk } from '../../check/walk.js';
import {
  type ColumnValue,
  type FromItem,
  type Join,
  originOf,
  type Select,
  type Value,
} from '../../checked.js';
import type { Operation } from '../../functions/declaration.js';
import { BOOLEAN, isUntyped } from '../../value-type.js';
import { conjunction, conjunctsOf, hasSameRowsTwice, reads } from './clauses.js';
import { onlySourceOf } from './dependencies.js';
import { bothWays, spatialTestOf } from './spatial-test.js';
import { sourceIdsOf, Unfolder } from './unfold.js';

/** Is `=`, under which NaN equals itself. */
export const SAME: Operation = {
  name: 'same',
  neverFails: true,
  sql: ({ args: [a, b] }, writer) => sql`(${writer.value(a!)} = ${writer.value(b!)})`,
};

/** Also takes NULL to equal itself. PostgreSQL cannot hash IS NOT DISTINCT FROM. */
const SAME_OR_NULL: Operation = {
  name: 'sameOrNull',
  neverFails: true,
  sql: ({ args }, writer) => {
    const [a, b] = args.map((arg) => writer.value(arg));
    return sql`(ARRAY[${a!}] = ARRAY[${b!}] AND (${a!} IS NULL) = (${b!} IS NULL))`;
  },
};

/** The ids of the relations of matches count down from here, far from those of other helpers. */
const FIRST_ID = -500_000;

export function withMatchedFullJoins(select: Select): Select {
  let id = FIRST_ID;
  const rewrite = (item: FromItem): FromItem => {
    if (item.kind !== 'join') return item;
    const join = { ...item, left: rewrite(item.left), right: rewrite(item.right) };
    return (item.type === 'FULL' && throughMatches(item, join, id--)) || join;
  };
  return { ...select, from: select.from.map(rewrite) };
}

function throughMatches(given: Join, { left, right }: Join, id: number): Join | undefined {
  const local = sourceIdsOf([given]);
  const sides = [sourceIdsOf([given.left]), sourceIdsOf([given.right])] as const;
  const matches = conjunctsOf(given.on).filter((condition) => {
    const test = new Unfolder().unfold(condition, local);
    const isSpatial = test.kind === 'comparison' && bothWays(test).some(spatialTestOf);
    return isSpatial && sides.every((ids) => reads(condition, ids));
  });
  if (matches.length === 0) return undefined;

  const values = columnsIn([given.on!], local);
  const query: Select = {
    kind: 'select',
    distinct: true,
    columns: values.map((value) => ({ name: 'key', generated: true, type: value.type, value })),
    from: [{ ...given, type: 'INNER' }],
    grouped: false,
    groupBy: [],
    orderBy: [],
  };
  if (!values.every(hasPlainEquality) || !hasSameRowsTwice(query)) return undefined;

  // A match has no NULL in the columns of its geometries.
  const geometries = matches
    .flatMap((match) => (match.kind === 'comparison' ? bothWays(match) : []))
    .flatMap((way) => spatialTestOf(way)?.sides ?? []);
  const strict = geometries.filter((geometry) => onlySourceOf(geometry) !== undefined);
  const filled = new Set(columnsIn(strict, local).map(keyOf));
  const source = { kind: 'derived', id, query } as const;
  const [leftOn, rightOn] = sides.map((ids) => {
    const tests = values.flatMap((value, index): Value[] => {
      const operation = filled.has(keyOf(value)) ? SAME : SAME_OR_NULL;
      const args = [value, { ...value, source, index }];
      const test: Value = { kind: 'call', operation, args, type: BOOLEAN, span: value.span };
      return ids.has(value.source.id) ? [test] : [];
    });
    return conjunction(tests);
  });
  // A row that has no match gets NULLs in place of one, and must not join a row of NULLs.
  if (!values.some((value) => sides[1].has(value.source.id) && filled.has(keyOf(value)))) {
    return undefined;
  }
  const first: Join = { kind: 'join', type: 'FULL', left, right: source, on: leftOn };
  return { kind: 'join', type: 'FULL', left: first, right, on: rightOn };
}

/** Text in another collation may be equal without being the same. */
function hasPlainEquality(value: ColumnValue): boolean {
  if (value.type.kind !== 'string') return !isUntyped(value.type);
  const origin = originOf(value);
  return origin !== undefined && origin.column.collation === undefined;
}

/** Lists the distinct columns of some sources that the values read. */
function columnsIn(roots: readonly Value[], ids: ReadonlySet<number>): ColumnValue[] {
  const columns = new Map<string, ColumnValue>();
  for (const root of roots) {
    walk(root, (value) => {
      if (value.kind === 'column' && ids.has(value.source.id)) columns.set(keyOf(value), value);
      return true;
    });
  }
  return [...columns.values()];
}

function keyOf({ source, index }: ColumnValue): string {
  return `${source.id}.${index}`;
}
