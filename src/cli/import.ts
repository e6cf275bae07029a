/** Defines `tapwell import`, which loads files into a table and prints a report. */
import { type Command, InvalidArgumentError, Option } from 'commander';
import { TapwellError } from '../base/errors.js';
import { INPUT_FORMATS, type InputFormat } from '../formats/open-table.js';
import {
  DATE_ORDERS,
  decimalMarkOf,
  delimiterOf,
  type TextOptions,
} from '../formats/read/text/options.js';
import { matchName } from '../model/match-name.js';
import { parseTableName } from '../model/table-names.js';
import type { ImportOptions, ImportProgress } from '../publish/import/import.js';
import { checkTableName } from '../publish/import/target.js';
import type { ColumnOverrides, LocatedOverrides } from '../publish/metadata/index.js';
import { FILE_SCHEMA } from '../publish/metadata/overrides.js';
import { withDatabase } from './context.js';
import {
  assignment,
  type Assignments,
  commaSeparated,
  groupNames,
  repeated,
  wholeNumber,
} from './flags.js';
import { Progress } from './progress.js';
import { printWarnings } from './report.js';

interface Flags extends Omit<TextOptions, 'nulls' | 'types'> {
  readonly table: string;
  readonly replace?: boolean;
  readonly append?: boolean;
  readonly dryRun?: boolean;
  readonly skyOrder?: boolean;
  readonly format?: InputFormat;
  readonly fromTable?: string;
  readonly readme?: string;
  readonly null?: readonly string[];
  readonly metadata?: string;
  readonly description?: string;
  readonly restrict?: string[];
  readonly position?: readonly string[] | false;
  readonly primaryKey?: readonly string[];
  readonly index?: readonly string[];
  readonly type?: Assignments;
  readonly unit?: Assignments;
  readonly ucd?: Assignments;
  readonly rename?: Assignments;
}

export function addImportCommand(program: Command): void {
  program
    .command('import')
    .summary('load files into a table and publish it')
    .description(
      'Load CSV, TSV, VOTable, FITS, Parquet, xlsx, ECSV, TAP JSON, CDS, MRT, IPAC or SExtractor tables, gzipped or not, into a table and publish it.',
    )
    .argument(
      '<file...>',
      'the files, a folder of Parquet files or HATS catalogue, or - for standard input',
    )
    .requiredOption('--table <schema.name>', 'the table to make')
    .addOption(
      new Option('--replace', 'put the rows in place of an existing table').conflicts('append'),
    )
    .option('--append', 'add the rows to an existing table')
    .option('--dry-run', 'check every row and show what would be done, but change nothing')
    .optionsGroup('The table:')
    .option('--metadata <file>', 'a YAML file of names, types, units and descriptions')
    .option('--restrict <groups...>', 'let only these groups read it', groupNames)
    .option('--description <text>', 'what the table holds')
    .option(
      '--type <column=type>',
      'boolean, short, int, long, float, double, text or timestamp',
      assignment,
    )
    .option('--unit <column=unit>', "a column's unit", assignment)
    .option('--ucd <column=ucd>', "a column's UCD", assignment)
    .option('--rename <column=name>', 'publish a column under another name', assignment)
    .option('--position <ra,dec>', 'the columns that hold the position', pair)
    .option('--no-position', 'look for no position, and build no sky index')
    .option('--sky-order', 'store the rows by position (default: above 2 million rows)')
    .option('--no-sky-order', "store the rows in the file's order")
    .option('--index <column>', 'build an index on a column', repeated)
    .option(
      '--primary-key <columns>',
      'the columns that identify a row, with commas between',
      commaSeparated,
    )
    .optionsGroup('Reading the files:')
    .addOption(
      new Option('--format <name>', 'by default the content decides').choices(INPUT_FORMATS),
    )
    .option(
      '--from-table <name|number>',
      'the table, HDU or sheet to read, if a file holds several',
    )
    .option('--readme <file>', 'the ReadMe of a CDS catalogue, if it is not beside the data')
    .option('--encoding <name>', 'such as windows-1252 or gbk')
    .option('--delimiter <character>', 'the separator, or `tab` or `space`', delimiterOf)
    .option('--decimal <mark>', '`point` or `comma`', decimalMark)
    .addOption(new Option('--date-order <order>', 'how to read 03/04/2024').choices(DATE_ORDERS))
    .option('--null <value>', 'a value that means "missing"', repeated)
    .option('--comment <mark>', 'what starts a comment line, such as `%`, or `none`')
    .option('--skip <lines>', 'how many lines come before the header', wholeNumber(0))
    .option('--footer <rows>', 'how many rows at the end are not data', wholeNumber(0))
    .option('--header', 'the first row holds names, though it looks like data')
    .option('--no-header', 'the first row holds data')
    .option('--verbatim', 'keep text as written, with its spaces and backslashes')
    .action(runImport);
}

