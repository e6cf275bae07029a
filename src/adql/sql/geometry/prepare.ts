/**
 * Puts LATERAL rows beside the tables of a join. So each polygon or region is read, checked and
 * bounded once, rather than once for each row that it is tested against.
 */
import { type Sql, sql } from '../../../base/sql.js';
import type { Call, FromItem, LateralSource, Source, Value } from '../../checked.js';
import type { Operation, SqlWriter } from '../../functions/declaration.js';
import { DOUBLE, POINT, REGION, UNKNOWN, type ValueType } from '../../value-type.js';
import { OPERATIONS } from './operations.js';
import { onlySourceOf, tablesOf } from './rows.js';
import type { SpatialTest } from './spatial-test.js';
import { formulaSql, PREPARED, type WriteSql } from './values.js';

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
    const column = this.joinBeside(id, [geometry], 4, (writer) => preparedSql(geometry, writer));
    const args = [column(1, DOUBLE), column(2, DOUBLE)];
    const centre: Call = { kind: 'call', operation: OPERATIONS.POINT, args, type: POINT, span };
    const parts = [column(0, UNKNOWN), centre, column(3, DOUBLE)];
    return { kind: 'call', operation: PREPARED, args: parts, type: REGION, span };
  }

  /** Joins rows that are made from `args` to the source `id`, and gives their columns by place. */
  joinBeside(id: number, args: readonly Value[], width: number, write: WriteSql) {
    const { span } = args[0]!;
    const operation: Operation = { name: 'beside', sql: (_, writer) => write(writer) };
    const rows: Call = { kind: 'call', operation, args, type: UNKNOWN, span };
    const source: LateralSource = { kind: 'lateral', id: --this.lastId, rows, width };
    this.laterals.set(id, [...(this.laterals.get(id) ?? []), source]);
    return (index: number, type: ValueType): Value => ({
      kind: 'column',
      source,
      index,
      type,
      span,
    });
  }

  /** A source with its rows joined to it. */
  attach(source: Source): FromItem {
    return (this.laterals.get(source.id) ?? []).reduce<FromItem>(
      (left, right) => ({ kind: 'join', type: 'INNER', left, right }),
      source,
    );
  }
}

/** The formula and its bounding circle. OFFSET 0 keeps the planner from merging them back in. */
function preparedSql(geometry: Value, writer: SqlWriter): Sql {
  const read = sql`SELECT ${formulaSql(geometry, writer)} AS f OFFSET 0`;
  const bounded = sql`SELECT f, tapwell.bounds(f) AS b FROM (${read}) AS x OFFSET 0`;
  return sql`(SELECT f, b[1], b[2], b[3] FROM (${bounded}) AS x)`;
}
