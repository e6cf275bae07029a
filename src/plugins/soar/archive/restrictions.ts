/** Warns when only some of SOAR's tables are restricted, since they describe the same files. */
import { counted } from '../../../base/words.js';
import { loadCatalog } from '../../../db/catalog/store.js';
import type { Queryable } from '../../../db/pool.js';
import type { Table } from '../../../model/table.js';
import { labelOf } from '../../../model/table-names.js';
import { PUBLIC_FILES, SOAR_TABLES } from './tables.js';

export async function soarWarnings(database: Queryable, changed: readonly Table[]) {
  const { schema } = PUBLIC_FILES;
  const labels = new Set(SOAR_TABLES.filter((table) => table.schema === schema).map(labelOf));
  if (!changed.some((table) => table.access && labels.has(labelOf(table)))) return [];
  const { tables } = await loadCatalog(database);
  const open = tables.filter((table) => !table.access && labels.has(labelOf(table)));
  if (open.length === 0) return [];
  return [
    `SOAR's tables describe the same files, and /data serves any file that a public one lists. ` +
      `To restrict the other ${counted(open.length, 'table')} too, name the schema \`${schema}\`.`,
  ];
}
