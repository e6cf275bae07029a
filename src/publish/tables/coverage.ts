/** Computes and stores the coverage of a published table, however large it is. */
import type pg from 'pg';
import { identifier } from '../../base/sql.js';
import { requireSameColumns } from '../../db/catalog/differences.js';
import { disableTimeouts, lockTableNames } from '../../db/catalog/locks.js';
import { readRecord } from '../../db/catalog/record.js';
import { changeCatalog } from '../../db/catalog/writer.js';
import { measureCoverage } from '../../db/coverage/measure.js';
import { readCoverage, saveCoverage } from '../../db/coverage/store.js';
import { inTransaction } from '../../db/pool.js';
import { relationOf, type Table } from '../../model/table.js';
import type { Moc } from '../../region/moc.js';

/** Returns the coverage as servers will read it, or undefined if they cannot use it. */
export function updateCoverage(
  pool: pg.Pool,
  table: Table,
  signal?: AbortSignal,
): Promise<Moc | undefined> {
  const relation = relationOf(table);
  return inTransaction(pool, async (client) => {
    await disableTimeouts(client);
    // An import that ended during the scan would otherwise have its coverage overwritten.
    await lockTableNames(client, [table]);
    await requireSameColumns(client, await readRecord(client, relation, table));
    const measured = await measureCoverage(client, identifier(...relation), table, { signal });
    await saveCoverage(client, table, measured);
    // A running server keeps what it knows of a table until the entry is written again.
    await changeCatalog(client, async (catalog) => {
      const entry = catalog.entryOf(relation);
      if (entry) await catalog.update(entry);
    });
    return readCoverage(client, table);
  });
}
