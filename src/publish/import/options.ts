/** What `importTable` takes and gives. */
import type { ClientBase } from 'pg';
import type { OpenOptions } from '../../formats/open-table.js';
import type { SourceTable } from '../../formats/read/reader.js';
import type { Table, TableName } from '../../model/table.js';
import type { Wishes } from './plan.js';
import type { ImportMode } from './target.js';

export interface ImportOptions extends Wishes, Omit<OpenOptions, 'onProgress' | 'types'> {
  readonly table: TableName;
  /** Paths; `-` is standard input. */
  readonly files?: readonly string[];
  /** Loaded after the files, and closed whatever happens. */
  readonly sources?: readonly SourceTable[];
  /** `create` by default. The other two also create a table that is missing. */
  readonly mode?: ImportMode;
  readonly origin?: Exclude<Table['origin'], 'publish' | 'system'>;
  /** Read and check every row, and then leave the database as it was. */
  readonly dryRun?: boolean;
  readonly onProgress?: (progress: ImportProgress) => void;
  /** For the caller's own changes, which then stand or fall with the import. */
  readonly beforeCommit?: (client: ClientBase, table: Table) => Promise<void>;
}

export type ImportProgress =
  | { readonly step: 'reading' | 'loading'; readonly input: string; readonly fraction: number }
  | { readonly step: 'indexing' | 'waiting' };

export interface ImportResult {
  /** As it is now published, or would be. */
  readonly table: Table;
  readonly mode: ImportMode;
  /** Of the inputs alone. */
  readonly rows: number;
  /** Sentences on what was decided. */
  readonly notes: readonly string[];
  readonly warnings: readonly string[];
}