async function runImport(files: string[], flags: Flags, command: Command): Promise<void> {
  const { importTable } = await import('../publish/import/import.js');
  const { describeImport } = await import('../publish/import/report.js');
  const { overridesFor, readMetadataFile } = await import('../publish/metadata/index.js');
  const table = parseTableName(flags.table);
  checkTableName(table);
  const metadata =
    flags.metadata === undefined ? undefined : await readMetadataFile(flags.metadata);
  const { format, encoding, delimiter, decimal, dateOrder, skip, footer, header, verbatim } = flags;
  const progress = new Progress();
  const options: ImportOptions = {
    ...{ format, encoding, delimiter, decimal, dateOrder, skip, footer, header, verbatim },
    files,
    fromTable: flags.fromTable,
    comment: flags.comment,
    readme: flags.readme,
    table,
    mode: flags.replace ? 'replace' : flags.append ? 'append' : 'create',
    dryRun: flags.dryRun,
    skyOrder: flags.skyOrder,
    nulls: flags.null,
    primaryKey: flags.primaryKey,
    overrides: withFlags(metadata ? overridesFor(metadata, table) : {}, flags),
    schema: metadata?.schemas.get(matchName(table.schema, metadata.schemas.keys()) ?? ''),
    onProgress: (step) => showProgress(progress, step),
  };
  const result = await withDatabase(command, ({ pool, signal }) =>
    importTable(pool, { ...options, signal }),
  ).finally(() => progress.end());
  const notes = [...(metadata?.notes ?? []), ...result.notes];
  console.log(describeImport({ ...result, notes }, flags.dryRun));
  printWarnings(result.warnings);
}

/** Merges the flags into the metadata file's overrides. Where both set a value, the flag wins. */
function withFlags(overrides: LocatedOverrides, flags: Flags): LocatedOverrides {
  const columns = new Map(overrides.columns);
  const change = (flag: string, key: keyof ColumnOverrides, assignments: Assignments = []) => {
    for (const [name, value] of assignments) {
      const parsed = FILE_SCHEMA.safeParse({ columns: new Map([[name, { [key]: value }]]) });
      if (!parsed.success) {
        throw new TapwellError(
          'bad-parameter',
          `--${flag} of \`${name}\` ${parsed.error.issues[0]!.message}`,
        );
      }
      columns.set(name, { ...columns.get(name), ...parsed.data.columns!.get(name) });
    }
  };
  change('type', 'type', flags.type);
  change('unit', 'unit', flags.unit);
  change('ucd', 'ucd', flags.ucd);
  change('rename', 'name', flags.rename);
  change(
    'index',
    'index',
    flags.index?.map((name) => [name, 'true']),
  );
  const { description = overrides.description, restrict = overrides.restrict, position } = flags;
  const named = position ? { ra: position[0]!, dec: position[1]! } : null;
  return {
    ...overrides,
    columns,
    description,
    restrict,
    position: position === undefined ? overrides.position : named,
  };
}

const ACTIVITIES: Readonly<Record<ImportProgress['step'], string>> = {
  reading: 'Reading',
  loading: 'Loading',
  indexing: 'Building indexes',
  waiting: 'Waiting for queries on the old table to end',
};

function showProgress(progress: Progress, now: ImportProgress): void {
  if ('input' in now) progress.show(`${ACTIVITIES[now.step]} ${now.input}`, now.fraction);
  else progress.show(ACTIVITIES[now.step]);
}

function pair(value: string): string[] {
  const names = commaSeparated(value);
  if (names.length === 2) return names;
  throw new InvalidArgumentError('It must be two column names with a comma between.');
}

function decimalMark(value: string): '.' | ',' {
  const mark = decimalMarkOf(value);
  if (mark !== undefined) return mark;
  throw new InvalidArgumentError('It must be `point` or `comma`.');
}
