/** Defines `tapwell collection`, which publishes a folder of FITS files where it is. */
import { setFlagsFromString } from 'node:v8';
import { type Command, Option } from 'commander';
import { codeOf, messageOf } from '../base/errors.js';
import { alignColumns, counted, grouped, sizeOf } from '../base/words.js';
import { adqlNameOf } from '../model/table-names.js';
import type { CollectionOptions, Refreshed } from '../publish/collections/commands.js';
import type { ReadFile } from '../publish/collections/scan.js';
import { type CommandContext, withDatabase } from './context.js';
import { commaSeparated } from './flags.js';
import { Progress } from './progress.js';
import { print, printWarnings } from './report.js';

/** Files that share a problem are named up to this number, and the others are counted. */
const MAX_NAMED = 20;

interface Flags {
  readonly folder?: string;
  readonly describe?: string;
  readonly restrict?: string[];
  readonly public?: boolean;
  readonly early?: string[] | false;
  readonly dryRun?: boolean;
}

const loadCommands = () => import('../publish/collections/commands.js');

export function addCollectionCommand(program: Command): void {
  const collection = program
    .command('collection')
    .summary('publish folders of FITS images and spectra')
    .description('Publish folders of FITS images and spectra through ObsCore, SIA and DataLink.');
  const withFlags = (command: Command) =>
    command
      .option('--describe <file>', 'a YAML file of constants, keywords, filters and columns')
      .option('--restrict <group...>', 'show the collection only to these groups')
      .option('--early <group...>', 'let these groups download files before their release date')
      .option('--dry-run', 'print the rows that would be stored, and change nothing');

  withFlags(collection.command('add'))
    .summary('publish a folder of FITS files')
    .description(
      'Read the headers of the FITS files in a folder and its subfolders, and list the files in ' +
        'ivoa.ObsCore. No file is copied or changed.',
    )
    .argument('<name>')
    .argument('<folder>')
    .action(runAdd);
  collection
    .command('list')
    .description('List the collections.')
    .option('--json', 'print JSON')
    .action(runList);
  withFlags(collection.command('refresh'))
    .description('Read new and changed files, and drop the rows of those that are gone.')
    .argument('[name...]', 'default: every collection')
    .option('--folder <folder>', 'the place to which the folder has moved')
    .addOption(new Option('--public', 'show the collection to everybody').conflicts('restrict'))
    .option('--no-early', 'forget the groups of --early')
    .action(runRefresh);
  collection
    .command('remove')
    .description('Stop publishing a collection. Its files stay as they are.')
    .argument('<name>')
    .action(runRemove);
}

async function runAdd(name: string, folder: string, flags: Flags, command: Command) {
  const { addCollection } = await loadCommands();
  await withDatabase(command, async (context) => {
    const { pool, settings } = context;
    const { table } = await run(name, flags, context, (options) =>
      addCollection(pool, { ...options, folder, ivoid: settings.ivoid }),
    );
    if (flags.dryRun) return;
    console.log(
      `They are in ivoa.ObsCore and ${adqlNameOf(table)}. \`tapwell serve\` serves them.`,
    );
  });
}

async function runRefresh(given: string[], flags: Flags, command: Command): Promise<void> {
  const { readCollections, refreshCollection } = await loadCommands();
  if (given.length !== 1 && Object.keys(flags).some((flag) => flag !== 'dryRun')) {
    command.error('error: these options need the name of one collection');
  }
  await withDatabase(command, async (context) => {
    const { pool } = context;
    const names = given.length > 0 ? given : (await readCollections(pool)).map(({ name }) => name);
    if (names.length === 0) console.log('There are no collections.');
    for (const name of names) {
      try {
        await run(name, flags, context, (options) => refreshCollection(pool, options));
      } catch (error) {
        // One missing disk or faulty description must not keep the other collections outdated.
        if (names.length === 1 || !/^(not-found|bad-file)$/.test(codeOf(error) ?? '')) throw error;
        console.error(`tapwell: ${messageOf(error)}`);
        process.exitCode = 1;
      }
    }
  });
}

