/**
 * Detects changes in a range of remote rows by comparing fingerprints, without downloading the
 * rows.
 *
 * A fingerprint holds counts, sums, minima and maxima, computed in plain ADQL 2.0 and grouped by
 * the columns that have few distinct values. It is only compared with an earlier one from the same
 * service, so it does not matter how that service sorts text, rounds numbers or distinguishes NULL
 * from an empty string.
 */
import { identifier, join, type Sql, sql, trusted } from '../../base/sql.js';
import { parseTimestamp } from '../../base/timestamp.js';
import type { Queryable } from '../../db/pool.js';
import { storageSql } from '../../model/field.js';
import { dbNameOf } from '../../model/table.js';
import { unlessRefused } from './failure.js';
import type { Plan } from './plan.js';
import { type Range, rowsOf } from './range.js';
import type { Cell } from './service.js';
import type { Source, SourceColumn } from './source.js';

/** One row per group, holding the `groupBy` values, the row count, and then the measures. */
type Groups = readonly (readonly Cell[])[];

export interface Fingerprint {
  readonly rows: number;
  readonly groupBy: readonly string[];
  /**
   * Undefined if the service refused to aggregate these rows. They then always count as changed.
   */
  readonly groups?: Groups;
}

interface Measure {
  readonly column: SourceColumn;
  /** A `sum` of floats depends on row order. The `size` that follows it bounds the error. */
  readonly kind: 'exact' | 'sum' | 'size' | 'extreme';
  /** Returns an expression that is valid in both ADQL and SQL. */
  expression(nameOf: (column: SourceColumn) => string): string;
}

const MAX_GROUPS = 500;

/**
 * Lists a column's aggregates. Sums are weighted by an integer key if there is one, so that the sum
 * changes when two rows swap their values.
 */
function measuresOf(column: SourceColumn, key?: SourceColumn): Measure[] {
  const measure = (kind: Measure['kind'], template: (name: string, weight: string) => string) =>
    ({
      column,
      kind,
      expression: (nameOf) =>
        template(nameOf(column), key ? `(MOD(${nameOf(key)}, 101) + 2.02E2)` : '1.0E0'),
    }) satisfies Measure;
  const count = measure('exact', (name) => `COUNT(${name})`);
  const type = storageSql(column);
  if (type === 'bool') return [count];
  if (type.startsWith('int')) {
    // The remainder keeps the sum within the integers that a double holds exactly.
    return [count, measure('exact', (name, weight) => `SUM(MOD(${name}, 1000003) * ${weight})`)];
  }
  if (type.startsWith('float')) {
    return [
      count,
      measure('sum', (name, weight) => `SUM(${name} * ${weight})`),
      measure('size', (name, weight) => `SUM(ABS(${name}) * ${weight})`),
    ];
  }
  return [count, ...['MIN', 'MAX'].map((end) => measure('extreme', (name) => `${end}(${name})`))];
}

function selectList(measures: readonly Measure[]): string {
  const expressions = measures.map((measure) => measure.expression(({ adql }) => adql));
  return ['COUNT(*)', ...expressions].map((text, at) => `${text} AS tw_${at}`).join(', ');
}

/** Returns a select list that tests whether the service can aggregate these columns. */
export function aggregatesOf(columns: readonly SourceColumn[]): string {
  return selectList(columns.flatMap((column) => measuresOf(column)));
}

/** Computes and compares the fingerprints of one range, for one choice of grouping columns. */
export class Fingerprinter {
  readonly groupBy: readonly SourceColumn[];
  readonly measures: readonly Measure[];

  constructor(
    private readonly source: Source,
    plan: Plan,
    private readonly range: Range,
    groupBy: readonly string[],
  ) {
    const measured = plan.measured.map((name) => source.column(name));
    const key = measured.find(
      (column) =>
        column.name === range[0]?.column &&
        !range[0].isNull &&
        storageSql(column).startsWith('int'),
    );
    this.groupBy = groupBy.map((name) => source.column(name));
    this.measures = measured
      .filter((column) => !this.groupBy.includes(column))
      .flatMap((column) => measuresOf(column, key));
  }

  /** Asks the service for the aggregates. If they time out, it throws an `incomplete` failure. */
  async remote(): Promise<Groups | undefined> {
    const service = this.source.service.failingFast();
    const rest = `${selectList(this.measures)} ${rowsOf(this.source, this.range)}`;
    if (this.groupBy.length === 0) {
      return unlessRefused(service.selectOne(`SELECT ${rest}`).then((row) => [row]));
    }
    const labels = this.groupBy.map(({ adql }) => adql).join(', ');
    const adql = `SELECT TOP ${MAX_GROUPS} ${labels}, ${rest} GROUP BY ${labels}`;
    return (await unlessRefused(service.select(adql, MAX_GROUPS)))?.rows;
  }

