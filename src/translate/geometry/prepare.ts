/**
 * In a join, reads, checks and bounds each polygon or region once, in a LATERAL subquery beside its
 * table, rather than once for each row that it is tested against.
 */
import { walk } from '../../adql/check/walk.js';
import type { Call, FromItem, LateralSource, Value } from '../../adql/checked.js';
import { DOUBLE, POINT, REGION, UNKNOWN, type ValueType } from '../../adql/value-type.js';
import { sql } from '../../sql.js';
import { OPERATIONS } from './operations.js';
import { tablesOf } from './rows.js';
import type { SpatialTest } from './spatial-test.js';
import { formulaSql, PREPARED } from './values.js';

export class Preparer {
  /** By the id of the source that they read. */
  private readonly laterals = new Map<number, LateralSource[]>();
  private lastId = 0;

  constructor(private readonly local: ReadonlySet<number>) {}

  /** The test's call, with prepared arguments where that saves work. */
  prepare({ call }: SpatialTest): Call {
    const tables = call.args.map(tablesOf);
    const isJoin = tables.every(({ size }) => size > 0) && tablesOf(call).size > 1;
    return isJoin ? { ...call, args: call.args.map((arg) => this.prepareOne(arg)) } : call;
  }

  private prepareOne(geometry: Value): Value {
    const { type, span } = geometry;
    const id =
      type.kind === 'polygon' || type.kind === 'region' ? onlySourceOf(geometry) : undefined;
    if (id === undefined || !this.local.has(id)) return geometry;
    const rows: Call = { kind: 'call', operation: ROWS, args: [geometry], type: UNKNOWN, span };
    const source: LateralSource = { kind: 'lateral', id: --this.lastId, rows, width: 4 };
    this.laterals.set(id, [...(this.laterals.get(id) ?? []), source]);

    const column = (index: number, type: ValueType): Value => ({
      kind: 'column',
      source,
      index,
      type,
      span,
    });
    const args = [column(1, DOUBLE), column(2, DOUBLE)];
    const centre: Call = { kind: 'call', operation: OPERATIONS.POINT, args, type: POINT, span };
    const parts = [column(0, UNKNOWN), centre, column(3, DOUBLE)];
    return { kind: 'call', operation: PREPARED, args: parts, type: REGION, span };
  }

  /** A FROM item with the subqueries joined to their sources. Each gives one row for one row. */
  attach(item: FromItem): FromItem {
    if (item.kind === 'join') {
      return { ...item, left: this.attach(item.left), right: this.attach(item.right) };
    }
    return (this.laterals.get(item.id) ?? []).reduce<FromItem>(
      (left, right) => ({ kind: 'join', type: 'INNER', left, right }),
      item,
    );
  }
}

/** The formula and its bounding circle. OFFSET 0 keeps the planner from merging them back in. */
const ROWS: Call['operation'] = {
  name: 'prepare',
  sql({ args }, writer) {
    const read = sql`SELECT ${formulaSql(args[0]!, writer)} AS f OFFSET 0`;
    const bounded = sql`SELECT f, tapwell.bounds(f) AS b FROM (${read}) AS x OFFSET 0`;
    return sql`(SELECT f, b[1], b[2], b[3] FROM (${bounded}) AS x)`;
  },
};

/** For a geometry that is NULL wherever an outer join has no row of its source. */
function onlySourceOf(geometry: Value): number | undefined {
  const ids = new Set<number | undefined>();
  walk(geometry, (value) => {
    if (value.kind === 'column') ids.add(value.source.id);
    else if (!isStrict(value)) ids.add(undefined);
    return true;
  });
  return ids.size === 1 ? [...ids][0] : undefined;
}

function isStrict(value: Value): boolean {
  if (value.kind !== 'call') return ['conversion', 'unary', 'binary'].includes(value.kind);
  return [...Object.keys(OPERATIONS), 'convert frame', 'cast to shape'].includes(
    value.operation.name,
  );
}