async function run(
  name: string,
  flags: Flags,
  { signal }: CommandContext,
  work: (options: CollectionOptions) => Promise<Refreshed>,
): Promise<Refreshed> {
  // By default V8 lets the garbage of 100,000 files grow to over 100 MB, and is no faster for it.
  setFlagsFromString('--heap-growing-percent=20');
  setFlagsFromString('--semi-space-growth-factor=1');
  const progress = new Progress();
  const problems = new Map<string, number>();
  const limit = flags.dryRun ? Infinity : MAX_NAMED;
  const result = await work({
    name,
    signal,
    folder: flags.folder,
    descriptionFile: flags.describe,
    restrict: flags.public ? null : flags.restrict?.flatMap(commaSeparated),
    earlyGroups: flags.early === false ? [] : flags.early?.flatMap(commaSeparated),
    onRow: flags.dryRun ? printRow : undefined,
    onStep: flags.dryRun ? undefined : progress.show.bind(progress),
    onWait: () => progress.show('Waiting for queries to end'),
    onProblem(path, problem) {
      const kind = problem.replace(/"(\\.|[^"])*"|\b\d+/g, '...');
      problems.set(kind, (problems.get(kind) ?? 0) + 1);
      if (problems.get(kind)! > limit) return;
      progress.end();
      printWarnings([`${path}: ${problem}.`.replace(/\p{Cc}/gu, '?')]);
    },
  }).finally(() => progress.end());

  const repeated = [...problems].filter(([, count]) => count > limit);
  printWarnings([
    ...repeated.map(([kind, count]) => `${counted(count - limit, 'more file')}: ${kind}.`),
    ...result.warnings,
  ]);
  const { table, folder, counts, dropped, skipped } = result;
  if (skipped.count > 0) {
    console.log(`Skipped ${counted(skipped.count, 'file')} by name, such as ${skipped.example}.`);
  }
  const facts = [
    `${grouped(counts.read)} read`,
    counts.unchanged > 0 && `${grouped(counts.unchanged)} unchanged`,
    dropped > 0 && `${grouped(dropped)} dropped`,
    counts.failed > 0 && `${grouped(counts.failed)} left out`,
  ];
  const files = counted(counts.read + counts.unchanged, 'file');
  const audience = table.access ? `, for ${table.access.groups.join(', ')} only` : '';
  console.log(
    `${table.name} ${flags.dryRun ? 'would list' : 'lists'} ${files} of ${folder}${audience}: ` +
      `${facts.filter(Boolean).join(', ')}.${flags.dryRun ? ' Nothing was stored.' : ''}`,
  );
  return result;
}

function printRow({ path, row }: ReadFile): void {
  const cells = [...row].map(([name, cell]) => [`  ${name}`, String(cell)]);
  console.log([path, ...alignColumns(cells), ''].join('\n').replace(/(?!\n)\p{Cc}/gu, '?'));
}

async function runList(flags: { json?: boolean }, command: Command): Promise<void> {
  const { listCollections } = await loadCommands();
  const collections = await withDatabase(command, ({ pool }) => listCollections(pool));
  if (flags.json) return print(`${JSON.stringify(collections, null, 2)}\n`);
  if (collections.length === 0) {
    return print('There are no collections. `tapwell collection add NAME FOLDER` makes one.\n');
  }
  const rows = collections.map((each) => [
    each.name,
    grouped(each.files),
    sizeOf(each.bytes),
    each.published ? (each.groups?.join(', ') ?? 'everybody') : 'unpublished',
    each.earlyGroups.join(', '),
    each.refreshed!.toISOString().slice(0, 16).replace('T', ' '),
    each.folder,
  ]);
  const heads = ['NAME', 'FILES', 'SIZE', 'READERS', 'EARLY', 'REFRESHED (UTC)', 'FOLDER'];
  await print(`${alignColumns([heads, ...rows]).join('\n')}\n`);
}

async function runRemove(wanted: string, _: unknown, command: Command): Promise<void> {
  const { removeCollection } = await loadCommands();
  await withDatabase(command, async ({ pool, signal }) => {
    const progress = new Progress();
    const onWait = () => progress.show('Waiting for queries to end');
    const removal = removeCollection(pool, wanted, { signal, onWait });
    const { name, folder } = await removal.finally(() => progress.end());
    console.log(`Removed the collection ${name}. Nothing in ${folder} was changed.`);
  });
}
