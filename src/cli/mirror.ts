/** Defines `tapwell mirror`, which copies tables from another TAP service and reports on each. */
import { type Command, InvalidArgumentError, Option } from 'commander';
import type pg from 'pg';
import { codeOf, TapwellError } from '../base/errors.js';
import { counted, grouped } from '../base/words.js';
import { adqlNameOf, parseName } from '../model/table-names.js';
import { MIRROR_DEFAULTS } from '../publish/mirror/defaults.js';
import type { MirrorOptions } from '../publish/mirror/mirror.js';
import { withDatabase } from './context.js';
import { commaSeparated, wholeNumber } from './flags.js';
import { Progress } from './progress.js';
import { summaryOf } from './report.js';

interface Flags extends Omit<MirrorOptions, 'url' | 'table' | 'as' | 'profile'> {
  readonly as?: string;
  readonly profile?: 'soar';
  readonly discard?: boolean;
}

export function addMirrorCommand(program: Command): void {
  const { pageSize, retries, retryDelay, timeout } = MIRROR_DEFAULTS;
  program
    .command('mirror')
    .summary('copy tables from another TAP service, or bring the copies up to date')
    .description(
      'Copy tables from a TAP service and publish them. A later run fetches what has changed.',
    )
    .argument('<tap-url>', "the service's base URL")
    .argument('<table...>', 'the tables, as the service names them')
    .option('--as <schema[.name]>', 'the local name; with several tables, the local schema')
    .addOption(
      new Option('--profile <name>', "use what is known of that service's tables").choices([
        'soar',
      ]),
    )
    .option('--where <condition>', 'copy only the rows that meet this ADQL condition')
    .option('--key <columns>', 'the columns to page by, with commas between', commaSeparated)
    .option('--changed-since <column>', 'a column whose value grows whenever a row changes')
    .option('--full', 'fetch every row again')
    .addOption(
      new Option('--discard', 'throw away what an interrupted run fetched').conflicts('full'),
    )
    .option('--page-size <rows>', 'the most rows to ask for at once', wholeNumber(1), pageSize)
    .option(
      '--retries <count>',
      'how often to repeat a request that fails',
      wholeNumber(0),
      retries,
    )
    .option('--retry-delay <seconds>', 'the first wait; it doubles each time', seconds, retryDelay)
    .option(
      '--timeout <seconds>',
      'give up a request that sends nothing for so long',
      seconds,
      timeout,
    )
    .action(runMirror);
}

async function runMirror(url: string, tables: string[], flags: Flags, command: Command) {
  const { parseServiceUrl } = await import('../publish/mirror/service.js');
  parseServiceUrl(url);
  const as = flags.as === undefined ? undefined : parseName(flags.as);
  if (as?.name !== undefined && tables.length > 1) {
    throw new TapwellError('bad-parameter', 'With several tables, --as takes only a schema.');
  }
  const profile = flags.profile && (await import('../plugins/soar/archive/mirror.js')).SOAR_PROFILE;
  await withDatabase(command, async ({ pool, signal }) => {
    // One table that the service refuses should not keep the others from being brought up to date.
    const failures: string[] = [];
    for (const table of tables) {
      const options = { ...flags, url, table, as, profile, signal };
      await (flags.discard ? discard : mirror)(pool, options).catch((error: unknown) => {
        if (tables.length === 1 || codeOf(error) !== 'upstream-failed') throw error;
        failures.push(`${table}: ${(error as Error).message}`);
      });
    }
    if (failures.length > 0) throw new TapwellError('upstream-failed', failures.join('\n'));
  });
}

async function mirror(pool: pg.Pool, options: MirrorOptions): Promise<void> {
  const { mirrorTable } = await import('../publish/mirror/mirror.js');
  const progress = new Progress();
  const { table, fetched, updated } = await mirrorTable(pool, {
    ...options,
    onNote(sentence) {
      progress.end();
      console.error(`${options.table}: ${sentence}`);
    },
    onProgress(rows, total) {
      const activity = `${options.table}: ${grouped(rows)} of ${counted(total, 'row')}`;
      progress.show(activity, Math.min(1, rows / total || 0));
    },
  }).finally(() => progress.end());
  console.log(
    `${updated ? 'Updated' : 'Mirrored'} ${summaryOf(table)}. Fetched ${counted(fetched, 'row')}.`,
  );
}

async function discard(pool: pg.Pool, options: MirrorOptions): Promise<void> {
  const { discardUnfinished } = await import('../publish/mirror/mirror.js');
  const targets = await discardUnfinished(pool, options);
  for (const target of targets)
    console.log(`Discarded the unfinished run of ${adqlNameOf(target)}.`);
  if (targets.length === 0) console.log(`There is no unfinished run of ${options.table}.`);
}

const ONE_DAY = 86_400;

function seconds(value: string): number {
  if (Number(value) > 0 && Number(value) <= ONE_DAY) return Number(value);
  throw new InvalidArgumentError(`It must be a number of seconds above 0, at most ${ONE_DAY}.`);
}
