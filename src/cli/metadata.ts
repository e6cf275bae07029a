/** Defines `tapwell metadata export` and `apply`, which edit table descriptions as YAML. */
import type { Command } from 'commander';
import { withDatabase } from './context.js';
import { print, printWarnings, summaryOf } from './report.js';

export function addMetadataCommand(program: Command): void {
  const metadata = program
    .command('metadata')
    .summary('export, edit and apply the descriptions of tables')
    .description('Export, edit and apply the descriptions of published tables.');

  metadata
    .command('export')
    .summary('print metadata as YAML')
    .description('Print the metadata of a table, or of all tables of a schema, as YAML.')
    .argument('<schema[.table]>')
    .action(async (name: string, _: unknown, command: Command) => {
      const { exportPublished } = await import('../publish/metadata/commands.js');
      await print(await withDatabase(command, ({ pool }) => exportPublished(pool, name)));
    });

  metadata
    .command('apply')
    .summary('apply a YAML file of metadata')
    .description('Apply a YAML file of metadata to published tables.')
    .argument('<file>')
    .option('--table <schema.name>', 'the table, for a file that does not name one')
    .action(async (path: string, flags: { table?: string }, command: Command) => {
      const { applyFile } = await import('../publish/metadata/commands.js');
      const { readMetadataFile } = await import('../publish/metadata/index.js');
      const file = await readMetadataFile(path);
      const { tables, warnings } = await withDatabase(command, ({ pool }) =>
        applyFile(pool, file, flags.table),
      );
      for (const table of tables) console.log(`Updated ${summaryOf(table)}.`);
      printWarnings(warnings);
    });
}
