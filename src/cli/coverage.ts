/** Defines the command `coverage`. */
import type { Command } from 'commander';
import { isObsCore } from '../model/obscore.js';
import { labelOf, requireTables } from '../model/table-names.js';
import { withDatabase } from './context.js';
import { Progress } from './progress.js';

export function addCoverageCommand(program: Command): void {
  program
    .command('coverage')
    .summary('compute the part of the sky that tables cover')
    .description(
      'Read every position and footprint of the tables, and store their coverage for the console and the registry record. Only a large table needs this, if it is published in place or was stored by an earlier release.',
    )
    .argument('<schema[.table]...>')
    .action(runCoverage);
}

async function runCoverage(names: string[], _: unknown, command: Command): Promise<void> {
  const { loadCatalog } = await import('../db/catalog/store.js');
  const { coverageSourcesOf } = await import('../db/coverage/measure.js');
  const { updateCoverage } = await import('../publish/tables/coverage.js');
  const { describeShare } = await import('../region/moc.js');
  await withDatabase(command, async ({ pool, signal }) => {
    const { tables } = await loadCatalog(pool);
    for (const table of new Set(names.flatMap((name) => requireTables(tables, name)))) {
      const label = labelOf(table);
      if (isObsCore(table)) {
        console.log(`${label} has the coverage of the tables in it.`);
      } else if (coverageSourcesOf(table).length === 0) {
        console.log(`${label} has no position or footprints.`);
      } else {
        const progress = new Progress();
        progress.show(`Reading ${label}`);
        const moc = await updateCoverage(pool, table, signal).finally(() => progress.end());
        const unusable = 'it has row security, or a frame that cannot be converted to ICRS';
        if (moc) console.log(`${label} covers ${describeShare(moc)} of the sky.`);
        else console.log(`${label} gets no stored coverage, because ${unusable}.`);
        if (!moc) process.exitCode = 1;
      }
    }
  });
}
