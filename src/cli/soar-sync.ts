/** Defines `tapwell soar sync`, which copies SOAR's catalogue and the selected files. */
import { type Command, Option } from 'commander';
import type pg from 'pg';
import { TapwellError } from '../base/errors.js';
import { counted } from '../base/words.js';
import type { Selection } from '../plugins/soar/sync/selection.js';
import { withDatabase } from './context.js';
import { repeated, wholeNumber } from './flags.js';
import { describeHeld, saveHeldSummary } from './soar-held.js';
import { SyncReport } from './soar-sync-report.js';

const DOWNLOADS_AT_ONCE = 4;
const SYNC_FLAGS = [
  'instrument',
  'level',
  'descriptor',
  'since',
  'until',
  'files',
  'dryRun',
  'prune',
];

interface Flags extends Selection {
  readonly from?: string;
  readonly files?: boolean;
  readonly dryRun?: boolean;
  readonly prune?: boolean;
  readonly parallel: number;
  readonly retries?: number;
  readonly list?: boolean;
  readonly remove?: number;
}

export function addSyncCommand(soar: Command): void {
  soar
    .command('sync')
    .summary("copy the archive's catalogue and the files that you select")
    .description(
      "Copy the archive's catalogue and, with --files, the selected files. Selections add up, and " +
        "a run without flags refreshes them all. This has never been run against ESA's live archive.",
    )
    .option('--from <url>', "the archive (default: the one last synced, or else ESA's)")
    .option('--instrument <name>', 'such as MAG; may be repeated', repeated)
    .option('--level <level>', 'such as L2, LL02 or CAL; may be repeated', repeated)
    .option('--descriptor <name>', 'such as mag-rtn-normal; may be repeated', repeated)
    .option('--since <date>', 'files that begin on or after this date or time')
    .option('--until <date>', 'files that begin on or before this date or time')
    .option('--files', 'download the selected files, and remember the selection')
    .option('--dry-run', 'only say how many files and bytes, and whether the disk has room')
    .option('--prune', 'delete the downloaded files whose newer versions are held')
    .option('--parallel <count>', 'downloads at a time', wholeNumber(1), DOWNLOADS_AT_ONCE)
    .option('--retries <count>', 'how often to repeat a request that fails', wholeNumber(0))
    .addOption(new Option('--list', 'list the selections and what is held').conflicts(SYNC_FLAGS))
    .addOption(
      new Option('--remove <number>', 'forget a selection; its files stay')
        .argParser(wholeNumber(1))
        .conflicts([...SYNC_FLAGS, 'list']),
    )
    .action(run);
}

async function run(flags: Flags, command: Command): Promise<void> {
  const { describeSelection, parseSelection, removeSelection } =
    await import('../plugins/soar/sync/selection.js');
  const { parseRoot } = await import('../plugins/soar/sync/source.js');
  const { syncArchive } = await import('../plugins/soar/sync/sync.js');
  const { filesDirOf } = await import('../plugins/soar/files/held.js');
  const selection = parseSelection(flags);
  const from = flags.from === undefined ? undefined : parseRoot(flags.from);

  await withDatabase(command, async (context) => {
    const { pool, settings, signal } = context;
    if (flags.list) return list(pool);
    if (flags.remove !== undefined) {
      const removed = describeSelection(await removeSelection(pool, flags.remove));
      return console.log(`Removed the selection ${removed}. Its files stay.`);
    }
    const options = { ...flags, from, selection, signal, folder: filesDirOf(settings) };
    const report = new SyncReport(flags);
    const synced = await syncArchive(pool, options, report).finally(() => {
      report.endProgress();
      return saveHeldSummary(context);
    });
    report.conclude(synced);
    const { failures } = synced;
    if (failures.length === 0) return;
    const summary = `The sync had ${counted(failures.length, 'failure')}. Run it again to retry.`;
    throw new TapwellError('upstream-failed', [summary, ...failures].join('\n'));
  });
}

async function list(pool: pg.Pool): Promise<void> {
  const { describeSelection, listSelections } = await import('../plugins/soar/sync/selection.js');
  const { rememberedRoot } = await import('../plugins/soar/sync/source.js');
  const root = await rememberedRoot(pool);
  if (root !== undefined) console.log(`Source: ${root}`);
  const selections = await listSelections(pool);
  if (selections.length === 0) console.log('No files are selected.');
  for (const { id, selection } of selections) {
    console.log(`Selection ${id}: ${describeSelection(selection)}`);
  }
  for (const holding of await describeHeld(pool)) console.log(`Held: ${holding}`);
}
