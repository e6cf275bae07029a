/**
 * Opens up a geometry or distance that a subquery hands on under an alias. The outer query gets the
 * expression itself, over columns that the subquery is made to hand on as well, and so can name
 * the very columns of an index.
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
import { isCallOf } from './literal.js';
import { isRepeatable } from './rows.js';

const WORTH_OPENING = [
  'POINT',
  'CIRCLE',
  'BOX',
  'POLYGON',
  'REGION',
  'DISTANCE',
  'CONTAINS',
  'INTERSECTS',
];

/** Aliases that are built on aliases would otherwise double the expression at each level. */
const MAX_OPENINGS = 200;

export class Unfolder {
  /** The columns added to each subquery, by its source's id. */
  private readonly added = new Map<number, SelectColumn[]>();
  private openings = 0;

  /** Gives the very same value if nothing in it opens. Only the sources in `local` may change. */
  unfold(root: Value, local: ReadonlySet<number>): Value {
    return replaceColumns(root, (column) => {
      const definition = definitionOf(column);
      const opens = definition && canOpen(definition) && canChange(column, local);
      if (!opens || ++this.openings > MAX_OPENINGS) return column;
      const source = column.source as DerivedSource;
      const inner = this.unfold(definition, sourceIdsOf((source.query as Select).from));
      return replaceColumns(inner, (value) => this.handOn(source, value));
    });
  }

  /** PostgreSQL stores the rows of a WITH query that is read twice, where no index can reach. */
  keepInReach(column: Value, local: ReadonlySet<number>): void {
    if (column.kind !== 'column' || column.source.kind !== 'derived') return;
    if (!canChange(column, local)) return;
    const { id, query } = column.source;
    if (!this.added.has(id)) this.added.set(id, []);
    this.keepInReach(definitionOf(column)!, sourceIdsOf((query as Select).from));
  }

  private handOn(source: DerivedSource, value: ColumnValue): ColumnValue {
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

  /** A source with the added columns. A WITH query that was opened is written out in place. */
  widen(source: Source): Source {
    const added = source.kind === 'derived' && this.added.get(source.id);
    if (!added) return source;
    const query = source.query as Select;
    const from = query.from.map((item) => mapSources(item, (inner) => this.widen(inner)));
    const columns = [...query.columns, ...added];
    return { kind: 'derived', id: source.id, query: { ...query, columns, from } };
  }
}

function canOpen(definition: Value): boolean {
  if (definition.kind === 'column') {
    const inner = definitionOf(definition);
    return inner !== undefined && canOpen(inner);
  }
  return (
    findValue(definition, (value) => isCallOf(value, ...WORTH_OPENING)) !== undefined &&
    findValue(definition, (value) => 'query' in value) === undefined &&
    isRepeatable(definition)
  );
}

/** A WITH query that draws random numbers must stay one set of rows for all its uses. */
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

/** Those inside a subquery stay. */
export function replaceColumns(value: Value, replace: (column: ColumnValue) => Value): Value {
  if (value.kind === 'column') return replace(value);
  return replaceOperands(value, (operand) => replaceColumns(operand, replace));
}
