/** Defines `tapwell publish` and `unpublish`, which start and stop serving existing tables. */
import { type Command, InvalidArgumentError } from 'commander';
import { adqlNameOf } from '../model/table-names.js';
import type { ColumnOverrides } from '../publish/metadata/index.js';
import { withDatabase } from './context.js';
import { commaSeparated, groupNames } from './flags.js';
import { printWarnings, summaryOf } from './report.js';

type Changes = readonly (readonly [column: string, ColumnOverrides])[];

interface Flags {
  readonly metadata?: string;
  readonly hide?: Changes;
  readonly show?: Changes;
  readonly rename?: Changes;
  readonly restrict?: readonly string[];
}

export function addPublishCommand(program: Command): void {
  program
    .command('publish')
    .summary('offer tables and views of the database as they are')
    .description('Offer tables and views of the database, without copying or altering them.')
    .argument(
      '<schema[.table]>',
      "a table, a whole schema, or TAP_SCHEMA for another server's tables",
    )
    .option('--metadata <file>', 'a YAML file of names, units and descriptions')
    .option('--hide <columns...>', 'keep columns, or TABLE.COLUMN, out of sight', hiding(true))
    .option('--show <columns...>', 'publish columns that were hidden', hiding(false))
    .option('--rename <column=name...>', 'publish a column under another name', renaming)
    .option('--restrict <groups...>', 'let only these groups read it', groupNames)
    .action(runPublish);

  program
    .command('unpublish')
    .summary('stop offering tables, and keep their data')
    .description('Stop offering a table, or all tables of a schema. No data are dropped.')
    .argument('<schema[.table]>')
    .action(async (name: string, _: unknown, command: Command) => {
      const { unpublish } = await import('../publish/in-place/publish.js');
      const tables = await withDatabase(command, ({ pool }) => unpublish(pool, name));
      for (const table of tables) console.log(`Unpublished ${adqlNameOf(table)}; its data stay.`);
    });
}

async function runPublish(name: string, flags: Flags, command: Command): Promise<void> {
  const { publish } = await import('../publish/in-place/publish.js');
  const { readMetadataFile } = await import('../publish/metadata/index.js');
  const metadata =
    flags.metadata === undefined ? undefined : await readMetadataFile(flags.metadata);
  const columns = [flags.hide, flags.show, flags.rename].flatMap((changes) => changes ?? []);
  const { tables, warnings } = await withDatabase(command, ({ pool }) =>
    publish(pool, name, { metadata, columns, restrict: flags.restrict }),
  );
  for (const { table, refreshed } of tables) {
    console.log(`${refreshed ? 'Refreshed' : 'Published'} ${summaryOf(table)}.`);
  }
  printWarnings(warnings);
}

function hiding(hidden: boolean) {
  return (value: string, earlier: Changes = []): Changes => [
    ...earlier,
    ...commaSeparated(value).map((name) => [name, { hidden }] as const),
  ];
}

function renaming(value: string, earlier: Changes = []): Changes {
  const [, column, name] = /^(.+)=\s*(\S.*)$/.exec(value.trim()) ?? [];
  if (column === undefined) throw new InvalidArgumentError('It must have the form COLUMN=NAME.');
  return [...earlier, [column.trim(), { name }]];
}
