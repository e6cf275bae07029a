/** The published schemas, tables and columns, as plain immutable data. */
import type { Field } from './field.js';

export interface Column extends Field {
  /** The name in the database, where it is not `name`. */
  readonly dbName?: string;
  /**
   * The type in the database, where it is not the field's storage type: `pg_type.typname` (`enum`
   * for any enumeration, a domain's base type), with `[]` for an array. For example `numeric`,
   * `uuid`, `date`, `timestamptz`, `jsonb`, `varchar[]`, `spoint`, `scircle`, `spoly`.
   */
  readonly dbType?: string;
  readonly indexed?: boolean;
  readonly primary?: boolean;
  /** TAP_SCHEMA's `principal`; true unless said otherwise. */
  readonly principal?: boolean;
  readonly std?: boolean;
}

/** An index that can narrow a spatial test. Columns are given by their `name`. */
export type SkyIndex =
  /** Our B-tree on declination zone and right ascension; the height is in degrees. */
  | { readonly kind: 'zones'; readonly ra: string; readonly dec: string; readonly height: number }
  /** GiST on `spoint(radians(ra), radians(dec))`; with `byPi`, each is spelt `x * pi() / 180`. */
  | { readonly kind: 'pgsphere'; readonly ra: string; readonly dec: string; readonly byPi?: true }
  /** GiST on a stored `spoint`, `scircle` or `spoly` column. */
  | { readonly kind: 'pgsphere-column'; readonly column: string }
  | { readonly kind: 'q3c'; readonly ra: string; readonly dec: string };

export interface TableName {
  readonly schema: string;
  readonly name: string;
}

export interface ForeignKey {
  readonly target: TableName;
  readonly columns: readonly { readonly from: string; readonly to: string }[];
  readonly description?: string;
}

export interface Table extends TableName {
  /** The names in the database, where they are not `schema` and `name`. */
  readonly dbSchema?: string;
  readonly dbName?: string;
  /** `table` unless said otherwise. */
  readonly type?: 'table' | 'view';
  readonly description?: string;
  readonly utype?: string;
  readonly columns: readonly Column[];
  /** Never queried, listed or granted; kept, with their place among all columns, to be shown again. */
  readonly hiddenColumns?: readonly { readonly place: number; readonly column: Column }[];
  readonly foreignKeys?: readonly ForeignKey[];
  /** The columns that hold the main position, in degrees. */
  readonly position?: { readonly ra: string; readonly dec: string };
  readonly skyIndexes?: readonly SkyIndex[];
  /** An estimate. */
  readonly rowCount?: number;
  /** What made the table. Only `publish` means that its data are not Tapwell's to replace. */
  readonly origin?: 'import' | 'publish' | 'mirror' | 'demo' | 'test' | 'system';
}

export interface Schema {
  readonly name: string;
  readonly description?: string;
  readonly utype?: string;
}

/** Replaced whole on reload, so anything derived from one may be kept in a WeakMap. */
export interface Catalog {
  readonly tables: readonly Table[];
  /** Descriptions of schemas; one that is missing here still exists if a table names it. */
  readonly schemas?: readonly Schema[];
}

export function dbNameOf(column: Column): string {
  return column.dbName ?? column.name;
}

/** The schema and name of a table in the database. */
export function relationOf(table: Table): [schema: string, name: string] {
  return [table.dbSchema ?? table.schema, table.dbName ?? table.name];
}
