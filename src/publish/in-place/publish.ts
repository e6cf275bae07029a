/** Publishes and unpublishes existing tables and views, without copying or changing their data. */
import type pg from 'pg';
import { codeOf, messageOf, TapwellError } from '../../base/errors.js';
import { patch } from '../../base/patch.js';
import { identifier } from '../../base/sql.js';
import { listWithdrawn } from '../../db/catalog/history.js';
import { isOwned, type TableRecord } from '../../db/catalog/record.js';
import { type CatalogWriter, type SourceFacts, withCatalog } from '../../db/catalog/writer.js';
import {
  findColumn,
  listColumns,
  PUBLISHED_NAME_FIRST,
  unknownColumn,
} from '../../model/columns.js';
import { isNamedObsCore } from '../../model/links.js';
import { findPositionInAnyFrame, withPositionMetadata } from '../../model/positions.js';
import { relationOf, type Table, type TableName } from '../../model/table.js';
import { selectTables } from '../../model/table-lookup.js';
import { commandNameOf, labelOf, parseName, requireTables } from '../../model/table-names.js';
import { makeRoomFor } from '../collections/demo.js';
import { type Applied, editTable } from '../metadata/apply.js';
import { applyRestrictions, applySchemas, entriesOf } from '../metadata/commands.js';
import { exposureWarnings } from '../metadata/exposure.js';
import type { MetadataFile } from '../metadata/file.js';
import type { ColumnOverrides, TableOverrides } from '../metadata/overrides.js';
import { refresh } from '../metadata/refresh.js';
import { buildRequestedIndexes } from '../metadata/requested-indexes.js';
import { adopt } from './adopt.js';
import { inspectRelation, listRelations, type Relation } from './inspect.js';
import { isTapSchema, readLegacySchema } from './legacy-schema.js';
import { reconcile } from './reconcile.js';
import {
  adoptedGroups,
  hasColumnsOf,
  inheritedGroups,
  whyNotRestrictable,
} from './restrictions.js';
import { findTargets, type Target } from './targets.js';
import { publishWarnings } from './warnings.js';

export interface PublishOptions {
  readonly metadata?: MetadataFile;
  /** Changes keyed by `column` or `table.column`. Each applies to every table with that column. */
  readonly columns?: readonly (readonly [column: string, ColumnOverrides])[];
  /** The groups that may read the table, or the schema with its future tables. */
  readonly restrict?: readonly string[];
}

export interface Published {
  readonly tables: readonly { readonly table: Table; readonly refreshed: boolean }[];
  readonly warnings: readonly string[];
}

/**
 * Publishes `SCHEMA`, `SCHEMA.TABLE` or all that `TAP_SCHEMA` lists, in one transaction. A table
 * that was unpublished by name is published again only by name.
 */
export async function publish(
  pool: pg.Pool,
  name: string,
  options: PublishOptions = {},
): Promise<Published> {
  const { schema, name: table = 'obscore' } = parseName(name);
  const hasOwn = async () => (await listRelations(pool)).some(isNamedObsCore);
  if (isNamedObsCore({ schema, name: table }) && (await hasOwn()))
    await makeRoomFor(pool, { schema, name: table });
  const saved = await withCatalog(
    pool,
    async (catalog) =>
      (await republishOwnView(catalog, name, options)) ?? publishTargets(catalog, name, options),
  );
  const indexed = await buildRequestedIndexes(pool, saved.tables, saved.entries);
  return {
    tables: indexed.tables.map((table, at) => ({ table, refreshed: saved.refreshed[at]! })),
    warnings: [...saved.warnings, ...indexed.warnings],
  };
}

/** Unpublishes a table or a schema, and returns the tables that were withdrawn. */
export function unpublish(pool: pg.Pool, name: string): Promise<Table[]> {
  return withCatalog(pool, async (catalog) => {
    const tables = requireTables(catalog.tables, name);
    const by = parseName(name).name === undefined ? 'schema' : 'table';
    for (const table of tables) await catalog.withdraw(table, by);
    return tables;
  });
}

/**
 * A plugin may serve a view of the schema `tapwell` under another name. Nothing in that schema can
 * be published afresh, so this undoes `unpublish` by bringing back the entry as it was.
 */
async function republishOwnView(catalog: CatalogWriter, name: string, options: PublishOptions) {
  const wanted = parseName(name);
  if (wanted.name === undefined || options.metadata || options.columns?.length) return undefined;
  const withdrawn = await listWithdrawn(catalog.client);
  const [view] = selectTables(withdrawn, wanted).filter(({ dbSchema }) => dbSchema === 'tapwell');
  if (view === undefined) return undefined;
  const { found, absentColumns = [] } = await catalog.recordOf(relationOf(view));
  if (options.restrict) await catalog.restrictTable(view, options.restrict);
  const table = await catalog.publish(view, { found, absentColumns });
  return { tables: [table], entries: [], refreshed: [false], warnings: [] };
}

