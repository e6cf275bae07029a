/** Declares the JSON that the console's helper routes send. All else goes through TAP. */
import type { Attribution } from '../../model/attribution.js';

/** Checking runs on the event loop after each pause in typing, so long queries are skipped. */
export const MAX_CHECKED_LENGTH = 20_000;

/** Describes the response to `GET console/service`. */
export interface ServiceDescription {
  readonly keywords: readonly string[];
  readonly functions: readonly FunctionDescription[];
  readonly formats: readonly FormatDescription[];
  readonly maxRows: number;
  readonly uploadBytes: number;
  readonly about: Attribution & { readonly description?: string };
  readonly hasRegistryRecord: boolean;
}

/** Describes the response to `GET console/account`. */
export interface AccountDescription {
  readonly login: 'none' | 'optional' | 'required';
  readonly takesPasswords: boolean;
  /** A login at the institute's provider starts at this URL, which is relative to the page. */
  readonly providerUrl?: string;
  readonly user?: string;
  readonly groups: readonly string[];
  /** Names, without their schemas, the tables that the user cannot fully read without logging in. */
  readonly restrictedNames: readonly string[];
}

/** Describes the response to `GET console/table`. */
export interface TableDescription extends Attribution {
  /** The name as a query must write it. */
  readonly name: string;
  readonly description?: string;
  /** An estimate of the number of rows. */
  readonly rowCount?: number;
  readonly isView: boolean;
  readonly position?: PositionDescription;
  /** Whether it has positions or shapes, so that `GET console/coverage` may have a MOC. */
  readonly isOnSky: boolean;
  readonly columns: readonly ColumnDescription[];
}

/** Describes the response to `GET console/coverage`. */
export interface CoverageDescription {
  /** An ASCII MOC in ICRS, if the table's coverage is known. */
  readonly moc?: string;
}

export interface PositionDescription {
  /** The names of the two columns, as a query must write them. */
  readonly lon: string;
  readonly lat: string;
  /** The name of their frame, such as `ICRS` or `galactic`. */
  readonly frame: string;
  readonly isEquatorial: boolean;
  /** The same frame as src/region/frames.ts names it. */
  readonly plotFrame: string;
}

/** Decides which tests the search form offers for a column. */
export type ColumnKind = 'number' | 'text' | 'time' | 'boolean' | 'other';

export interface ColumnDescription {
  readonly name: string;
  /** The name as a query must write it. */
  readonly adql: string;
  readonly kind: ColumnKind;
  readonly type: string;
  readonly unit?: string;
  readonly ucd?: string;
  readonly description?: string;
  readonly indexed: boolean;
}

export interface FunctionDescription {
  readonly name: string;
  /** Holds one signature for each overload. */
  readonly signatures: readonly string[];
  readonly description?: string;
}

export interface FormatDescription {
  readonly name: string;
  readonly extension: string;
}

/** Describes one item in the response to `POST console/check`. Offsets count UTF-16 code units. */
export interface QueryMistake {
  readonly start: number;
  readonly end: number;
  readonly message: string;
}
