/** Implements `metadata export` and `metadata apply`, for published tables of any origin. */
import type pg from 'pg';
import { TapwellError } from '../../base/errors.js';
import { didYouMean } from '../../base/suggest.js';
import { Restrictions } from '../../db/catalog/restrictions.js';
import { loadCatalog } from '../../db/catalog/store.js';
import { type CatalogWriter, withCatalog } from '../../db/catalog/writer.js';
import { matchName } from '../../model/match-name.js';
import type { Table, TableName } from '../../model/table.js';
import { findTable } from '../../model/table-lookup.js';
import { labelOf, requireTables } from '../../model/table-names.js';
import { editTable } from './apply.js';
import { exportMetadata } from './export.js';
import { exposureWarnings } from './exposure.js';
import type { LocatedOverrides, MetadataFile } from './file.js';
import type { TableOverrides } from './overrides.js';
import { buildRequestedIndexes } from './requested-indexes.js';

export async function exportPublished(pool: pg.Pool, name: string): Promise<string> {
  const { tables, schemas = [] } = await loadCatalog(pool);
  const own = tables.filter(({ origin }) => origin !== 'system');
  return exportMetadata(requireTables(own, name), schemas, await Restrictions.load(pool));
}

export interface AppliedFile {
  readonly tables: readonly Table[];
  readonly warnings: readonly string[];
}

/**
 * Applies a file in one transaction, and then builds the indexes that it calls for. `name` is the
 * table that the file's top-level keys describe.
 */
export async function applyFile(
  pool: pg.Pool,
  file: MetadataFile,
  name?: string,
): Promise<AppliedFile> {
  if (file.table === undefined && file.tables.size + file.schemas.size === 0) {
    throw new TapwellError('bad-file', `${file.path} holds no metadata.`);
  }
  const { entries, ...applied } = await withCatalog(pool, async (catalog) => {
    const named = name === undefined ? [] : requireTables(catalog.tables, name);
    const warnings = [...file.notes];
    const entries = entriesOf(file, catalog.tables, named);
    for (const [label, overrides] of entries) {
      // Saving one table can change the keys of the next, so each is looked up afresh.
      const edited = editTable(
        catalog.tables.find((table) => labelOf(table) === label)!,
        overrides,
      );
      await catalog.update(edited.table);
      warnings.push(...edited.warnings);
    }
    await applySchemas(catalog, file);
    await applyRestrictions(catalog, file, entries);
    const labels = new Set(entries.map(([label]) => label));
    const tables = catalog.tables.filter((table) => labels.has(labelOf(table)));
    warnings.push(
      ...tables.flatMap((table) => [...danglingKeys(table, catalog.tables)]),
      ...(await exposureWarnings(catalog, tables)),
    );
    return { tables, warnings, entries };
  });
  const { tables, warnings } = await buildRequestedIndexes(pool, applied.tables, entries);
  return { tables, warnings: [...applied.warnings, ...warnings] };
}

export async function applySchemas(catalog: CatalogWriter, { schemas, path }: MetadataFile) {
  const names = catalog.tables.map(({ schema }) => schema);
  for (const [wanted, overrides] of schemas) {
    const name = matchName(wanted, names);
    if (name === undefined) {
      throw new TapwellError('not-found', `${path}: No schema \`${wanted}\` is published.`, {
        hint: didYouMean(wanted, names),
      });
    }
    await catalog.describeSchema(name, overrides);
  }
}

/** Acts on the `restrict` keys of a file. Those of schemas come first, since a table's may differ. */
export async function applyRestrictions(
  catalog: CatalogWriter,
  { schemas }: MetadataFile,
  entries: readonly (readonly [label: string, TableOverrides])[],
): Promise<void> {
  for (const [name, { restrict }] of schemas) {
    if (restrict !== undefined) await catalog.restrictSchema(name, restrict);
  }
  for (const [label, { restrict }] of entries) {
    const table = catalog.tables.find((other) => labelOf(other) === label)!;
    if (restrict !== undefined) await catalog.restrictTable(table, restrict);
  }
}

/** Warns of each key that leads nowhere, since it would otherwise silently not be listed. */
function* danglingKeys(table: Table, published: readonly Table[]): Generator<string> {
  for (const { target, columns } of table.foreignKeys ?? []) {
    const found = findTable(published, target);
    const missing = columns.find(({ to }) => !found?.columns.some(({ name }) => name === to));
    if (missing === undefined) continue;
    const what = found === undefined ? labelOf(target) : `${labelOf(target)}.${missing.to}`;
    yield `${labelOf(table)}: A foreign key is not listed while \`${what}\` is not published.`;
  }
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
