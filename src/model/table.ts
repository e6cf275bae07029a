/** Defines the catalogue of published schemas, tables and columns, as plain immutable data. */
import type { Axis } from './angles.js';
import type { Attribution } from './attribution.js';
import type { Access } from './caller.js';
import type { Field } from './field.js';
import type { PositionSource } from './positions.js';

export interface Column extends Field {
  /** The name in the database, if it differs from `name`. */
  readonly dbName?: string;
  /**
   * The type in the database, if it differs from the field's storage type. It is written as in
   * `pg_type.typname`, with `enum` for any enumeration, the base type for a domain, and `[]` after
   * an array. Examples are `numeric`, `uuid`, `date`, `timestamptz`, `jsonb`, `varchar[]`,
   * `spoint`, `scircle` and `spoly`.
   */
  readonly dbType?: string;
  /**
   * Marks a text column whose values are all integers, with at least one too large for a long.
   * Queries treat it as numbers. A `numeric` column that is served as text needs no mark.
   */
  readonly wideInteger?: boolean;
  /** True for an upload's column that has no values to show its type. It is used like NULL. */
  readonly untyped?: boolean;
  /** The collation, if it is not the database's default. It is looked up, and never stored. */
  readonly collation?: Collation;
  readonly indexed?: boolean;
  readonly primary?: boolean;
  /** TAP_SCHEMA's `principal`. The default is true. */
  readonly principal?: boolean;
  readonly std?: boolean;
  /** Marks a column of URLs, in which one without a scheme is a path from the server's root. */
  readonly rootRelative?: boolean;
  /** Marks the column whose values identify the table's rows to DataLink. */
  readonly linkId?: boolean;
  /** Makes DataLink list the column's URLs. */
  readonly link?: Link;
}

export interface Link {
  /** A term of DataLink's vocabulary, such as `#preview`, or a whole URI. */
  readonly semantics: string;
  readonly contentType?: string;
}

export interface Collation {
  /** The qualified name, as PostgreSQL quotes it. */
  readonly name: string;
  /** Whether only identical strings are equal in it. */
  readonly deterministic: boolean;
  /** Whether the query role is sure to be allowed to name it. */
  readonly usable: boolean;
}

/** An index that spatial tests can use. Columns are identified by their `name`. */
export type SkyIndex =
  /** Tapwell's B-tree on declination zone and right ascension. The height is in degrees. */
  | { readonly kind: 'zones'; readonly ra: string; readonly dec: string; readonly height: number }
  /** GiST on `spoint(radians(ra), radians(dec))`. With `byPi`, each is written `x * pi() / 180`. */
  | {
      readonly kind: 'pgsphere';
      readonly ra: string;
      readonly dec: string;
      readonly byPi?: true;
      /** The key is `spoint_deg(ra, dec)` instead. */
      readonly inDegrees?: true;
    }
  /** GiST on a stored `spoint`, `scircle` or `spoly` column. */
  | { readonly kind: 'pgsphere-column'; readonly column: string }
  /** Tapwell's GiST on a box around each shape of a column of circles, polygons or regions. */
  | { readonly kind: 'footprint'; readonly column: string }
  | { readonly kind: 'q3c'; readonly ra: string; readonly dec: string };

/** A column that holds one axis of a position in degrees. All names are those in the database. */
export interface DerivedColumn {
  readonly name: string;
  readonly axis: Axis;
  readonly source: PositionSource<string>;
}

export interface TableName {
  readonly schema: string;
  readonly name: string;
}

export interface ForeignKey {
  readonly target: TableName;
  readonly columns: readonly { readonly from: string; readonly to: string }[];
  readonly description?: string;
}

/** Says how a table's rows appear in `ivoa.ObsCore`. The keys are the names of ObsCore's columns. */
export interface ObsCoreMapping {
  /** Has ADQL expressions, which call the table's columns by their names in the database. */
  readonly columns?: Readonly<Record<string, string | undefined>>;
  readonly constants?: Readonly<Record<string, string | undefined>>;
}

export interface Table extends TableName, Attribution {
  /** The names in the database, if they differ from `schema` and `name`. */
  readonly dbSchema?: string;
  readonly dbName?: string;
  /** The default is `table`. */
  readonly type?: 'table' | 'view';
  readonly description?: string;
  readonly utype?: string;
  readonly columns: readonly Column[];
  /**
   * Columns that cannot be queried, and are neither listed nor granted. Each keeps its place among
   * all the columns, so that it can be shown again.
   */
  readonly hiddenColumns?: readonly { readonly place: number; readonly column: Column }[];
  readonly foreignKeys?: readonly ForeignKey[];
  /** The columns that hold the main position, in degrees. */
  readonly position?: { readonly ra: string; readonly dec: string };
  /** The columns that import computes from others. An append fills them in the same way. */
  readonly derivedColumns?: readonly DerivedColumn[];
  readonly skyIndexes?: readonly SkyIndex[];
  /** Who may read the table. Without this, everybody may. */
  readonly access?: Access;
  /** The user whose own table this is. The operator's tables have none. */
  readonly owner?: string;
  /** Lists the table's rows in `ivoa.ObsCore`. */
  readonly obscore?: ObsCoreMapping;
  /** An estimate of the number of rows. */
  readonly rowCount?: number;
  /**
   * How the table was created. With `publish`, Tapwell does not own the data and never replaces it.
   */
  readonly origin?: 'import' | 'publish' | 'mirror' | 'collection' | 'demo' | 'test' | 'system';
}

export interface Schema {
  readonly name: string;
  readonly description?: string;
  readonly utype?: string;
}

/** A reload creates a new catalogue, so values derived from one can be cached in a WeakMap. */
export interface Catalog {
  readonly tables: readonly Table[];
  /** Descriptions of schemas. A schema that is missing here still exists if a table names it. */
  readonly schemas?: readonly Schema[];
  /** Is true if users' tables have been added to the operator's, for one caller. */
  readonly hasUserTables?: boolean;
}

export function dbNameOf(column: Column): string {
  return column.dbName ?? column.name;
}

export type StoredName = Pick<Table, 'schema' | 'name' | 'dbSchema' | 'dbName'>;

/** Returns the schema and name that a table has in the database. */
export function relationOf(table: StoredName): [schema: string, name: string] {
  return [table.dbSchema ?? table.schema, table.dbName ?? table.name];
}
