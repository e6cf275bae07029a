/**
 * Warns when a hidden column or a restricted table is still served through a view, a parent, a
 * partition or a derived column.
 */
import type pg from 'pg';
import { codeOf } from '../../base/errors.js';
import { identifier, join, sql, trusted } from '../../base/sql.js';
import { LOCK_NOT_AVAILABLE } from '../../db/catalog/locks.js';
import { mappingWarnings } from '../../db/catalog/obscore.js';
import type { CatalogWriter } from '../../db/catalog/writer.js';
import { explain, type PlanNode } from '../../db/explain.js';
import { findRelation, type RelationName } from '../../db/relations.js';
import { dbNameOf, relationOf, type Table } from '../../model/table.js';
import { commandNameOf, labelOf } from '../../model/table-names.js';
import { derivedColumnsOf } from '../import/position.js';

interface Reader {
  readonly relation: RelationName;
  /** The query of a view or materialized view. It is null for a parent or a partition. */
  readonly definition: string | null;
}

/**
 * Lists the relations that share a column by inheritance, and the views that depend on any. Without
 * a column's name, it does so for every column.
 */
const READERS = `
  WITH RECURSIVE
  parents (oid) AS (SELECT $1::oid UNION SELECT inhparent FROM pg_inherits JOIN parents ON inhrelid = oid),
  children (oid) AS (SELECT $1::oid UNION SELECT inhrelid FROM pg_inherits JOIN children ON inhparent = oid),
  readers (oid, attnum) AS (
    SELECT attrelid, attnum::int FROM pg_attribute
    WHERE attname = coalesce($2, attname) AND attrelid IN (TABLE parents UNION TABLE children)
    UNION
    SELECT ev_class, NULL FROM readers
    JOIN pg_depend ON refclassid = 'pg_class'::regclass AND refobjid = readers.oid
      AND classid = 'pg_rewrite'::regclass AND refobjsubid IN (0, coalesce(attnum, refobjsubid))
    JOIN pg_rewrite r ON r.oid = objid AND ev_type = '1'
  )
  SELECT DISTINCT ARRAY[nspname, relname]::text[] AS relation,
    CASE WHEN attnum IS NULL THEN pg_get_viewdef(oid) END AS definition
  FROM readers JOIN pg_class c USING (oid), LATERAL (SELECT nspname FROM pg_namespace n WHERE n.oid = relnamespace) AS n
  WHERE oid <> $1 ORDER BY 1`;

/**
 * Returns a warning for each way to what is hidden that involves one of the `changed` tables, and
 * for each part of their mappings to ObsCore that no longer fits.
 */
export async function exposureWarnings(
  catalog: CatalogWriter,
  changed: readonly Table[],
): Promise<string[]> {
  const { client } = catalog;
  const labels = new Set(changed.map(labelOf));
  const warnings: string[] = [];
  for (const table of changed) {
    warnings.push(...(await mappingWarnings(table)).map((text) => `${labelOf(table)}: ${text}`));
  }
  for (const table of catalog.tables.filter(({ hiddenColumns }) => hiddenColumns)) {
    if (labels.has(labelOf(table))) warnings.push(...derivedWarnings(table));
    const oid = await findRelation(client, relationOf(table));
    for (const { column } of oid === undefined ? [] : table.hiddenColumns!) {
      const name = dbNameOf(column);
      const readers = (await client.query<Reader>(READERS, [oid, name])).rows;
      for (const { relation, definition } of readers) {
        const other = catalog.entryOf(relation);
        if (!other || !(labels.has(labelOf(table)) || labels.has(labelOf(other)))) continue;
        const serves =
          definition === null
            ? other.columns.some((shown) => dbNameOf(shown) === name)
            : await viewMayServe(client, other, definition, name, readers);
        if (!serves) continue;
        warnings.push(
          `${labelOf(table)}: \`${column.name}\` is hidden, but the published ` +
            `${definition === null ? 'table' : 'view'} ${labelOf(other)} still serves it. ` +
            `Hide it there too, or run \`tapwell unpublish ${commandNameOf(other)}\`.`,
        );
      }
    }
  }
  return [...warnings, ...(await restrictionWarnings(catalog, labels))];
}

