/** Defines `tapwell restrict`, which gives a table or a schema to groups of users. */
import { type Command, Option } from 'commander';
import { TapwellError } from '../base/errors.js';
import { describeAccess } from '../model/caller.js';
import type { Table } from '../model/table.js';
import { labelOf, parseName } from '../model/table-names.js';
import { withDatabase } from './context.js';
import { groupNames } from './flags.js';
import { printWarnings } from './report.js';

interface Flags {
  readonly to?: readonly string[];
  readonly public?: boolean;
}

export function addRestrictCommand(program: Command): void {
  program
    .command('restrict')
    .summary('let only some groups read a table or schema')
    .description(
      'Let only the members of some groups see and read a table, or all present and future tables of a schema. The groups replace any that it had.',
    )
    .argument('<schema[.table]>')
    .option('--to <groups...>', 'the groups that may read it', groupNames)
    .addOption(new Option('--public', 'let everybody read it again').conflicts('to'))
    .action(runRestrict);
}

async function runRestrict(name: string, flags: Flags, command: Command): Promise<void> {
  if (flags.to === undefined && !flags.public) {
    throw new TapwellError('bad-parameter', 'Either name groups with --to, or pass --public.');
  }
  const { restrictTables } = await import('../publish/tables/restrict.js');
  const { soarWarnings } = await import('../plugins/soar/archive/restrictions.js');
  const { tables, warnings } = await withDatabase(command, async ({ pool }) => {
    const done = await restrictTables(pool, name, flags.to ?? null);
    return { ...done, warnings: [...done.warnings, ...(await soarWarnings(pool, done.tables))] };
  });
  const state = ({ access }: Pick<Table, 'access'>) => (access ? describeAccess(access) : 'public');
  const asked = state({ access: flags.to && { groups: flags.to } });
  for (const table of tables) console.log(`${labelOf(table)} is ${state(table)}.`);
  if (parseName(name).name === undefined) console.log(`New tables in ${name} will be ${asked}.`);
  else if (tables.length === 0) console.log(`${name} will be ${asked} when it is published.`);
  printWarnings(warnings);
}
