/** Implements `metadata export` and `metadata apply`, for published tables of any origin. */
import type pg from 'pg';
import { TapwellError } from '../../base/errors.js';
import { didYouMean } from '../../base/suggest.js';
import { inTransaction } from '../../db/pool.js';
import type { Table, TableName } from '../../model/table.js';
import { findTable } from '../../model/table-lookup.js';
import { labelOf } from '../../model/table-names.js';
import { CatalogEdit, editTable } from './catalog-edit.js';
import { exportMetadata } from './export.js';
import type { LocatedOverrides, MetadataFile } from './file.js';

export function exportPublished(pool: pg.Pool, name: string): Promise<string> {
  return inTransaction(pool, async (client) => {
    const catalog = await CatalogEdit.read(client);
    return exportMetadata(catalog.select(name), catalog.schemas);
  });
}

export interface AppliedFile {
  readonly tables: readonly Table[];
  readonly warnings: readonly string[];
}

/** Applies a file in one transaction. `name` is the table that its top-level keys describe. */
export function applyFile(pool: pg.Pool, file: MetadataFile, name?: string): Promise<AppliedFile> {
  return inTransaction(pool, async (client) => {
    if (file.table === undefined && file.tables.size + file.schemas.size === 0) {
      throw new TapwellError('bad-file', `${file.path} holds no metadata.`);
    }
    const catalog = await CatalogEdit.begin(client);
    const named = name === undefined ? [] : catalog.select(name);
    const warnings = [...file.notes];
    const labels = new Set<string>();
    for (const [label, overrides] of entriesOf(file, catalog.tables, named)) {
      // Saving one table can change the keys of the next, so each is looked up afresh.
      const edited = editTable(
        catalog.tables.find((t) => labelOf(t) === label)!,
        overrides,
      );
      await catalog.save(edited.table);
      warnings.push(...edited.warnings);
      labels.add(label);
    }
    await catalog.applySchemas(file);
    const tables = catalog.tables.filter((table) => labels.has(labelOf(table)));
    return {
      tables,
      warnings: [...warnings, ...tables.flatMap((t) => [...catalog.danglingKeys(t)])],
    };
  });
}

/** Returns each table's overrides in a file, paired with that table's `schema.table` name. */
export function entriesOf(
  file: MetadataFile,
  known: readonly TableName[],
  named: readonly TableName[],
): [label: string, LocatedOverrides][] {
  const labels = known.map(labelOf);
  const entries = [...file.tables].map(([key, overrides]): [string, LocatedOverrides] => {
    const table = findEntryTable(key, known, named);
    if (table !== undefined) return [labelOf(table), overrides];
    const reason = `${overrides.locate!()}: No table \`${key}\` is published.`;
    throw new TapwellError('unknown-table', reason, { hint: didYouMean(key, labels) });
  });
  if (file.table === undefined) return entries;
  if (named.length === 1) return [...entries, [labelOf(named[0]!), file.table]];
  throw new TapwellError('bad-file', `${file.path} does not say which table it describes.`, {
    hint: 'Name one table in the command, or put the keys under `tables:` and its name.',
  });
}

/** Resolves a key under `tables:`. A bare name is looked for among the command's tables, if any. */
function findEntryTable(key: string, known: readonly TableName[], named: readonly TableName[]) {
  const qualified = [...key.matchAll(/\./g)].map(({ index }) =>
    findTable(known, { schema: key.slice(0, index), name: key.slice(index + 1) }),
  );
  return qualified.find(Boolean) ?? findTable(named.length > 0 ? named : known, { name: key });
}