async function restrictionWarnings(catalog: CatalogWriter, changed: ReadonlySet<string>) {
  const { client } = catalog;
  const warnings: string[] = [];
  // Most tables have neither views nor relatives, and one query rules those out.
  const { rows } = await client.query<{ oid: number; relation: RelationName }>(`
    SELECT c.oid, ARRAY[nspname, relname]::text[] AS relation
    FROM tapwell.restricted JOIN pg_namespace n ON nspname = coalesce(definition ->> 'dbSchema', schema_name)
    JOIN pg_class c ON relnamespace = n.oid AND relname = coalesce(definition ->> 'dbName', table_name)
    WHERE c.oid IN (SELECT inhrelid FROM pg_inherits UNION SELECT inhparent FROM pg_inherits
      UNION SELECT refobjid FROM pg_depend WHERE classid = 'pg_rewrite'::regclass)
    ORDER BY 2`);
  for (const { oid, relation: name } of rows) {
    const table = catalog.entryOf(name)!;
    const { groups } = table.access!;
    for (const { relation, definition } of (await client.query<Reader>(READERS, [oid, null]))
      .rows) {
      const other = catalog.entryOf(relation);
      if (!other || !(changed.has(labelOf(table)) || changed.has(labelOf(other)))) continue;
      if (other.access?.groups.every((group) => groups.includes(group))) continue;
      warnings.push(
        `${labelOf(table)} is restricted, but the published ${definition === null ? 'table' : 'view'} ` +
          `${labelOf(other)} still serves rows of it to others. Restrict that too, unless it is meant to.`,
      );
    }
  }
  return warnings;
}

function derivedWarnings(table: Table): string[] {
  const hidden = new Map(table.hiddenColumns!.map(({ column }) => [dbNameOf(column), column.name]));
  return derivedColumnsOf(table).flatMap(({ name, source }) => {
    const shown = table.columns.find((column) => dbNameOf(column) === name);
    const from = [...source.ra, ...source.dec].find(({ column }) => hidden.has(column));
    if (shown === undefined || from === undefined) return [];
    return `${labelOf(table)}: \`${hidden.get(from.column)}\` is hidden, but \`${shown.name}\` is derived from it and is still served.`;
  });
}

/**
 * A view may use a column only to choose its rows, or show it in a column that is hidden too. The
 * plan's output tells, unless it is written in terms of a subquery or another materialized view.
 */
async function viewMayServe(
  client: pg.ClientBase,
  view: Table,
  definition: string,
  column: string,
  readers: readonly Reader[],
): Promise<boolean> {
  const list = join(view.columns.map((shown) => identifier(dbNameOf(shown))));
  const query = trusted(definition.replace(/;\s*$/, ''));
  let nodes: PlanNode[];
  await client.query('SAVEPOINT explaining');
  try {
    nodes = await explain(client, sql`SELECT ${list} FROM (${query}) AS v`);
  } catch (error) {
    if (codeOf(error) === LOCK_NOT_AVAILABLE) throw error;
    await client.query('ROLLBACK TO explaining');
    return true;
  }
  await client.query('RELEASE explaining');

  const views = readers.filter((reader) => reader.definition).map(({ relation }) => relation[1]);
  const isIndirect = (node: PlanNode) =>
    /Subquery|CTE|Append|SetOp|Recursive|Function/.test(node['Node Type']) ||
    /Plan$/.test(node['Parent Relationship'] ?? '') ||
    views.includes(node['Relation Name'] ?? '');
  const words: string[] =
    (nodes[0]!.Output ?? []).join(' ').match(/"(?:[^"]|"")+"|\.\*|[\w$]+/g) ?? [];
  return (
    nodes.some(isIndirect) || [column, identifier(column), '.*'].some((w) => words.includes(w))
  );
}
