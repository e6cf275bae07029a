// Times `tapwell backup` against psql's \copy through gzip, and `restore` against an import.
import assert from 'node:assert/strict';
import { digestOfTable } from '../support/digest.js';
import { atMost, seconds } from '../support/report.js';
import { withSite } from '../support/site.js';
import { timed } from '../support/timing.js';

const TABLE = 'bench.saved';

export async function measureBackup({ sizes, report }) {
  for (const stars of sizes) {
    const csv = await stars.csv();
    // Each side has a database of its own, so that the backup holds this table alone.
    await withSite({}, async (from) => {
      const path = from.file('backup.tar');
      const imported = await measure(from, 'import', csv, '--table', TABLE);
      const copy = await timed(() => from.psql(`\\copy ${TABLE} TO PROGRAM 'gzip -1'`));
      const backup = await measure(from, 'backup', path);
      const restore = await withSite({}, async (to) => {
        const figures = await measure(to, 'restore', path);
        assert.deepEqual(await digestOfTable(to, TABLE), await digestOfTable(from, TABLE));
        return figures;
      });
      const { label } = stars;
      report.compare(
        `Backup, ${label}`,
        backup.time,
        '`\\copy` to gzip',
        seconds(copy),
        atMost(1.5),
      );
      report.compare(`Restore, ${label}`, restore.time, 'import', imported.time, atMost(1.2));
      report.memory(`backup and restore of ${label}`, Math.max(backup.peak, restore.peak));
    });
  }
}

async function measure(site, ...args) {
  let peak;
  const time = await timed(async () => ({ peak } = await site.tapwell(...args)));
  return { time: seconds(time), peak };
}
