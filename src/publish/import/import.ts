/**
 * Imports files or open tables into one published table. The import runs in a single transaction,
 * so a failed or killed import leaves the database unchanged.
 */
import type { ClientBase, Pool } from 'pg';
import { TapwellError } from '../../base/errors.js';
import { withTemporaryFolder } from '../../base/temporary.js';
import { inTransaction } from '../../db/pool.js';
import type { Table } from '../../model/table.js';
import { describeChanges, hasSameStructure, unhiddenColumnWarnings } from './changes.js';
import { explainFailure } from './failures.js';
import { finalisePosition, withWidths } from './finalise.js';
import { buildIndexes, copyOwnersIndexes } from './indexes.js';
import { Inputs } from './inputs.js';
import { Loader } from './loader.js';
import type { ImportOptions, ImportResult } from './options.js';
import { planTable } from './plan.js';
import { createStaging } from './staging.js';
import { appendTo, swapIn } from './swap.js';
import { claimTarget } from './target.js';

export type { ImportOptions, ImportProgress, ImportResult } from './options.js';

/** The database's own timeouts are meant for queries, and would interrupt a long import. */
const DISABLE_TIMEOUTS = `
  SET LOCAL statement_timeout = 0; SET LOCAL lock_timeout = 0;
  SET LOCAL idle_in_transaction_session_timeout = 0`;

/** Runs an import. An append that changes the table's columns uses two connections of the pool. */
export async function importTable(pool: Pool, options: ImportOptions): Promise<ImportResult> {
  const { files = [], sources = [], signal } = options;
  if (files.length + sources.length === 0) {
    throw new TapwellError('bad-parameter', 'There is nothing to import.');
  }
  return withTemporaryFolder(async (spool) => {
    const inputs = new Inputs(options, spool);
    try {
      return await inTransaction(pool, (client) => run(pool, client, inputs, options));
    } finally {
      await inputs.close();
    }
  }, options.spoolDirectory).catch((error: unknown) => {
    throw explainFailure(error, signal);
  });
}

async function run(
  pool: Pool,
  client: ClientBase,
  inputs: Inputs,
  options: ImportOptions,
): Promise<ImportResult> {
  const { dryRun, signal, onProgress } = options;
  await client.query(DISABLE_TIMEOUTS);
  const { name, existing } = await claimTarget(client, options.table, options.mode ?? 'create');
  const mode = existing ? options.mode! : 'create';
  const old = mode === 'append' ? existing : undefined;

  await inputs.open(old);
  const origin = options.origin ?? old?.origin ?? 'import';
  const base = { description: inputs.description, columns: [], ...old, ...name, origin };
  const plan = planTable(base, inputs.unify(), options);
  const remarks = {
    notes: old ? describeChanges(old, plan.table) : [],
    warnings: [...plan.warnings],
  };
  if (existing) remarks.warnings.push(...unhiddenColumnWarnings(existing, plan.table));
  // A dry run must not touch the table, so it can only detect a duplicate key in a copy.
  const copies = dryRun && plan.table.columns.some(({ primary }) => primary);
  const inPlace = old !== undefined && hasSameStructure(old, plan.table) && !copies;

  await client.query('SAVEPOINT staging');
  const staging = await createStaging(client, plan.table);
  const loader = new Loader(client, staging, plan, options);
  const kept = old && !inPlace ? await loader.loadOld(pool, old) : (old?.rowCount ?? 0);
  const rows = await loader.loadAll(inputs, remarks);
  let table: Table = { ...withWidths(plan.table, inputs.unify().columns), rowCount: kept + rows };
  table = await finalisePosition(client, staging, { ...plan, table }, remarks);

  onProgress?.({ step: 'indexing' });
  if (old && !inPlace) await copyOwnersIndexes(client, old, staging);
  if (!inPlace) table = await buildIndexes(client, staging, table);
  signal?.throwIfAborted();
  if (dryRun) {
    await client.query('ROLLBACK TO staging');
    return { table, mode, rows, ...remarks };
  }
  const waiting = { signal, onWait: () => onProgress?.({ step: 'waiting' }) };
  if (inPlace) await appendTo(client, staging, table);
  else await swapIn(client, staging, table, mode !== 'create', waiting);
  await options.beforeCommit?.(client, table);
  return { table, mode, rows, ...remarks };
}
