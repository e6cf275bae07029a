/** What is known of one service beyond what it declares. */
import type pg from 'pg';
import type { TableName } from '../../model/table.js';

/** Column names are matched without regard to case, and those that the table lacks are passed over. */
export interface TableProfile {
  readonly key?: readonly string[];
  /** Columns to index, beside the key and those that the service marks as indexed. */
  readonly indexes?: readonly string[];
  /** Columns that hold instants although the service declares them as plain text. */
  readonly timestamps?: readonly string[];
  /** A column whose value grows whenever a row is changed. */
  readonly changedSince?: string;
}

export interface MirrorProfile {
  /** The FORMAT to ask for. It must give VOTable or, if its name says so, TAP JSON. */
  readonly format?: string;
  /** By `schema.table`, or by the table's name alone. */
  readonly tables?: Readonly<Record<string, TableProfile>>;
  /** Whether a local table that is no mirror may give way to one. */
  readonly mayReplace?: (client: pg.ClientBase, target: TableName) => Promise<boolean>;
  /** Adds work to the transaction in which `commit` shows a table to readers. */
  readonly aroundCommit?: <Value>(
    client: pg.ClientBase,
    target: TableName,
    commit: () => Promise<Value>,
  ) => Promise<Value>;
}