type Described = Applied & SourceFacts;

async function publishTargets(catalog: CatalogWriter, name: string, options: PublishOptions) {
  const { client } = catalog;
  const relations = await listRelations(client);
  const legacy = await readLegacySchema(client, relations);
  const found = findTargets(name, relations, legacy);
  const warnings = [...(options.metadata?.notes ?? []), ...found.warnings];

  const wanted = parseName(name);
  const isSchema = wanted.name === undefined && !isTapSchema(wanted.schema);
  const existing = new Set(relations.map((relation) => identifier(...partsOf(relation))));
  const vanished = catalog.tables.filter(
    (table) => !existing.has(identifier(...relationOf(table))),
  );
  if (isSchema && options.restrict) await catalog.restrictSchema(wanted.schema, options.restrict);

  const targets: Target[] = [];
  const described: Described[] = [];
  for (const target of found.targets) {
    const record = await catalog.recordOf(partsOf(target.relation));
    if (record.withdrawnBy === 'table' && wanted.name === undefined) {
      const command = `tapwell publish ${commandNameOf(target.relation)}`;
      const reason = `it was unpublished by name, which only \`${command}\` undoes`;
      warnings.push(`${labelOf(target.relation)} is left out: ${reason}.`);
      continue;
    }
    const { relation, legacy } = target;
    const adopted = legacy && adoptedGroups(catalog, relation, record, legacy);
    const obstacle =
      adopted && wanted.name === undefined && (await whyNotRestrictable(catalog, relation));
    if (obstacle) {
      const outcome = catalog.entryOf(partsOf(relation)) ? 'stays as it was' : 'is left out';
      warnings.push(
        `${labelOf(legacy)} ${outcome}: TAP_SCHEMA restricts who may read it. ${obstacle}`,
      );
      continue;
    }
    const given = isSchema ? undefined : options.restrict;
    const groups = given ?? adopted ?? inheritedGroups(catalog, relation, record, vanished);
    if (groups) await catalog.restrictTable(relation, groups);
    targets.push(target);
    described.push(await describe(catalog, target, withPredecessor(record, vanished)));
  }
  const refreshed = targets.map(({ relation }) => !!catalog.entryOf(partsOf(relation)));
  const listed = (legacy?.tables ?? []).map(({ schema, name }) => ({ schema, name }));
  const entries = overridesOf(described, [...catalog.tables, ...relations, ...listed], options);
  const edited = described.map((start) => withOverrides(start, entries));
  await saveAll(catalog, edited);

  const labels = edited.map(({ table }) => labelOf(table));
  if (options.metadata) {
    // The flag takes the place of what the file says about the same table or schema.
    const own = entries.filter(([label]) => labels.includes(label));
    await applyRestrictions(catalog, options.metadata, options.restrict && !isSchema ? [] : own);
    if (isSchema && options.restrict) await catalog.restrictSchema(wanted.schema, options.restrict);
  }

  const tables = targets.map(({ relation }) => catalog.entryOf(partsOf(relation))!);
  for (const [at, table] of tables.entries()) {
    const { relation } = targets[at]!;
    const advice = await publishWarnings(client, relation, table);
    warnings.push(...edited[at]!.warnings, ...advice.map((text) => `${labelOf(table)}: ${text}`));
    const schema = legacy?.schemas.find((listed) => listed.name === table.schema);
    const description = schema?.description ?? relation.schemaComment ?? undefined;
    await catalog.introduceSchema({ ...schema, name: table.schema, description });
  }
  if (options.metadata) await applySchemas(catalog, options.metadata);
  warnings.push(...(await withdrawVanished(catalog, name, relations)));
  warnings.push(...(await exposureWarnings(catalog, tables)));
  return { tables, refreshed, warnings, entries };
}

const partsOf = ({ schema, name }: Relation) => [schema, name] as const;

/**
 * Lets a new relation inherit the hidden columns of a vanished table with the same columns. It is
 * probably a copy of that table, or was renamed before Tapwell had recorded the table's oid.
 */
function withPredecessor(record: TableRecord, vanished: readonly Table[]) {
  if (record.table !== undefined || record.absentColumns.length > 0) return record;
  const absentColumns = vanished
    .filter((table) => table.hiddenColumns && hasColumnsOf(record, table))
    .flatMap(({ hiddenColumns }) => hiddenColumns!)
    .map(({ column }) => ({ found: column, edited: { ...column, hidden: true } }));
  return { ...record, absentColumns };
}

