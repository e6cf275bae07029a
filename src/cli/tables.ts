/** Defines the commands that look after tables: `tables`, `check`, `index` and `drop`. */
import { createInterface } from 'node:readline';
import type { Command } from 'commander';
import { TapwellError } from '../base/errors.js';
import { alignColumns, counted, grouped, sizeOf } from '../base/words.js';
import { describeAccess } from '../model/caller.js';
import { isObsCore } from '../model/obscore.js';
import { dbNameOf, type Table } from '../model/table.js';
import { adqlNameOf, labelOf, parseTableName, requireTables } from '../model/table-names.js';
import type { Doomed } from '../publish/tables/drop.js';
import type { ListedTable } from '../publish/tables/list.js';
import { withDatabase } from './context.js';
import { commaSeparated } from './flags.js';
import { Progress } from './progress.js';
import { print } from './report.js';

export function addTableCommands(program: Command): void {
  program
    .command('tables')
    .summary('list the tables')
    .description('List the published and unpublished tables, with their rows, size and origin.')
    .option('--json', 'print the list as JSON')
    .action(runTables);

  program
    .command('check')
    .summary('find tables that have changed in the database')
    .description(
      'List the differences between the published tables and the database, and the sky indexes that queries cannot use, each with its repair. Exits with 1 if there are any.',
    )
    .action(runCheck);

  program
    .command('index')
    .summary('index columns of a table')
    .description(
      "Build an index on each column, while queries go on. Naming both columns of the table's position builds a sky index, and naming a column of circles, polygons or regions builds a footprint index.",
    )
    .argument('<schema.table>')
    .argument('<column...>')
    .action(runIndex);

  program
    .command('drop')
    .summary('delete imported or mirrored tables')
    .description(
      'Delete tables that Tapwell loaded, with their rows and metadata. Tables that were published in place are never dropped.',
    )
    .argument('[schema.table...]')
    .option('--demo', "drop the demo's tables")
    .option('-y, --yes', 'do not ask first')
    .action(runDrop);
}

async function runTables({ json }: { json?: boolean }, command: Command): Promise<void> {
  const { listTables } = await import('../publish/tables/list.js');
  const tables = await withDatabase(command, ({ pool }) => listTables(pool));
  if (json) return print(`${JSON.stringify(tables.map(toJson), null, 2)}\n`);
  if (tables.length === 0) {
    return print('There are no tables. `tapwell import` and `tapwell publish` add them.\n');
  }
  const header = ['Table', 'Rows', 'Columns', 'Size', 'Origin', 'Notes'];
  await print(`${alignColumns([header, ...tables.map(toRow)]).join('\n')}\n`);
}

function toJson({ table, published, bytes }: ListedTable) {
  return {
    name: labelOf(table),
    adqlName: adqlNameOf(table),
    schema: table.schema,
    table: table.name,
    type: table.type ?? 'table',
    origin: table.owner ? 'user' : (table.origin ?? 'import'),
    published,
    restrictedTo: table.access?.groups ?? null,
    description: table.description ?? null,
    rows: table.rowCount ?? null,
    bytes,
    columns: table.columns.map(({ name }) => name),
    hiddenColumns: (table.hiddenColumns ?? []).map(({ column }) => dbNameOf(column)),
    indexedColumns: table.columns.filter(({ indexed }) => indexed).map(({ name }) => name),
    position: table.position ?? null,
    skyIndexes: (table.skyIndexes ?? []).map(({ kind }) => kind),
  };
}

function toRow({ table, published, bytes }: ListedTable): string[] {
  const { rowCount, hiddenColumns, origin = 'import', position, skyIndexes = [] } = table;
  const kinds = skyIndexes.map(({ kind }) => kind);
  const notes = [
    !published && (table.owner ? 'user removed' : 'unpublished'),
    bytes === null && 'missing from the database',
    table.type === 'view' && 'view',
    hiddenColumns && `${hiddenColumns.length} hidden`,
    kinds.some((kind) => kind !== 'footprint')
      ? 'sky index'
      : position && !isObsCore(table) && 'no sky index',
    table.obscore && 'in ObsCore',
    table.owner
      ? published && describeSharing(table)
      : table.access && describeAccess(table.access),
    kinds.includes('footprint') && 'footprint index',
  ];
  return [
    labelOf(table).replace(/\p{Cc}/gu, ' '),
    rowCount === undefined ? '' : `${origin === 'publish' ? '~' : ''}${grouped(rowCount)}`,
    String(table.columns.length),
    bytes ? sizeOf(bytes) : '',
    table.owner
      ? 'user'
      : isObsCore(table)
        ? 'built in'
        : origin === 'publish'
          ? 'in place'
          : origin,
    notes.filter(Boolean).join(', '),
  ];
}

