/** Defines `tapwell soar`, whose subcommands maintain a local Solar Orbiter Archive. */
import type { Command } from 'commander';
import { counted } from '../base/words.js';
import { withDatabase } from './context.js';
import { Progress } from './progress.js';
import { addScanCommand } from './soar-scan.js';
import { addSyncCommand } from './soar-sync.js';

export function addSoarCommand(program: Command): void {
  const soar = program.command('soar').description('keep a local Solar Orbiter Archive');
  addSyncCommand(soar);
  addScanCommand(soar);
  soar
    .command('load')
    .summary('load saved answers of v_public_files')
    .description(
      'Load saved answers of v_public_files, and derive the item views from them. ' +
        'The instruments in the files are replaced, and others stay. Generated rows are removed.',
    )
    .argument('<file...>', 'in JSON, VOTable or CSV, gzipped or not; - is standard input')
    .action(run);
}

async function run(paths: string[], _: unknown, command: Command): Promise<void> {
  const { loadPublicFiles } = await import('../plugins/soar/archive/load.js');
  await withDatabase(command, async ({ pool, signal }) => {
    const progress = new Progress();
    const onStep = (activity: string) => progress.show(activity);
    const { files, removedGenerated } = await loadPublicFiles(pool, paths, {
      signal,
      onStep,
    }).finally(() => progress.end());
    if (removedGenerated) console.log("Removed the demo's generated SOAR rows.");
    for (const { instrument, count } of files) {
      console.log(`Loaded ${counted(count, 'file')} of ${instrument}.`);
    }
    console.log('`tapwell serve --profile soar` serves them.');
  });
}
