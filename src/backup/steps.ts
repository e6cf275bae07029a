/** Builds the indexes and constraints of restored tables. */
import type pg from 'pg';
import { codeOf, messageOf } from '../base/errors.js';
import type { SavedTable, Step } from './manifest.js';
import type { Watch } from './session.js';

const ORDER: readonly Step['kind'][] = ['property', 'index', 'foreign-key'];

/** A function, object, table, column, key or schema does not exist, or we may not use it. */
const UNAVAILABLE = ['42883', '42704', '42P01', '42703', '42830', '3F000', '42501'];

export interface TableStep extends Step {
  readonly table: SavedTable;
  /** Says why the step could not be run. */
  readonly failure?: string;
}

export function stepsOf(tables: readonly SavedTable[]): TableStep[] {
  return tables
    .flatMap((table) => table.steps.map((step) => ({ ...step, table })))
    .sort((a, b) => ORDER.indexOf(a.kind) - ORDER.indexOf(b.kind));
}

/** Runs the steps. Returns those that need something that the database lacks, such as pgSphere. */
export async function runSteps(
  client: pg.ClientBase,
  steps: readonly TableStep[],
  { onProgress }: Watch,
): Promise<TableStep[]> {
  const skipped = [];
  for (const step of steps) {
    if (step.kind === 'index') onProgress?.('Building indexes');
    try {
      await client.query(`SAVEPOINT step; ${step.sql}; RELEASE step`);
    } catch (error) {
      if (!UNAVAILABLE.includes(codeOf(error) ?? '')) throw error;
      await client.query('ROLLBACK TO step; RELEASE step');
      skipped.push({ ...step, failure: messageOf(error) });
    }
  }
  return skipped;
}
