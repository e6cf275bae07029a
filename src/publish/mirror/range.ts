/**
 * A part of the remote table, as conditions that the service evaluates. Keys are never compared
 * here, so the service's collation does not matter: any value cuts a range into two that do not
 * overlap, and that hold every row of it.
 */
import { parseTimestamp } from '../../base/timestamp.js';
import { storageOf } from '../../model/field.js';
import type { Cell } from './service.js';
import type { Source, SourceColumn } from './source.js';

export interface Bound {
  readonly column: string;
  /** Otherwise the column is not NULL, and lies within whichever limits are given. */
  readonly isNull?: true;
  readonly above?: string;
  readonly upTo?: string;
}

/** A bound on a further column divides rows that the earlier columns cannot tell apart. */
export type Range = readonly Bound[];

/** `FROM ... WHERE ...` for the rows of a range. */
export function rowsOf(source: Source, range: Range, ...further: string[]): string {
  // The line break ends a comment that the operator's condition may hold.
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

export function adqlString(text: string): string {
  return `'${text.replaceAll("'", "''")}'`;
}

/** ADQL has no way to write NULL, NaN or an infinity. */
export function hasLiteral(column: SourceColumn, value: Cell): value is string {
  if (value === null) return false;
  return !/^(int|float)/.test(storageOf(column).type) || Number.isFinite(Number(value));
}

/** A number is never parsed, so a 64-bit key keeps every digit. */
export function literal(column: SourceColumn, value: string): string {
  const { type } = storageOf(column);
  if (type === 'text') return adqlString(value);
  if (type === 'timestamp') return adqlString((parseTimestamp(value) ?? value).replace(' ', 'T'));
  return value.toUpperCase();
}
