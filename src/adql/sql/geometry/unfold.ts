/**
 * Inlines a geometry or distance that a subquery returns under an alias.
 *
 * The outer query gets the expression itself, and the subquery is widened to return the columns
 * that the expression reads. The outer query can then refer to the indexed columns directly.
 */
import { replaceOperands } from '../../check/replace.js';
import { findValue } from '../../check/walk.js';
import {
  type ColumnValue,
  definitionOf,
  type DerivedSource,
  type FromItem,
  mapSources,
  type Select,
  type SelectColumn,
  type Source,
  sourcesOf,
  type Value,
} from '../../checked.js';
import { isNodeOf } from '../../geometry-nodes.js';
import { isRepeatable } from './dependencies.js';

const WORTH_UNFOLDING = [
  'point',
  'circle',
  'box',
  'polygon',
  'region',
  'distance',
  'contains',
  'intersects',
] as const;

/** Aliases that are built on aliases would otherwise double the expression at each level. */
const MAX_UNFOLDINGS = 200;

export class Unfolder {
  /** The columns added to each subquery, keyed by its source's id. */
  private readonly added = new Map<number, SelectColumn[]>();
  private unfoldings = 0;

  /** Returns the same object if nothing can be inlined. Only the sources in `local` may change. */
  unfold(root: Value, local: ReadonlySet<number>): Value {
    return replaceColumns(root, (column) => {
      const definition = definitionOf(column);
      const unfolds = definition && canUnfold(definition) && canChange(column, local);
      if (!unfolds || ++this.unfoldings > MAX_UNFOLDINGS) return column;
      const source = column.source as DerivedSource;
      const inner = this.unfold(definition, sourceIdsOf((source.query as Select).from));
      return replaceColumns(inner, (value) => this.expose(source, value));
    });
  }

  /**
   * Marks the WITH queries behind a column to be written out in place. PostgreSQL materialises a
   * WITH query that is read twice, and no index can be used on the stored rows.
   */
  inlineWithQueries(column: Value, local: ReadonlySet<number>): void {
    if (column.kind !== 'column' || column.source.kind !== 'derived') return;
    if (!canChange(column, local)) return;
    const { id, query } = column.source;
    if (query.kind !== 'select') return;
    if (!this.added.has(id)) this.added.set(id, []);
    this.inlineWithQueries(definitionOf(column)!, sourceIdsOf(query.from));
  }

  private expose(source: DerivedSource, value: ColumnValue): ColumnValue {
    const added = this.added.get(source.id) ?? [];
    this.added.set(source.id, added);
    const isSame = ({ value: other }: SelectColumn) =>
      other.kind === 'column' && other.source.id === value.source.id && other.index === value.index;
    const query = source.query as Select;
    if (![...query.columns, ...added].some(isSame)) {
      added.push({ name: 'unfolded', generated: true, type: value.type, value });
    }
    const columns = [...query.columns, ...added];
    const widened = { ...source, query: { ...query, columns } };
    return { ...value, source: widened, index: columns.findIndex(isSame) };
  }

  /** Returns a source with its added columns. A marked WITH query is written out in place. */
  widen(source: Source): Source {
    const added = source.kind === 'derived' && this.added.get(source.id);
    if (!added) return source;
    const query = source.query as Select;
    const from = query.from.map((item) => mapSources(item, (inner) => this.widen(inner)));
    const columns = [...query.columns, ...added];
    return { kind: 'derived', id: source.id, query: { ...query, columns, from } };
  }
}

function canUnfold(definition: Value): boolean {
  if (definition.kind === 'column') {
    const inner = definitionOf(definition);
    return inner !== undefined && canUnfold(inner);
  }
  return (
    findValue(definition, (value) => isNodeOf(value, ...WORTH_UNFOLDING)) !== undefined &&
    findValue(definition, (value) => 'query' in value) === undefined &&
    isRepeatable(definition)
  );
}

/**
 * Tests whether a column's subquery may be rewritten. A WITH query that draws random numbers may
 * not, because all its uses must see the same rows.
 */
export function canChange(
  { source, type, span }: ColumnValue,
  local: ReadonlySet<number>,
): boolean {
  if (source.kind !== 'derived' || !local.has(source.id)) return false;
  return (
    source.withId === undefined ||
    isRepeatable({ kind: 'subquery', query: source.query, type, span })
  );
}

export function sourceIdsOf(from: readonly FromItem[]): Set<number> {
  return new Set(from.flatMap(sourcesOf).map(({ id }) => id));
}

/** Replaces the columns in a value, except those inside a subquery. */
export function replaceColumns(value: Value, replace: (column: ColumnValue) => Value): Value {
  if (value.kind === 'column') return replace(value);
  return replaceOperands(value, (operand) => replaceColumns(operand, replace));
}