  /** Aggregates local rows. In place of a minimum or maximum, it returns all values as JSON. */
  async local(client: Queryable, rows: Sql, values: unknown[] = []): Promise<Groups> {
    const nameOf = (column: SourceColumn) => identifier(dbNameOf(column));
    const labels = this.groupBy.map(nameOf);
    const measures = this.measures.map((measure) =>
      measure.kind === 'extreme'
        ? sql`json_agg(DISTINCT ${nameOf(measure.column)})`
        : trusted(measure.expression(nameOf)),
    );
    const list = join([...labels, sql`count(*)`, ...measures].map((item) => sql`${item}::text`));
    const text = sql`SELECT ${list} FROM ${rows} GROUP BY (${join(labels)})`;
    return (await client.query<Cell[]>({ text, values, rowMode: 'array' })).rows;
  }

  rowsIn(groups: Groups): number {
    return groups.reduce((rows, group) => rows + Number(group[this.groupBy.length]), 0);
  }

  /**
   * Finds the columns in which `after` differs from `before` by more than the `removed` and `added`
   * rows explain. Returns sets of columns, the likeliest cause first, or undefined if the whole
   * difference is explained.
   */
  unexplained(before: Groups, after: Groups, removed: Groups = [], added: Groups = []) {
    const terms = [
      [before, 1],
      [added, 1],
      [removed, -1],
      [after, -1],
    ] as const;
    const overall = this.imbalance(terms, () => '');
    const byGroup = this.imbalance(terms, (group) => this.labelOf(group));
    const extremes = this.newExtremes(before, after, removed, added);
    const balanced = byGroup.rowsAgree && byGroup.columns.length === 0;
    if (balanced) return extremes.length > 0 ? [extremes] : undefined;
    return [overall.columns, this.groupBy, [...byGroup.columns, ...extremes]];
  }

  private imbalance(
    terms: readonly (readonly [Groups, sign: number])[],
    labelOf: (group: readonly Cell[]) => string,
  ) {
    const totals = new Map<string, { net: number[]; gross: number[] }>();
    for (const [groups, sign] of terms) {
      for (const group of groups) {
        const total = totals.get(labelOf(group)) ?? { net: [], gross: [] };
        totals.set(labelOf(group), total);
        for (const [at, cell] of group.slice(this.groupBy.length).entries()) {
          const value = Number.isFinite(Number(cell)) ? Number(cell) : 0;
          total.net[at] = (total.net[at] ?? 0) + sign * value;
          total.gross[at] = (total.gross[at] ?? 0) + Math.abs(value);
        }
      }
    }
    const differs = ({ kind }: Measure, index: number) =>
      [...totals.values()].some(({ net, gross }) => {
        // Rounding errors add up like a random walk.
        const rounding = Number.EPSILON * (4 + Math.sqrt(gross[0]!)) * gross[index + 2]!;
        if (kind === 'sum') return Math.abs(net[index + 1]!) > rounding;
        return kind === 'exact' && net[index + 1] !== 0;
      });
    return {
      rowsAgree: [...totals.values()].every(({ net }) => net[0] === 0),
      columns: this.measures.filter(differs).map(({ column }) => column),
    };
  }

  /**
   * Finds the columns whose minimum or maximum changed without explanation. A change is explained
   * if a removed row held the old value, or an added row holds the new one.
   */
  private newExtremes(before: Groups, after: Groups, removed: Groups, added: Groups) {
    const [oldGroups, removedGroups, addedGroups] = [before, removed, added].map(
      (groups) => new Map(groups.map((group) => [this.labelOf(group), group])),
    );
    const isNew = ({ kind, column }: Measure, index: number) => {
      if (kind !== 'extreme') return false;
      const at = this.groupBy.length + 1 + index;
      const plain = (cell: Cell = null) =>
        cell !== null && storageSql(column) === 'timestamp' ? parseTimestamp(cell) : cell;
      const holds = (group: readonly Cell[] | undefined, cell?: Cell) =>
        cell != null &&
        (JSON.parse(group?.[at] ?? '[]') as Cell[]).some((own) => plain(own) === plain(cell));
      return after.some((group) => {
        const label = this.labelOf(group);
        const old = oldGroups!.get(label)?.[at] ?? null;
        return (
          old !== group[at] &&
          !holds(addedGroups!.get(label), group[at]) &&
          !holds(removedGroups!.get(label), old)
        );
      });
    };
    return this.measures.filter(isNew).map(({ column }) => column);
  }

  private labelOf(group: readonly Cell[]): string {
    return JSON.stringify(
      this.groupBy.map((column, at) =>
        storageSql(column) === 'bool' ? group[at]?.[0] : group[at],
      ),
    );
  }
}

/**
 * Fingerprints a range. If there are too many groups for the response to cover all `rows`, it tries
 * again with fewer grouping columns.
 */
export async function takeFingerprint(
  source: Source,
  plan: Plan,
  range: Range,
  rows: number,
  groupBy = plan.groupBy,
): Promise<Fingerprint> {
  if (rows === 0) return { rows, groupBy, groups: [] };
  const fingerprinter = new Fingerprinter(source, plan, range, groupBy);
  const groups = await fingerprinter.remote();
  if (groups !== undefined && fingerprinter.rowsIn(groups) === rows)
    return { rows, groupBy, groups };
  if (groupBy.length === 0) return { rows, groupBy };
  return takeFingerprint(source, plan, range, rows, groupBy.slice(0, groupBy.length >> 1));
}
