/** Publishes and unpublishes existing tables and views, without copying or changing their data. */
import type pg from 'pg';
import { codeOf, messageOf, TapwellError } from '../../base/errors.js';
import { patch } from '../../base/patch.js';
import { identifier } from '../../base/sql.js';
import { inTransaction } from '../../db/pool.js';
import {
  findColumn,
  listColumns,
  PUBLISHED_NAME_FIRST,
  unknownColumn,
} from '../../model/columns.js';
import { findPositionInAnyFrame, withPositionMetadata } from '../../model/positions.js';
import { relationOf, type Table, type TableName } from '../../model/table.js';
import { selectTables } from '../../model/table-lookup.js';
import { labelOf, parseName } from '../../model/table-names.js';
import { type Applied } from '../metadata/apply.js';
import { CatalogEdit, editTable } from '../metadata/catalog-edit.js';
import { entriesOf } from '../metadata/commands.js';
import type { MetadataFile } from '../metadata/file.js';
import { readHistory } from '../metadata/history.js';
import type { ColumnOverrides } from '../metadata/overrides.js';
import { adopt } from './adopt.js';
import { inspectRelation, listRelations, type Relation } from './inspect.js';
import { readLegacySchema } from './legacy-schema.js';
import { findTargets, type Target } from './targets.js';
import { publishWarnings } from './warnings.js';

export interface PublishOptions {
  readonly metadata?: MetadataFile;
  /** Changes keyed by `column` or `table.column`. Each applies to every table with that column. */
  readonly columns?: readonly (readonly [column: string, ColumnOverrides])[];
}

export interface Published {
  readonly tables: readonly { readonly table: Table; readonly refreshed: boolean }[];
  readonly warnings: readonly string[];
}

/** Publishes `SCHEMA`, `SCHEMA.TABLE` or all that `TAP_SCHEMA` lists, in one transaction. */
export function publish(
  pool: pg.Pool,
  name: string,
  options: PublishOptions = {},
): Promise<Published> {
  return inTransaction(pool, async (client) => {
    const catalog = await CatalogEdit.begin(client);
    const relations = await listRelations(client);
    const legacy = await readLegacySchema(client, relations);
    const { targets, warnings: skipped } = findTargets(name, relations, legacy);
    const warnings = [...(options.metadata?.notes ?? []), ...skipped];
    const refreshed = targets.map(({ relation }) => !!catalog.entryOf(partsOf(relation)));

    const described = [];
    for (const target of targets) described.push(await describe(catalog, target));
    const edited = withOverrides(described, [...catalog.tables, ...relations], options).map(
      ({ table, warnings }) => ({
        table: table.origin === 'publish' ? withPositionMetadata(table) : table,
        warnings,
      }),
    );
    await saveAll(catalog, edited);

    const tables = [];
    for (const [at, { relation }] of targets.entries()) {
      const table = catalog.entryOf(partsOf(relation))!;
      const advice = await publishWarnings(client, relation, table);
      warnings.push(...edited[at]!.warnings, ...advice.map((text) => `${labelOf(table)}: ${text}`));
      tables.push({ table, refreshed: refreshed[at]! });
      const schema = legacy?.schemas.find((listed) => listed.name === table.schema);
      const description = schema?.description ?? relation.schemaComment ?? undefined;
      await catalog.introduceSchema({ ...schema, name: table.schema, description });
    }
    if (options.metadata) await catalog.applySchemas(options.metadata);
    warnings.push(...(await withdrawVanished(catalog, name, relations)));
    return { tables, warnings };
  });
}

/** Unpublishes a table or a schema, and returns the tables that were withdrawn. */
export function unpublish(pool: pg.Pool, name: string): Promise<Table[]> {
  return inTransaction(pool, async (client) => {
    const catalog = await CatalogEdit.begin(client);
    const tables = catalog.select(name);
    for (const table of tables) await catalog.withdraw(table);
    return tables;
  });
}

const partsOf = ({ schema, name }: Relation) => [schema, name] as const;

async function describe(catalog: CatalogEdit, { relation, legacy }: Target): Promise<Applied> {
  const { client } = catalog;
  const known =
    catalog.entryOf(partsOf(relation)) ?? (await readHistory(client, partsOf(relation))).withdrawn;
  // An imported or mirrored table is described better by its entry than by the database.
  if (known && known.origin !== 'publish') return { table: known, warnings: [] };

  const { table: inspected, rounded } = await inspectRelation(client, relation);
  if (inspected.columns.length === 0) {
    throw new TapwellError('bad-parameter', `${labelOf(relation)} has no columns.`);
  }
  const adopted = legacy ? adopt(inspected, legacy) : { table: inspected, warnings: [] };
  const position = findPositionInAnyFrame(adopted.table.columns);
  const { table, warnings } = await catalog.refresh(patch(adopted.table, { position }));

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
  return { table, warnings: [...notes.map((note) => `${labelOf(table)}: ${note}`), ...warnings] };
}

/**
 * Applies the metadata file and the column flags. Entries about `others` are allowed, and ignored.
 */
function withOverrides(
  described: readonly Applied[],
  others: readonly TableName[],
  { metadata, columns = [] }: PublishOptions,
): Applied[] {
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
  return described.map((start) =>
    entries
      .filter(([label]) => label === labelOf(start.table))
      .reduce((before, [, overrides]) => {
        const { table, warnings } = editTable(before.table, overrides);
        return { table, warnings: [...before.warnings, ...warnings] };
      }, start),
  );
}

/** Saves the tables. Reports all missing privileges together, so they can be granted in one go. */
async function saveAll(catalog: CatalogEdit, edited: readonly Applied[]): Promise<void> {
  const refusals: string[] = [];
  for (const { table } of edited) {
    await catalog.client.query('SAVEPOINT saving');
    try {
      await catalog.save(table);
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

async function refusal({ client }: CatalogEdit, table: Table, error: unknown): Promise<string> {
  const { rows } = await client.query<{ role: string }>('SELECT current_user AS role');
  const to = `TO ${identifier(rows[0]!.role)} WITH GRANT OPTION;`;
  const [schema, name] = relationOf(table);
  const grants = `GRANT USAGE ON SCHEMA ${identifier(schema)} ${to} GRANT SELECT ON ${identifier(schema, name)} ${to}`;
  return `Cannot publish ${labelOf(table)}: ${messageOf(error)}. Have its owner run: ${grants}`;
}

async function withdrawVanished(
  catalog: CatalogEdit,
  name: string,
  relations: readonly Relation[],
) {
  const existing = new Set(relations.map((relation) => identifier(...partsOf(relation))));
  const vanished = selectTables(catalog.tables, parseName(name)).filter(
    (table) => !existing.has(identifier(...relationOf(table))),
  );
  for (const table of vanished) await catalog.withdraw(table);
  return vanished.map((table) => `${labelOf(table)} no longer exists, and is unpublished.`);
}
