/** Reads one table's catalogue entry, its history and its current definition in PostgreSQL. */
import type { Column } from '../../model/table.js';
import { dbNameOf, type Table } from '../../model/table.js';
import type { Queryable } from '../pool.js';
import { type Attribute, findRelation, readAttributes, type RelationName } from '../relations.js';
import { type History, readHistory } from './history.js';

export interface TableRecord extends History {
  /** The relation's entry, whether it is published or withdrawn. */
  readonly table?: Table;
  /** The oid of the relation that has the name now, if there is one. */
  readonly oid?: number;
  readonly attributes: readonly Attribute[];
}

/** `published` is the relation's entry in the catalogue, if it has one. */
export async function readRecord(
  client: Queryable,
  relation: RelationName,
  published: Table | undefined,
): Promise<TableRecord> {
  const history = await readHistory(client, relation);
  const oid = await findRelation(client, relation);
  const attributes = oid === undefined ? [] : await readAttributes(client, oid);
  const state = published ? { withdrawn: undefined, withdrawnBy: undefined } : {};
  return { ...history, ...state, table: published ?? history.withdrawn, oid, attributes };
}

/** Checks whether the name now belongs to another relation than the entry was made from. */
export function isReplaced({ identity, oid }: TableRecord): boolean {
  return identity !== undefined && oid !== undefined && identity.oid !== oid;
}

/** Checks whether Tapwell created the relation, and so may replace, index or drop it. */
export function isOwned(record: TableRecord): boolean {
  return record.table !== undefined && isMadeByTapwell(record.table) && !isReplaced(record);
}

export function isMadeByTapwell({ origin }: Table): boolean {
  return origin !== 'publish' && origin !== 'system';
}

/**
 * Follows a column through renames by its number. Returns null if it has been dropped, and
 * undefined if that cannot be told, as when the whole relation was created anew.
 */
export function traceColumn(record: TableRecord, column: Column): Attribute | null | undefined {
  if (record.identity?.oid !== record.oid) return undefined;
  const number = record.identity?.columns.find(({ name }) => name === dbNameOf(column))?.number;
  if (number === undefined) return undefined;
  return record.attributes.find((attribute) => attribute.number === number) ?? null;
}

/**
 * Returns the relation's column that stands for each of `columns` now. A column that was dropped is
 * succeeded by a new one of the same name.
 */
export function locateColumns(
  record: TableRecord,
  columns: readonly Column[],
): (Attribute | undefined)[] {
  const traced = columns.map((column) => traceColumn(record, column));
  const untraced = new Map(
    record.attributes
      .filter((attribute) => !traced.includes(attribute))
      .map((attribute) => [attribute.column, attribute]),
  );
  return columns.map((column, at) => traced[at] ?? untraced.get(dbNameOf(column)));
}