async function describe(
  catalog: CatalogWriter,
  { relation, legacy }: Target,
  record: TableRecord,
): Promise<Described> {
  if (isOwned(record)) return reconcile(record);
  const { client } = catalog;
  const known = record.table;
  const { table: inspected, rounded } = await inspectRelation(client, relation);
  if (inspected.columns.length === 0) {
    throw new TapwellError('bad-parameter', `${labelOf(relation)} has no columns.`);
  }
  const adopted = legacy ? adopt(inspected, legacy) : { table: inspected, warnings: [] };
  const position = findPositionInAnyFrame(adopted.table.columns);
  const refreshed = refresh(
    catalog,
    record,
    withPositionMetadata(patch(adopted.table, { position })),
  );
  const { table, warnings } = refreshed;

  const shown = (name: string) => findColumn(table.columns, name);
  const notes = [
    ...adopted.warnings,
    ...rounded
      .filter((name) => shown(name)?.datatype === 'double')
      .map((name) => `\`${name}\` is served as a double, which keeps 15 of its digits.`),
    ...inspected.columns
      .filter(({ name }) => known && shown(name) && !findColumn(listColumns(known), name))
      .map(({ name }) => `The column \`${name}\` is new, and is now published.`),
  ];
  return {
    ...refreshed,
    found: patch(refreshed.found!, { access: legacy?.access }),
    warnings: [...notes.map((note) => `${labelOf(table)}: ${note}`), ...warnings],
  };
}

type Entries = readonly (readonly [label: string, TableOverrides])[];

/** Lists the changes in the metadata file and the flags. Entries about `others` are allowed too. */
function overridesOf(
  described: readonly Applied[],
  others: readonly TableName[],
  { metadata, columns = [] }: PublishOptions,
): Entries {
  const tables = described.map(({ table }) => table);
  const known = new Map([...others, ...tables].map((table) => [labelOf(table), table]));
  const entries = metadata ? entriesOf(metadata, [...known.values()], tables) : [];
  for (const [wanted, changes] of columns) {
    const found = tables.flatMap((table) => {
      const prefix = [`${labelOf(table)}.`, `${table.name}.`].find((p) => wanted.startsWith(p));
      const name = wanted.slice(prefix?.length);
      const column = findColumn(listColumns(table), name, PUBLISHED_NAME_FIRST);
      return column === undefined ? [] : [{ table, name: column.dbName ?? column.name }];
    });
    if (found.length === 0) throw unknownColumn(wanted, tables.flatMap(listColumns));
    for (const { table, name } of found) {
      entries.push([labelOf(table), { columns: new Map([[name, changes]]) }]);
    }
  }
  return entries;
}

function withOverrides(start: Described, entries: Entries): Described {
  let { table, warnings } = start;
  for (const [label, overrides] of entries) {
    if (label !== labelOf(start.table)) continue;
    const edited = editTable(table, overrides);
    [table, warnings] = [edited.table, [...warnings, ...edited.warnings]];
  }
  if (table.origin === 'publish') table = withPositionMetadata(table);
  return { ...start, table, warnings };
}

/** Saves the tables. Reports all missing privileges together, so they can be granted in one go. */
async function saveAll(catalog: CatalogWriter, edited: readonly Described[]): Promise<void> {
  const refusals: string[] = [];
  for (const { table, found, absentColumns } of edited) {
    await catalog.client.query('SAVEPOINT saving');
    try {
      await catalog.publish(table, { found, absentColumns });
      await catalog.client.query('RELEASE saving');
    } catch (error) {
      if (!['forbidden', '42501'].includes(codeOf(error) ?? '')) throw error;
      await catalog.client.query('ROLLBACK TO saving; RELEASE saving');
      refusals.push(
        error instanceof TapwellError ? error.message : await refusal(catalog, table, error),
      );
    }
  }
  if (refusals.length > 0) throw new TapwellError('forbidden', refusals.join('\n'));
}

async function refusal({ client }: CatalogWriter, table: Table, error: unknown): Promise<string> {
  const { rows } = await client.query<{ role: string }>('SELECT current_user AS role');
  const to = `TO ${identifier(rows[0]!.role)} WITH GRANT OPTION;`;
  const [schema, name] = relationOf(table);
  const grants = `GRANT USAGE ON SCHEMA ${identifier(schema)} ${to} GRANT SELECT ON ${identifier(schema, name)} ${to}`;
  return `Cannot publish ${labelOf(table)}: ${messageOf(error)}. Have its owner run: ${grants}`;
}

async function withdrawVanished(
  catalog: CatalogWriter,
  name: string,
  relations: readonly Relation[],
) {
  const existing = new Set(relations.map((relation) => identifier(...partsOf(relation))));
  const vanished = selectTables(catalog.tables, parseName(name)).filter(
    (table) => !existing.has(identifier(...relationOf(table))),
  );
  for (const table of vanished) await catalog.withdraw(table, 'missing');
  return vanished.map((table) => `${labelOf(table)} no longer exists, and is unpublished.`);
}
