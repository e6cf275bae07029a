/**
 * Describes ranges of a remote table's rows as ADQL conditions, and splits them.
 *
 * Only the service ever compares keys, so its collation does not matter: any value splits a range
 * into two parts that do not overlap and together hold all its rows.
 */
import { parseTimestamp } from '../../base/timestamp.js';
import { storageOf } from '../../model/field.js';
import { quoteString } from '../../model/identifiers.js';
import type { Cell } from './service.js';
import type { Source, SourceColumn } from './source.js';

export interface Bound {
  readonly column: string;
  /**
   * Selects the rows where the column is NULL. If unset, it selects the non-null values within
   * whichever of `above` and `upTo` are given.
   */
  readonly isNull?: true;
  readonly above?: string;
  readonly upTo?: string;
}

/** A list of bounds. Each later bound splits rows that are equal in the earlier columns. */
export type Range = readonly Bound[];

/** Returns the ADQL `FROM ... WHERE ...` that selects the rows of a range. */
export function rowsOf(source: Source, range: Range, ...further: string[]): string {
  // The line break ends any `--` comment in the operator's condition.
  const own = source.where === undefined ? [] : [`(${source.where}\n)`];
  const conditions = [...own, ...range.flatMap((bound) => conditionsOf(source, bound)), ...further];
  return `FROM ${source.from}${conditions.length > 0 ? ` WHERE ${conditions.join(' AND ')}` : ''}`;
}

function conditionsOf(source: Source, { column: name, isNull, above, upTo }: Bound): string[] {
  const column = source.column(name);
  if (isNull) return [`${column.adql} IS NULL`];
  const limits = [];
  if (above !== undefined) limits.push(`${column.adql} > ${literal(column, above)}`);
  if (upTo !== undefined) limits.push(`${column.adql} <= ${literal(column, upTo)}`);
  return limits.length > 0 ? limits : [`${column.adql} IS NOT NULL`];
}

export function divideByColumn(range: Range, column: string): [Range, Range] {
  return [
    [...range, { column, isNull: true }],
    [...range, { column }],
  ];
}

export function divideAt(range: Range, cut: string): [Range, Range] {
  const last = range.at(-1)!;
  return [range.with(-1, { ...last, upTo: cut }), range.with(-1, { ...last, above: cut })];
}

/** Returns whether a value can be written in a comparison. NULL, NaN and infinities cannot. */
export function hasLiteral(column: SourceColumn, value: Cell): value is string {
  if (value === null) return false;
  return !/^(int|float)/.test(storageOf(column).type) || Number.isFinite(Number(value));
}

/** Writes a value as an ADQL literal. Numbers are not parsed, so 64-bit keys keep every digit. */
export function literal(column: SourceColumn, value: string): string {
  const { type } = storageOf(column);
  if (type === 'text') return quoteString(value);
  if (type === 'timestamp') return quoteString((parseTimestamp(value) ?? value).replace(' ', 'T'));
  return value.toUpperCase();
}
