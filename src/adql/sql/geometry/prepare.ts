/**
 * Adds LATERAL helper relations to the tables of a join. With them, each polygon or region is
 * parsed, checked and bounded once, rather than once for each row that it is tested against.
 */
import type { FromItem, LateralSource, Source, Value } from '../../checked.js';
import { geometryNode, type HelperRows, mapArgs } from '../../geometry-nodes.js';
import type { Span } from '../../syntax/tree.js';
import { DOUBLE, POINT, REGION, UNKNOWN, type ValueType } from '../../value-type.js';
import { reads } from './clauses.js';
import { onlySourceOf, tablesOf } from './dependencies.js';
import type { Guards } from './guards.js';
import type { SpatialNode, SpatialTest } from './spatial-test.js';

const COLUMN_COUNTS = { prepared: 4, value: 1, zones: 1, moc: 4 } as const;

export class Preparer {
  /** The helper relations, keyed by the id of the source that they read. */
  private readonly laterals = new Map<number, LateralSource[]>();
  private lastId = 0;

  constructor(private readonly local: ReadonlySet<number>) {}

  /** Returns the node with prepared operands, if it joins two tables. */
  prepare(node: SpatialNode, guards: Guards): SpatialNode {
    const tables = node.args.map(tablesOf);
    const isJoin = tables.every(({ size }) => size > 0) && tablesOf(node).size > 1;
    return isJoin ? mapArgs(node, (arg) => this.prepareOne(arg, guards)) : node;
  }

  /**
   * Returns a column for a limit that is a subquery on one side of a match, as in
   * `DISTANCE(...) = (SELECT MIN(DISTANCE(...)) ...)`. A search would run it a dozen times a row.
   */
  prepareLimit({ gap, sides }: SpatialTest): Value | undefined {
    const value = gap?.value;
    if (value?.kind !== 'subquery' || value.standsAlone) return undefined;
    const [id, other] = [...this.local].filter((id) => reads(value, new Set([id])));
    if (id === undefined || other !== undefined) return undefined;
    if (!sides.some((side) => onlySourceOf(side) === id)) return undefined;
    return this.addHelper(id, { kind: 'value', value }, value.span)(0, value.type);
  }

  private prepareOne(geometry: Value, guards: Guards): Value {
    const { type, span } = geometry;
    const id =
      type.kind === 'polygon' || type.kind === 'region' ? onlySourceOf(geometry) : undefined;
    if (id === undefined || !this.local.has(id)) return geometry;
    const column = this.addHelper(
      id,
      { kind: 'prepared', geometry: guards.protect(geometry) },
      span,
    );
    const centre = geometryNode('point', [column(1, DOUBLE), column(2, DOUBLE)], POINT, span);
    return geometryNode('prepared', [column(0, UNKNOWN), centre, column(3, DOUBLE)], REGION, span);
  }

  /** Joins a helper relation to the source `id`. Returns a function that makes its columns. */
  addHelper(id: number, rows: HelperRows, span: Span): (index: number, type: ValueType) => Value {
    const width = COLUMN_COUNTS[rows.kind];
    const source: LateralSource = { kind: 'lateral', id: --this.lastId, rows, width };
    this.laterals.set(id, [...(this.laterals.get(id) ?? []), source]);
    return (index, type) => ({ kind: 'column', source, index, type, span });
  }

  /** Returns a source with its helper relations joined to it. */
  attach(source: Source): FromItem {
    return (this.laterals.get(source.id) ?? []).reduce<FromItem>(
      (left, right) => ({ kind: 'join', type: 'INNER', left, right }),
      source,
    );
  }
}
