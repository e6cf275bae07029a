/** Decides how a remote table is split into pages, and which columns reveal changes to it. */
import { isDeepStrictEqual } from 'node:util';
import { TapwellError } from '../../base/errors.js';
import { findColumn, unknownColumn } from '../../model/columns.js';
import { storageSql } from '../../model/field.js';
import { quoteName } from '../../model/identifiers.js';
import { unquote } from '../../model/match-name.js';
import { unlessRefused } from './failure.js';
import { aggregatesOf } from './fingerprint.js';
import { rowsOf } from './range.js';
import type { QueryResult } from './service.js';
import type { Source, SourceColumn } from './source.js';

/** The decisions that are stored with each copy. Columns are identified by name. */
export interface Plan {
  /** Identifies what was copied. If this changes, the copy cannot be updated. */
  readonly subject: ReturnType<typeof subjectOf>;
  /** The key columns, or an empty list if no key was found. The key need not be unique. */
  readonly key: readonly string[];
  /** The key, followed by the columns that are used to split rows with equal keys. */
  readonly paging: readonly string[];
  /** The columns that the service can aggregate. */
  readonly measured: readonly string[];
  /** The boolean and text columns with few distinct values, by which the aggregates are grouped. */
  readonly groupBy: readonly string[];
  /** The columns that were written in quotes. Plans of release 0.1.0 lack this. */
  readonly quoted?: readonly string[];
}

const SAMPLE_ROWS = 1000;
const GROUPS_IN_SAMPLE = 100;
const UNIQUENESS_CHECKS = 3;
/** Each column needs up to three of the 1,664 entries that PostgreSQL allows in a select list. */
const MAX_MEASURED = 500;

function subjectOf(source: Source) {
  const columns = source.columns.map((column) => [column.name, storageSql(column)]);
  return { service: source.service.url, table: source.from, where: source.where ?? null, columns };
}

/** Returns the reason why a stored plan is outdated, or undefined if it is still valid. */
export function whyOutdated(plan: Plan, source: Source, key?: readonly string[]) {
  const [before, now] = [plan.subject, subjectOf(source)];
  if (before.service !== now.service || before.table !== now.table) {
    return `It was copied from ${before.table} at ${before.service}`;
  }
  if (before.where !== now.where) return `Its condition was ${before.where ?? 'none'}`;
  if (!isDeepStrictEqual(before.columns, now.columns)) return 'Its remote columns have changed';
  if (key && !isDeepStrictEqual(plan.key, key)) return 'Its key has changed';
  // The service refused to aggregate these under their bare names, so the copy may be stale.
  const missed = quotedColumns(source).filter(
    (name) =>
      !plan.measured.includes(name) &&
      !(plan.quoted?.includes(name) ?? quoteName(name) !== name) &&
      isScalar(source.column(name)),
  );
  return missed.length > 0 ? `Changes to ${missed.join(', ')} were not followed` : undefined;
}

function quotedColumns(source: Source): string[] {
  return source.columns.filter(({ name, adql }) => adql !== name).map(({ name }) => name);
}

/** Resolves a column name that the operator typed, and checks that the column can be sorted. */
export function sortableColumn(source: Source, name: string): string {
  const column = findColumn(source.columns, name) ?? findColumn(source.columns, unquote(name));
  if (column === undefined) throw unknownColumn(name, source.columns, `in ${source.from}`);
  if (!isSortable(column)) {
    throw new TapwellError(
      'bad-parameter',
      `\`${name}\` is not a number, a string or a timestamp.`,
    );
  }
  return column.name;
}

