/** Takes a fresh description of a table from its source, and puts the operator's edits back on it. */
import { withResolvedKeys } from '../../db/catalog/foreign-keys.js';
import { type TableRecord, traceColumn } from '../../db/catalog/record.js';
import type { CatalogWriter, SourceFacts } from '../../db/catalog/writer.js';
import { relationOf, type Table } from '../../model/table.js';
import { commandNameOf, labelOf } from '../../model/table-names.js';
import type { Applied } from './apply.js';
import { editsOf } from './edits.js';
import { keepEdits } from './keep-edits.js';

export function refresh(
  catalog: CatalogWriter,
  record: TableRecord,
  fresh: Table,
): Applied & SourceFacts {
  const found = record.found && withResolvedKeys(record.found, catalog.tables);
  const merged = keepEdits(editsOf({ ...record, found }, fresh.origin), fresh, {
    trace(column) {
      const attribute = traceColumn(record, column);
      return attribute && attribute.column;
    },
  });
  return { ...merged, found: fresh };
}

/** Saves the entry of a table that Tapwell has just filled, with the edits that it had before. */
export async function saveRefreshed(catalog: CatalogWriter, fresh: Table): Promise<Applied> {
  return saveMerged(catalog, refresh(catalog, await catalog.recordOf(relationOf(fresh)), fresh));
}

export async function saveMerged(
  catalog: CatalogWriter,
  { table: draft, warnings, found, absentColumns }: Applied & SourceFacts,
): Promise<Applied> {
  const { table, published } = await catalog.saveLoaded(draft, { found, absentColumns });
  return { table, warnings: published ? warnings : [...warnings, staysWithdrawn(table)] };
}

export function staysWithdrawn(table: Table): string {
  const command = `tapwell publish ${commandNameOf(table)}`;
  return `${labelOf(table)} was unpublished, and stays so until you run \`${command}\`.`;
}