function describeSharing({ access }: Table): string {
  if (access === undefined) return 'shared with everybody';
  return access.groups.length > 0 ? `shared with ${access.groups.join(' and ')}` : 'private';
}

async function runCheck(_: unknown, command: Command): Promise<void> {
  const { checkTables } = await import('../publish/tables/check.js');
  const { count, problems } = await withDatabase(command, ({ pool }) => checkTables(pool));
  const lines = problems.flatMap(({ table, message, repair }, at) => {
    const next = problems[at + 1];
    const isShared = next?.table === table && next.repair === repair;
    const how = repair.endsWith(';') ? 'Repair, in SQL' : 'Repair';
    return [`${labelOf(table)}: ${message}`, ...(isShared ? [] : [`  ${how}: ${repair}`, ''])];
  });
  const outcome = problems.length > 0 ? counted(problems.length, 'problem') : 'no problems';
  await print([...lines, `Checked ${counted(count, 'table')}, and found ${outcome}.\n`].join('\n'));
  if (problems.length > 0) process.exitCode = 1;
}

async function runIndex(name: string, given: string[], _: unknown, command: Command) {
  parseTableName(name);
  const { loadCatalog } = await import('../db/catalog/store.js');
  const { addIndexes } = await import('../publish/tables/add-indexes.js');
  const progress = new Progress();
  const { table, built } = await withDatabase(command, async ({ pool }) => {
    const { tables } = await loadCatalog(pool);
    const own = tables.filter(({ origin }) => origin !== 'system');
    const table = requireTables(own, name)[0]!;
    const isColumn = (text: string) => table.columns.some((column) => column.name === text);
    const columns = given.flatMap((text) => (isColumn(text) ? text : commaSeparated(text)));
    progress.show('Building indexes');
    return addIndexes(pool, table, columns);
  }).finally(() => progress.end());
  for (const subject of built) console.log(`Indexed ${subject} of ${labelOf(table)}.`);
  if (built.length === 0) console.log(`${labelOf(table)} already has the index.`);
}

async function runDrop(
  names: string[],
  flags: { demo?: boolean; yes?: boolean },
  command: Command,
) {
  if (names.length > 0 === Boolean(flags.demo)) {
    throw new TapwellError('bad-parameter', 'Either name the tables to drop, or pass --demo.');
  }
  const selection = flags.demo ? 'demo' : names;
  const { dropTables, planDrop } = await import('../publish/tables/drop.js');
  const { removeImages } = await import('../plugins/demo/images.js');
  await withDatabase(command, async ({ pool, signal, settings }) => {
    const plan = await planDrop(pool, selection);
    if (plan.length === 0) return console.log('There are no demo tables.');
    if (!flags.yes) await confirm(plan, signal);
    const progress = new Progress();
    const onWait = () => progress.show('Waiting for queries to end');
    await dropTables(pool, selection, plan, { signal, onWait }).finally(() => progress.end());
    if (flags.demo) await removeImages(settings.dataDir);
    for (const { table } of plan) console.log(`Dropped ${withRowCount(table)}.`);
  });
}

/** Throws unless the operator answers yes. Input that ends without an answer counts as no. */
export async function confirm(plan: readonly Doomed[], signal: AbortSignal): Promise<void> {
  const list = plan.map(({ table }) => `  ${withRowCount(table)}\n`).join('');
  process.stderr.write(
    `This deletes for good:\n${list}Drop ${counted(plan.length, 'table')}? [y/N] `,
  );
  const lines = createInterface({ input: process.stdin, signal });
  const answer = await new Promise<string | undefined>((resolve) => {
    lines.once('line', resolve).once('close', () => resolve(undefined));
  });
  lines.close();
  process.stdin.destroy();
  if (answer === undefined || !process.stdin.isTTY) process.stderr.write('\n');
  if (/^y(es)?$/i.test(answer?.trim() ?? '')) return;
  const hint = answer === undefined ? 'Pass --yes to drop without being asked.' : undefined;
  throw new TapwellError('bad-parameter', 'Nothing was dropped.', { hint });
}

function withRowCount(table: Table): string {
  const { rowCount } = table;
  return `${labelOf(table)}${rowCount === undefined ? '' : ` (${counted(rowCount, 'row')})`}`;
}
