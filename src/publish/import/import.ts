/**
 * Files or tables in, one published table out. It is all one transaction, so a failed or killed
 * import leaves the database as it was.
 */
import type { ClientBase, Pool } from 'pg';
import { storageSql } from '../../catalog/field.js';
import { dbNameOf, relationOf, type Table } from '../../catalog/model.js';
import { inTransaction } from '../../db/pool.js';
import { TapwellError } from '../../errors.js';
import { identifier, sql } from '../../sql.js';
import { findColumn, listColumns, splitColumns } from '../metadata/columns.js';
import { convertRows } from './convert.js';
import { explainFailure } from './failures.js';
import { buildIndexes } from './indexes.js';
import { Inputs } from './inputs.js';
import type { ImportOptions, ImportResult } from './options.js';
import { planTable, type Plan } from './plan.js';
import { settlePosition, type Remarks } from './settle.js';
import { withSpool } from './spool.js';
import { createStaging, loadStaging, rowsOf } from './staging.js';
import { appendTo, swapIn } from './swap.js';
import { claimTarget, type Relation } from './target.js';
import { describeType, unifyColumns, type Input } from './unify.js';

export type { ImportOptions, ImportProgress, ImportResult } from './options.js';

/** An append that changes the table's columns needs two connections of the pool. */
export async function importTable(pool: Pool, options: ImportOptions): Promise<ImportResult> {
  const { files = [], sources = [], signal } = options;
  if (files.length + sources.length === 0)
    throw new TapwellError('bad-parameter', 'There is nothing to import.');
  return withSpool(async (spool) => {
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
  const { dryRun, overrides, signal, onProgress } = options;
  await client.query(
    'SET LOCAL statement_timeout = 0; SET LOCAL idle_in_transaction_session_timeout = 0',
  );
  const { name, existing } = await claimTarget(client, options.table, options.mode ?? 'create');
  const mode = existing ? options.mode! : 'create';
  const old = mode === 'append' ? existing : undefined;
  const oldColumns = old ? listColumns(old) : [];

  await inputs.open(oldColumns);
  const unified = unifyColumns(oldColumns, inputs.list, overrides?.columns);
  const description = inputs.list.find(({ table }) => table.description)?.table.description;
  const origin = options.origin ?? old?.origin ?? 'import';
  const plan = planTable({ description, columns: [], ...old, ...name, origin }, unified, options);
  const remarks: Remarks = {
    notes: old ? changesTo(old, plan.table) : [],
    warnings: [...plan.warnings],
  };

  await client.query('SAVEPOINT staging');
  const staging = await createStaging(client, plan.table);
  const inPlace = old !== undefined && structureOf(old) === structureOf(plan.table);
  let kept = old?.rowCount ?? 0;
  if (old && !inPlace && !dryRun) {
    await client.query(sql`LOCK TABLE ${identifier(...relationOf(old))} IN SHARE MODE`);
    const input = { name: `${old.schema}.${old.name}`, table: rowsOf(pool, old) };
    kept = await load(client, staging, plan, input, [...oldColumns.keys()], { signal });
  }
  let rows = 0;
  for (const [index, input] of inputs.list.entries()) {
    rows += await load(client, staging, plan, input, unified.places[index]!, options);
    remarkOn(input, inputs.list.length > 1, remarks);
  }

  // Readers find out only as they read that a text is longer than declared, or is not ASCII.
  const found = unifyColumns(oldColumns, inputs.list, overrides?.columns).columns;
  const columns = listColumns(plan.table).map((column, at) => {
    const { datatype, arraysize } = found[at] ?? column;
    return { ...column, datatype, ...(arraysize && { arraysize }) };
  });
  const loaded = { ...plan.table, ...splitColumns(columns), rowCount: kept + rows };
  let table = await settlePosition(client, staging, { ...plan, table: loaded }, remarks);

  onProgress?.({ step: 'indexing' });
  if (!inPlace) table = await buildIndexes(client, staging, table);
  signal?.throwIfAborted();
  if (dryRun) {
    await client.query('ROLLBACK TO staging');
  } else {
    const waiting = { signal, onWait: () => onProgress?.({ step: 'waiting' }) };
    await (inPlace
      ? appendTo(client, staging, table)
      : swapIn(client, staging, table, mode !== 'create', waiting));
    await options.beforeCommit?.(client, table);
  }
  return { table, mode, rows, ...remarks };
}

/** `places` says where in the table each of the input's fields goes. */
function load(
  client: ClientBase,
  staging: Relation,
  plan: Plan,
  input: Input,
  places: readonly number[],
  options: Partial<ImportOptions>,
): Promise<number> {
  options.signal?.throwIfAborted();
  const all = listColumns(plan.table);
  const columns = places.map((place) => all[place]!);
  const additions = plan.derivations.flatMap((derivation) => {
    const column = findColumn(all, dbNameOf(derivation.column))!;
    const from = columns.findIndex((other) => dbNameOf(other) === dbNameOf(derivation.source));
    return from < 0 || columns.includes(column)
      ? []
      : [{ column, from, convert: derivation.converter(input.name) }];
  });
  const chunks = convertRows(input, columns, additions, { nanAsNull: true, ...options });
  return loadStaging(
    client,
    staging,
    [...columns, ...additions.map(({ column }) => column)],
    chunks,
  );
}

function remarkOn({ name, table }: Input, named: boolean, { notes, warnings }: Remarks): void {
  notes.push(...table.notes.map((note) => (named ? `${name}: ${note}` : note)));
  if (table.overflowed) warnings.push(`${name} is a result that was cut off at a limit on rows.`);
}

/** All that the database knows of a table. An append that changes it rebuilds the table. */
function structureOf(table: Table): string {
  const columns = listColumns(table).map((column) => {
    const axis = [table.position?.ra, table.position?.dec].indexOf(column.name);
    return [
      dbNameOf(column),
      column.dbType ?? storageSql(column),
      column.primary,
      column.indexed,
      axis,
    ];
  });
  return JSON.stringify(columns);
}

function changesTo(old: Table, table: Table): string[] {
  const before = listColumns(old);
  return listColumns(table).flatMap((column, at) => {
    const was = before[at];
    if (was === undefined) return `\`${column.name}\` is a new column.`;
    if (storageSql(was) === storageSql(column)) return [];
    return `\`${column.name}\` changes from ${describeType(was)} to ${describeType(column)}.`;
  });
}
