/** Defines profiles, which hold what we know about a service beyond the metadata it declares. */
import type pg from 'pg';
import { matchName } from '../../model/match-name.js';
import type { TableName } from '../../model/table.js';
import { labelOf } from '../../model/table-names.js';

/** Hints for one table. Column names are case-insensitive, and unknown ones are ignored. */
export interface TableProfile {
  readonly key?: readonly string[];
  /** Columns to index, in addition to the key and those that the service marks as indexed. */
  readonly indexes?: readonly string[];
  /** Columns that hold timestamps, although the service declares them as plain text. */
  readonly timestamps?: readonly string[];
  /** A column whose value increases whenever its row is changed. */
  readonly changedSince?: string;
}

export interface MirrorProfile {
  /** The name that a mirror remembers, by which a refresh finds the profile again. */
  readonly name?: string;
  /** The FORMAT to request. It must be a VOTable format, or TAP JSON with `json` in its name. */
  readonly format?: string;
  /** Hints for each table, keyed by `schema.table` or by the table's name alone. */
  readonly tables?: Readonly<Record<string, TableProfile>>;
  /** Returns whether a mirror may replace a local table that is not a mirror. */
  readonly mayReplace?: (client: pg.ClientBase, target: TableName) => Promise<boolean>;
  /** Wraps `commit`, to add work to the transaction that publishes the table. */
  readonly aroundCommit?: <Value>(
    client: pg.ClientBase,
    target: TableName,
    commit: () => Promise<Value>,
  ) => Promise<Value>;
}

/** Returns a profile's hints for a table, or undefined if it does not know the table. */
export function hintsFor(
  { tables = {} }: MirrorProfile = {},
  table: TableName,
): TableProfile | undefined {
  const names = Object.keys(tables);
  const name = matchName(labelOf(table), names) ?? matchName(table.name, names);
  return name === undefined ? undefined : tables[name];
}
