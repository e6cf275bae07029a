/**
 * Defines what a backup says about its contents. This is a stored format, which
 * `docs/reference/backup.md` documents: a later release must still read every version of it.
 */

export const FORMAT = 1;

export const MANIFEST = 'manifest.json';
export const SUMMARY = 'summary.json';
export const TABLES = 'tables/';
export const RESULTS = 'results/';

export type Name = readonly [schema: string, name: string];

export interface Manifest {
  /** The time of the snapshot. */
  readonly time: string;
  readonly release: string;
  readonly postgresMajor: number;
  /** The last migration that the database had. */
  readonly schemaVersion: number;
  /** The row of `tapwell.installation`, without what belongs to one database only. */
  readonly installation: Readonly<Record<string, unknown>>;
  readonly tables: readonly SavedTable[];
  readonly sequences: readonly SavedSequence[];
  readonly identities: readonly SavedIdentity[];
}

export interface SavedTable {
  readonly name: Name;
  /** The columns that the saved rows have, in their order. Generated columns are not among them. */
  readonly columns: readonly string[];
  readonly create: string;
  /** The statements that complete the table once its rows are loaded. */
  readonly steps: readonly Step[];
}

export interface Step {
  /** The kinds are listed in the order in which a restore runs them. */
  readonly kind: 'property' | 'index' | 'foreign-key';
  readonly sql: string;
}

export interface SavedSequence {
  readonly name: Name;
  /** The options of `CREATE SEQUENCE`. */
  readonly options: string;
  /** The last value that was given out, or null if none was. */
  readonly value: string | null;
  readonly owner: {
    readonly table: Name;
    readonly column: string;
    readonly identity: boolean;
  } | null;
}

/** Says by name what the oid and column numbers in a row of `tapwell.table_history` stood for. */
export interface SavedIdentity {
  readonly history: Name;
  /** This is null if the relation had been dropped. */
  readonly relation: Name | null;
  readonly columns: Readonly<Record<string, string>>;
}

/** Holds what is known only once everything else has been written. */
export interface Summary {
  /** The number of rows of each table of the manifest. */
  readonly rows: readonly number[];
  /** These jobs are among the rows, but were deleted before their files could be copied. */
  readonly deletedJobs: readonly string[];
}

/** Says what a backup or a restore has done. */
export interface Report {
  readonly time: string;
  /** Counts the tables of data, and not those in which Tapwell keeps its own records. */
  readonly tables: number;
  readonly rows: number;
  readonly jobs: number;
  readonly warnings: readonly string[];
}

export function reportOf(manifest: Manifest, summary: Summary, warnings: string[]): Report {
  const counts = manifest.tables.map(({ name }, at) => ({ name, rows: summary.rows[at]! }));
  const data = counts.filter(({ name }) => name[0] !== 'tapwell');
  const jobs = counts.find(({ name }) => name.join('.') === 'tapwell.jobs')?.rows ?? 0;
  return {
    time: manifest.time,
    tables: data.length,
    rows: data.reduce((sum, { rows }) => sum + rows, 0),
    jobs: jobs - summary.deletedJobs.length,
    warnings,
  };
}
