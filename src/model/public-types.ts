/**
 * Declares the table types that the library exports. Every property here is a promise to callers,
 * so new ones belong in `field.ts` and `table.ts`, which hold the stored and internal model.
 */

export interface Field {
  /** The exact name, without ADQL's quotes. */
  readonly name: string;
  /** A VOTable datatype. `char` is for ASCII, and `unicodeChar` for any other text. */
  readonly datatype:
    | 'boolean'
    | 'bit'
    | 'unsignedByte'
    | 'short'
    | 'int'
    | 'long'
    | 'char'
    | 'unicodeChar'
    | 'float'
    | 'double'
    | 'floatComplex'
    | 'doubleComplex';
  /** Absent for a scalar. Text always has one, such as `*`, `12` or `12*`. */
  readonly arraysize?: string;
  readonly xtype?: string;
  readonly unit?: string;
  readonly ucd?: string;
  readonly utype?: string;
  readonly description?: string;
  /** The integer that stands for NULL in a format that has no other way to write it. */
  readonly nullValue?: string;
  readonly coosys?: {
    readonly system: string;
    readonly equinox?: string;
    readonly epoch?: string;
    readonly refposition?: string;
  };
  readonly timesys?: {
    readonly timescale: string;
    readonly refposition: string;
    readonly timeorigin?: string;
  };
}

export interface Column extends Field {
  /** The name in the database, if it is not `name`. */
  readonly dbName?: string;
  /** The PostgreSQL type, if `datatype` does not imply it. For example `numeric` or `varchar[]`. */
  readonly dbType?: string;
  readonly indexed?: boolean;
  readonly primary?: boolean;
  /** TAP_SCHEMA's `principal`. The default is true. */
  readonly principal?: boolean;
  readonly std?: boolean;
}

/** An index that spatial tests can use. Columns are given by their `name`. */
export type SkyIndex =
  /** Tapwell's B-tree on declination zone and right ascension. The height is in degrees. */
  | { readonly kind: 'zones'; readonly ra: string; readonly dec: string; readonly height: number }
  /** GiST on `spoint(radians(ra), radians(dec))`. With `byPi`, each is written `x * pi() / 180`. */
  | { readonly kind: 'pgsphere'; readonly ra: string; readonly dec: string; readonly byPi?: true }
  /** GiST on a stored `spoint`, `scircle` or `spoly` column. */
  | { readonly kind: 'pgsphere-column'; readonly column: string }
  | { readonly kind: 'q3c'; readonly ra: string; readonly dec: string };

export interface Table {
  readonly schema: string;
  readonly name: string;
  /** The names in the database, if they are not `schema` and `name`. */
  readonly dbSchema?: string;
  readonly dbName?: string;
  /** The default is `table`. */
  readonly type?: 'table' | 'view';
  readonly description?: string;
  readonly utype?: string;
  readonly columns: readonly Column[];
  /** Columns that queries cannot see. */
  readonly hiddenColumns?: readonly { readonly place: number; readonly column: Column }[];
  readonly foreignKeys?: readonly {
    readonly target: { readonly schema: string; readonly name: string };
    readonly columns: readonly { readonly from: string; readonly to: string }[];
    readonly description?: string;
  }[];
  /** The columns that hold the main position, in degrees. */
  readonly position?: { readonly ra: string; readonly dec: string };
  readonly skyIndexes?: readonly SkyIndex[];
  /** An estimate. */
  readonly rowCount?: number;
  readonly origin?: 'import' | 'publish' | 'mirror' | 'demo' | 'test' | 'system';
}

export interface Catalog {
  readonly tables: readonly Table[];
  /** Descriptions of schemas. A schema that is missing here still exists if a table names it. */
  readonly schemas?: readonly {
    readonly name: string;
    readonly description?: string;
    readonly utype?: string;
  }[];
}
