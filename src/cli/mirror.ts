/** Defines `tapwell mirror`, which copies tables from another TAP service and reports on each. */
import { type Command, InvalidArgumentError, Option } from 'commander';
import type pg from 'pg';
import { messageOf, TapwellError } from '../base/errors.js';
import { counted, grouped } from '../base/words.js';
import { adqlNameOf, parseName } from '../model/table-names.js';
import type { Batch, Reporter } from '../publish/mirror/batch.js';
import { MIRROR_DEFAULTS } from '../publish/mirror/defaults.js';
import type { MirrorOptions } from '../publish/mirror/mirror.js';
import { type CommandContext, withDatabase } from './context.js';
import { commaSeparated, groupNames, wholeNumber } from './flags.js';
import { Progress } from './progress.js';
import { summaryOf } from './report.js';

interface Flags extends Omit<MirrorOptions, 'url' | 'table' | 'as' | 'profile'> {
  readonly as?: string;
  readonly profile?: 'soar';
  readonly discard?: boolean;
  readonly refresh?: boolean;
}

export function addMirrorCommand(program: Command): void {
  const { pageSize, retries, retryDelay, timeout } = MIRROR_DEFAULTS;
  program
    .command('mirror')
    .summary('copy tables from another TAP service, or bring the copies up to date')
    .description(
      'Copy tables from a TAP service and publish them. A later run fetches what has changed.',
    )
    .usage('[options] <tap-url> <table...>\n       tapwell mirror --refresh [options] [table...]')
    .argument('[tap-url]', "the service's base URL")
    .argument('[table...]', 'the tables or whole schemas, as the service names them')
    .addOption(
      new Option(
        '--refresh',
        'update all mirrors, or the named ones, from their own sources',
      ).conflicts(['as', 'profile', 'where', 'key', 'changedSince', 'discard', 'restrict']),
    )
    .option('--as <schema[.name]>', 'the local name; with several tables, the local schema')
    .addOption(
      new Option('--profile <name>', "use what is known of that service's tables").choices([
        'soar',
      ]),
    )
    .option('--where <condition>', 'copy only the rows that meet this ADQL condition')
    .option('--key <columns>', 'the columns to page by, with commas between', commaSeparated)
    .option('--changed-since <column>', 'a column whose value grows whenever a row changes')
    .option('--restrict <groups...>', 'let only these groups read the copies', groupNames)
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
    .action((url: string | undefined, tables: string[], flags: Flags, command: Command) => {
      if (flags.refresh)
        return runRefresh(url === undefined ? [] : [url, ...tables], flags, command);
      if (url === undefined) command.error("error: missing required argument 'tap-url'");
      if (tables.length === 0) command.error("error: missing required argument 'table'");
      return runMirror(url, tables, flags, command);
    });
}

async function runMirror(url: string, tables: string[], flags: Flags, command: Command) {
  const { parseServiceUrl } = await import('../publish/mirror/service.js');
  parseServiceUrl(url);
  const as = flags.as === undefined ? undefined : parseName(flags.as);
  if (as?.name !== undefined && tables.length > 1) {
    throw new TapwellError('bad-parameter', 'With several tables, --as takes only a schema.');
  }
  const profile =
    flags.profile && (await loadProfiles()).find(({ name }) => name === flags.profile);
  const { withLogin } = await import('../publish/mirror/logins.js');
  await withDatabase(command, async (context) => {
    const { href } = withLogin(url, context.settings.mirror.logins);
    const optionsFor = (table: string) => ({
      ...flags,
      ...givenTuning(flags, command),
      url: href,
      table,
      as,
      profile,
    });
    if (flags.discard) {
      for (const table of tables) await discard(context.pool, optionsFor(table));
      return;
    }
    await inBatch(context, async (batch) => {
      if (tables.length === 1) return batch.mirrorNamed(optionsFor(tables[0]!));
      for (const table of tables)
        await batch.attempt(table, () => batch.mirrorNamed(optionsFor(table)));
    });
  });
}

async function runRefresh(names: string[], flags: Flags, command: Command) {
  // Without this check, a password in the URL would be printed as part of an unknown name.
  if (names.some((name) => /^https?:/i.test(name))) {
    throw new TapwellError('bad-parameter', '--refresh takes local tables or schemas, not a URL.');
  }
  const { refreshMirrors } = await import('../publish/mirror/refresh.js');
  const profiles = await loadProfiles();
  const overrides = { ...givenTuning(flags, command), full: flags.full };
  await withDatabase(command, (context) =>
    inBatch(context, async (batch) => {
      const { logins } = context.settings.mirror;
      const count = await refreshMirrors(batch, { names, profiles, logins, overrides });
      if (count === 0) console.log('There are no mirrors to refresh.');
    }),
  );
}

async function loadProfiles() {
  return (await import('../server/mirror-profiles.js')).MIRROR_PROFILES;
}

/** Returns the page size and the waits, with undefined for those that the operator left out. */
function givenTuning(flags: Flags, command: Command): Partial<typeof MIRROR_DEFAULTS> {
  const names = Object.keys(MIRROR_DEFAULTS) as (keyof typeof MIRROR_DEFAULTS)[];
  return Object.fromEntries(
    names.map((name) => [
      name,
      command.getOptionValueSource(name) === 'cli' ? flags[name] : undefined,
    ]),
  );
}

/** Runs `work` with a batch that prints its news, and then throws if any of its tables failed. */
async function inBatch({ pool, signal }: CommandContext, work: (batch: Batch) => Promise<void>) {
  const { Batch } = await import('../publish/mirror/batch.js');
  const progress = new Progress();
  const failures: string[] = [];
  const reporter: Reporter = {
    note(subject, sentence) {
      progress.end();
      console.error(`${subject}: ${sentence}`);
    },
    progress(subject, rows, total) {
      const activity = `${subject}: ${grouped(rows)} of ${counted(total, 'row')}`;
      progress.show(activity, Math.min(1, rows / total || 0));
    },
    finished(_, { table, fetched, updated }) {
      progress.end();
      console.log(
        `${updated ? 'Updated' : 'Mirrored'} ${summaryOf(table)}. Fetched ${counted(fetched, 'row')}.`,
      );
    },
    failed(subject, error) {
      progress.end();
      failures.push(`${subject}: ${messageOf(error)}`);
    },
  };
  await work(new Batch(pool, reporter, signal)).finally(() => progress.end());
  if (failures.length > 0) throw new TapwellError('upstream-failed', failures.join('\n'));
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
