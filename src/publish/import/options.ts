/** Defines the options, progress events and result of `importTable`. */
import type { ClientBase } from 'pg';
import type { OpenOptions } from '../../formats/open-table.js';
import type { InputFile, SourceTable } from '../../formats/read/reader.js';
import type { Table, TableName } from '../../model/table.js';
import type { SchemaOverrides } from '../metadata/overrides.js';
import type { PlanOptions } from './plan.js';
import type { ImportMode, Relation, Target } from './target.js';

export interface ImportOptions extends PlanOptions, Omit<OpenOptions, 'onProgress' | 'types'> {
  readonly table: TableName;
  /** The files to import, or their paths. The path `-` means standard input. */
  readonly files?: readonly (string | InputFile)[];
  /** Open tables to load after the files. They are closed even if the import fails. */
  readonly sources?: readonly SourceTable[];
  /** Defaults to `create`. `replace` and `append` also create the table if it is missing. */
  readonly mode?: ImportMode;
  readonly origin?: Exclude<Table['origin'], 'publish' | 'system' | 'collection'>;
  /** Whether to store the rows in the order of the sky index. By default, a large table's are. */
  readonly skyOrder?: boolean;
  /** Reads and checks every row, and then leaves the database unchanged. */
  readonly dryRun?: boolean;
  readonly onProgress?: (progress: ImportProgress) => void;
  /** Describes the table's schema. */
  readonly schema?: SchemaOverrides;
  /** Makes the caller's own changes in the import's transaction. */
  readonly beforeCommit?: (client: ClientBase, table: Table) => Promise<void>;
  /** Keeps the table's entry somewhere other than in the operator's catalogue. */
  readonly destination?: Destination;
}

/** Each method runs in the import's transaction, in this order, and may throw to refuse it. */
export interface Destination {
  /** Locks the table's name and looks it up. */
  claim(client: ClientBase): Promise<Target>;
  /** Is called after each few megabytes that are loaded. `rows` counts those of the input so far. */
  checkGrowth(client: ClientBase, staging: Relation, planned: Table, rows: number): Promise<void>;
  /** Is called before the staging table takes the table's name. */
  beforeSwap(client: ClientBase): Promise<void>;
  save(client: ClientBase, table: Table): Promise<Table>;
}

export type ImportProgress =
  | { readonly step: 'reading' | 'loading'; readonly input: string; readonly fraction: number }
  | { readonly step: 'indexing' | 'waiting' };

export interface ImportResult {
  /** The table as it is now published, or as it would be after a dry run. */
  readonly table: Table;
  readonly mode: ImportMode;
  /** The number of rows read from the inputs, not counting rows that the table already had. */
  readonly rows: number;
  /** Sentences that tell the user what the import decided. */
  readonly notes: readonly string[];
  readonly warnings: readonly string[];
}