export async function makePlan(source: Source, givenKey?: readonly string[]): Promise<Plan> {
  const sample = await source.sample(SAMPLE_ROWS);
  const distinct = (...columns: SourceColumn[]) => distinctIn(sample, source, columns);
  const measured = await measurable(source);
  const usable = source.columns.filter((column) => isSortable(column));
  const byVariety = (measured.length > 0 ? measured.filter(isSortable) : usable)
    .map((column) => ({ column, variety: distinct(column) }))
    .sort((a, b) => b.variety - a.variety || keyRank(a.column) - keyRank(b.column));

  const unique = byVariety.filter(({ variety }) => variety === sample.rows.length);
  const key =
    givenKey ??
    (await findKey(
      source,
      usable,
      unique.map(({ column }) => column),
    ));

  const groupBy: SourceColumn[] = [];
  const labels = measured
    .filter((column) => ['bool', 'text'].includes(storageSql(column)) && !key.includes(column.name))
    .sort((a, b) => distinct(a) - distinct(b));
  for (const column of labels) {
    if (distinct(...groupBy, column) <= GROUPS_IN_SAMPLE) groupBy.push(column);
  }
  return {
    subject: subjectOf(source),
    key,
    paging: [...new Set([...key, ...byVariety.map(({ column }) => column.name)])],
    measured: measured.map(({ name }) => name),
    groupBy: groupBy.map(({ name }) => name),
    quoted: quotedColumns(source),
  };
}

/** Lists the columns in which an edit might not change the fingerprint. */
export function weaklyCheckedColumns(plan: Plan, source: Source): string[] {
  const isChecked = (column: SourceColumn) =>
    [...plan.key, ...plan.groupBy].includes(column.name) ||
    (plan.measured.includes(column.name) && /^(int|float)/.test(storageSql(column)));
  return source.columns.filter((column) => !isChecked(column)).map(({ name }) => name);
}

function isScalar(column: SourceColumn): boolean {
  const isShape = /point|circle|polygon|region|moc/i.test(column.xtype ?? '');
  return !storageSql(column).endsWith('[]') && !column.isStringArray && !isShape;
}

function isSortable(column: SourceColumn): boolean {
  return isScalar(column) && storageSql(column) !== 'bool';
}

function distinctIn(sample: QueryResult, source: Source, columns: readonly SourceColumn[]): number {
  const places = columns.map((column) => source.columns.indexOf(column));
  return new Set(sample.rows.map((row) => JSON.stringify(places.map((at) => row[at])))).size;
}

/**
 * Ranks a candidate key; lower is better. An index makes paging fast, and a float identifies a row
 * poorly.
 */
function keyRank(column: SourceColumn): number {
  const typeRank = ['int', 'text', 'timestamp', 'float'].findIndex((type) =>
    storageSql(column).startsWith(type),
  );
  const isIdentifier = /^meta\.(id|record)/i.test(column.ucd ?? '') || /id$/i.test(column.name);
  return (column.indexed ? 0 : 8) + (isIdentifier ? 0 : 4) + typeRank;
}

async function findKey(
  source: Source,
  sortable: readonly SourceColumn[],
  uniqueInSample: readonly SourceColumn[],
): Promise<string[]> {
  // In VODataService, `primary` can also just mean "of most interest", so many flags are no key.
  const flagged = sortable.filter((column) => column.primary);
  if (flagged.length > 0 && flagged.length <= 3) return flagged.map(({ name }) => name);
  const named = sortable.find(({ ucd = '' }) => /^meta\.(id;meta\.main|record)$/i.test(ucd));
  if (named !== undefined) return [named.name];

  const candidates = uniqueInSample.filter((column) => !storageSql(column).startsWith('float'));
  for (const { name, adql } of candidates.slice(0, UNIQUENESS_CHECKS)) {
    const counts = await unlessRefused(
      source.service.selectOne(
        `SELECT COUNT(*) AS n, COUNT(DISTINCT ${adql}) AS d ${rowsOf(source, [])}`,
      ),
    );
    if (counts !== undefined && counts[0] === counts[1]) return [name];
  }
  return [];
}

/**
 * Finds the columns that the service can aggregate, by trying them. A column declared as text may
 * really be a UUID, JSON or a shape, which the remote database cannot aggregate.
 */
async function measurable(source: Source): Promise<SourceColumn[]> {
  const accepted = async (columns: readonly SourceColumn[]): Promise<SourceColumn[]> => {
    if (columns.length === 0) return [];
    const adql = `SELECT ${aggregatesOf(columns)} ${rowsOf(source, [], '1 = 0')}`;
    if (await unlessRefused(source.service.select(adql, 2))) return [...columns];
    if (columns.length === 1) return [];
    const half = columns.length >> 1;
    return [...(await accepted(columns.slice(0, half))), ...(await accepted(columns.slice(half)))];
  };
  return accepted(source.columns.filter(isScalar).slice(0, MAX_MEASURED));
}
