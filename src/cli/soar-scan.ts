/** Defines `tapwell soar scan`, which serves a folder of SOAR files where it is. */
import type { Command } from 'commander';
import { counted, grouped, sizeOf } from '../base/words.js';
import type { Scanned } from '../plugins/soar/files/scan.js';
import { withDatabase } from './context.js';
import { Progress } from './progress.js';
import { printWarnings } from './report.js';
import { saveHeldSummary } from './soar-held.js';

const MAX_WARNINGS = 20;

export function addScanCommand(soar: Command): void {
  soar
    .command('scan')
    .summary('serve a folder of files that you already have')
    .description(
      'Serve the SOAR files in a folder of any layout, without copying or changing them. Files ' +
        'that the catalogue lacks get rows from their names and FITS headers. Scan again after a change.',
    )
    .argument('<folder>')
    .option('--forget', 'stop serving the folder; its files stay')
    .action(run);
}

async function run(folder: string, flags: { forget?: boolean }, command: Command): Promise<void> {
  const { forgetFolder, scanFolder } = await import('../plugins/soar/files/scan.js');
  await withDatabase(command, async (context) => {
    const { pool, signal } = context;
    if (flags.forget) {
      const count = await forgetFolder(pool, folder);
      console.log(`Forgot ${counted(count, 'file')}. Nothing in ${folder} was changed.`);
    } else {
      const progress = new Progress();
      const onStep = progress.show.bind(progress);
      report(await scanFolder(pool, folder, { signal, onStep }).finally(() => progress.end()));
    }
    await saveHeldSummary(context);
  });
}

function report(scanned: Scanned): void {
  const { folder, files, bytes, changed, gone, unlisted, skipped, warnings } = scanned;
  printWarnings(warnings.slice(0, MAX_WARNINGS));
  const more = warnings.length - MAX_WARNINGS;
  if (more > 0) console.error(`Left out ${counted(more, 'more warning')}.`);
  if (scanned.removedGenerated) console.log("Removed the demo's generated SOAR rows.");
  console.log(
    `Found ${counted(files, 'SOAR file')} (${sizeOf(bytes)}) in ${folder}: ` +
      `${grouped(changed)} new or changed, ${grouped(gone)} gone.`,
  );
  if (unlisted > 0) {
    console.log(`No catalogue lists ${grouped(unlisted)}, so their rows come from the files.`);
  }
  if (skipped.length > 0) {
    console.log(
      `Skipped ${counted(skipped.length, 'file')} with other names, such as ${skipped[0]}.`,
    );
  }
  if (files > 0) console.log('`tapwell serve --profile soar` serves them.');
}
