/**
 * Imports files or open tables into one published table. The import runs in a single transaction,
 * so a failed or killed import leaves the database unchanged.
 */
import type { ClientBase, Pool } from 'pg';
import { TapwellError } from '../../base/errors.js';
import { patch } from '../../base/patch.js';
import { identifier } from '../../base/sql.js';
import { withTemporaryFolder } from '../../base/temporary.js';
import { requireSameColumns } from '../../db/catalog/differences.js';
import { disableTimeouts } from '../../db/catalog/locks.js';
import { readRecord } from '../../db/catalog/record.js';
import { Restrictions } from '../../db/catalog/restrictions.js';
import { changeCatalog } from '../../db/catalog/writer.js';
import { measureCoverage } from '../../db/coverage/measure.js';
import { saveCoverage } from '../../db/coverage/store.js';
import { inTransaction } from '../../db/pool.js';
import { requireRoles } from '../../db/roles.js';
import { withWideIntegers } from '../../db/wide-integers.js';
import { relationOf, type Table } from '../../model/table.js';
import { makeRoomFor } from '../collections/demo.js';
import type { Applied } from '../metadata/apply.js';
import { exposureWarnings } from '../metadata/exposure.js';
import { saveMerged, staysWithdrawn } from '../metadata/refresh.js';
import { describeChanges, hasSameStructure, requireLosslessRebuild } from './changes.js';
import { type Loaded, mergeEdits, overridesForReplacement } from './earlier-edits.js';
import { explainFailure } from './failures.js';
import { finalisePosition, withWidths } from './finalise.js';
import { buildIndexes, copyOwnersIndexes } from './indexes.js';
import { Inputs } from './inputs.js';
import { InvalidShapes } from './invalid-shapes.js';
import { Loader } from './loader.js';
import type { ImportOptions, ImportResult } from './options.js';
import { planTable } from './plan.js';
import { choosesSkyOrder } from './sky-order.js';
import { createStaging } from './staging.js';
import { appendTo, swapIn } from './swap.js';
import { claimTarget } from './target.js';

export type { ImportOptions, ImportProgress, ImportResult } from './options.js';

/** Runs an import. An append that changes the table's columns uses two connections of the pool. */
export async function importTable(pool: Pool, options: ImportOptions): Promise<ImportResult> {
  const { files = [], sources = [], signal } = options;
  if (files.length + sources.length === 0) {
    throw new TapwellError('bad-parameter', 'There is nothing to import.');
  }
  // A refusal should not come only after hours of loading.
  if (options.overrides?.restrict ?? options.schema?.restrict) await requireRoles(pool);
  if (!options.dryRun && !options.destination) await makeRoomFor(pool, options.table);
  return withTemporaryFolder(async (spool) => {
    const inputs = new Inputs(options, spool);
    try {
      return await inTransaction(pool, (client) => run(pool, client, inputs, options, spool));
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
  spool: string,
): Promise<ImportResult> {
  const { dryRun, signal, onProgress, destination } = options;
  await disableTimeouts(client);
  const { name, existing, record } = await (destination?.claim(client) ??
    claimTarget(client, options.table, options.mode ?? 'create'));
  const mode = existing ? options.mode! : 'create';
  const old = mode === 'append' ? existing : undefined;
  if (old) await requireSameColumns(client, record);
  if (old) requireLosslessRebuild(old);

  await inputs.open(old);
  const origin = options.origin ?? old?.origin ?? 'import';
  // Whoever has dropped a withdrawn table and now creates one of that name wants it served.
  const isNewTable = origin === 'import' && (options.mode ?? 'create') === 'create';
  const base = { description: inputs.description, columns: [], ...old, ...name, origin };
  const { overrides = {} } = options;
  const { given, planned } = old
    ? { given: overrides, planned: overrides }
    : overridesForReplacement(record, origin, inputs.unify().columns, overrides);
  const plan = planTable(base, inputs.unify(), { ...options, overrides: planned });
  const remarks = {
    notes: old ? describeChanges(old, plan.table) : [],
    warnings: [...plan.warnings],
  };
  // A dry run must not touch the table, so it can only detect a duplicate key in a copy.
  const copies = dryRun && plan.table.columns.some(({ primary }) => primary);
  // Users often create an empty table and then load it. Its sky index was built to suit no rows.
  const isUnfilled = destination !== undefined && old?.rowCount === 0;
  const inPlace = old !== undefined && hasSameStructure(old, plan.table) && !copies && !isUnfilled;

  await client.query('SAVEPOINT staging');
  const staging = await createStaging(client, plan.table);
  const loader = new Loader(client, staging, plan, options);
  const kept = old && !inPlace ? await loader.loadOld(pool, old) : (old?.rowCount ?? 0);
  const rows = await loader.loadAll(inputs, remarks);
  let table: Table = { ...withWidths(plan.table, inputs.unify().columns), rowCount: kept + rows };
  table = await finalisePosition(client, staging, { ...plan, table }, remarks);
  table = await withWideIntegers(client, staging, table, inPlace ? old : undefined);
  const invalid = new InvalidShapes();
  const measuring = { signal, onInvalid: invalid.add };
  const coverage = await measureCoverage(client, identifier(...staging), table, measuring);
  remarks.warnings.push(...invalid.warnings());

  onProgress?.({ step: 'indexing' });
  if (old && !inPlace) await copyOwnersIndexes(client, old, staging);
  const sorts = choosesSkyOrder(table, inPlace, options, remarks) && !dryRun;
  if (!inPlace) table = await buildIndexes(client, staging, table, sorts ? spool : undefined);
  signal?.throwIfAborted();
  const { description } = inputs;
  const loaded = { table, appendedTo: old, ...inputs.unify(), description, given, planned };
  const resultOf = (merged: Applied): ImportResult => {
    const warnings = [...remarks.warnings, ...merged.warnings];
    return { table: merged.table, mode, rows, notes: remarks.notes, warnings };
  };
  if (dryRun) {
    await client.query('ROLLBACK TO staging');
    if (!isNewTable && (record.withdrawnBy ?? 'missing') !== 'missing')
      remarks.warnings.push(staysWithdrawn(table));
    const merged = mergeEdits(record, loaded);
    const known = (await Restrictions.load(client)).accessOf(table)?.groups;
    const { restrict: groups = options.schema?.restrict ?? known } = overrides;
    return resultOf({
      ...merged,
      table: patch(merged.table, { access: groups ? { groups } : null }),
    });
  }

  if (inPlace) await appendTo(client, staging, table);
  // The old table is locked by now, but may have been altered while the inputs were read.
  if (old) await requireSameColumns(client, await readRecord(client, relationOf(old), old));
  const waiting = { signal, onWait: () => onProgress?.({ step: 'waiting' }) };
  if (!inPlace) await destination?.beforeSwap(client);
  if (!inPlace) await swapIn(client, staging, table, mode !== 'create', waiting);
  if (!destination) await saveCoverage(client, table, coverage, { added: inPlace });
  const saved = destination
    ? { table: await destination.save(client, table), warnings: [] }
    : await saveEntry(client, loaded, options, isNewTable);
  await options.beforeCommit?.(client, saved.table);
  return resultOf(saved);
}

function saveEntry(
  client: ClientBase,
  loaded: Loaded,
  { schema, overrides }: ImportOptions,
  isNewTable: boolean,
): Promise<Applied> {
  return changeCatalog(client, async (catalog) => {
    if (isNewTable) await catalog.endWithdrawal(relationOf(loaded.table));
    if (schema?.restrict !== undefined)
      await catalog.restrictSchema(loaded.table.schema, schema.restrict);
    if (overrides?.restrict !== undefined)
      await catalog.restrictTable(loaded.table, overrides.restrict);
    const record = await catalog.recordOf(relationOf(loaded.table));
    const { table, warnings } = await saveMerged(catalog, mergeEdits(record, loaded));
    if (schema) await catalog.describeSchema(table.schema, schema);
    return { table, warnings: [...warnings, ...(await exposureWarnings(catalog, [table]))] };
  });
}
