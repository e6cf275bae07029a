/** Reads from PostgreSQL's system catalogs which relations exist and what each one holds. */
import { patch } from '../../base/patch.js';
import { losesDigits, mapType } from '../../db/column-types.js';
import type { Queryable } from '../../db/pool.js';
import { type Attribute, readAttributes } from '../../db/relations.js';
import type { Column, ForeignKey, Table } from '../../model/table.js';

export interface Relation {
  readonly oid: number;
  readonly schema: string;
  readonly name: string;
  /** `pg_class.relkind`: table, partitioned table, view, materialized view or foreign table. */
  readonly kind: 'r' | 'p' | 'v' | 'm' | 'f';
  /**
   * Marks a partition, an extension's table or a table without columns. Publishing a schema skips
   * these.
   */
  readonly subordinate: boolean;
  readonly comment: string | null;
  readonly schemaComment: string | null;
}

export async function listRelations(client: Queryable): Promise<Relation[]> {
  const { rows } = await client.query<Relation>(`
    SELECT c.oid, nspname AS schema, relname AS name, relkind AS kind,
      relispartition OR EXISTS (
        SELECT FROM pg_depend WHERE classid = 'pg_class'::regclass AND objid = c.oid AND deptype = 'e'
      ) OR relnatts = 0 AS subordinate,
      obj_description(c.oid, 'pg_class') AS comment,
      nullif(obj_description(n.oid, 'pg_namespace'), 'standard public schema') AS "schemaComment"
    FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
    WHERE relkind IN ('r', 'p', 'v', 'm', 'f') AND relpersistence <> 't'
    ORDER BY nspname, relname`);
  return rows;
}

export interface Inspected {
  /** The table, with the names that it and its columns have in the database. */
  readonly table: Table;
  /** The names of the columns that are served with fewer digits than they may hold. */
  readonly rounded: readonly string[];
}

export async function inspectRelation(client: Queryable, relation: Relation): Promise<Inspected> {
  const attributes = await readAttributes(client, relation.oid);
  const keys = (await client.query<{ key: ForeignKey }>(FOREIGN_KEYS, [relation.oid])).rows;
  const estimate = await client.query<{ rows: number | null }>(ROW_ESTIMATE, [relation.oid]);
  const table = patch<Table>(
    { schema: relation.schema, name: relation.name, columns: attributes.map(columnOf) },
    {
      // A materialized view has rows and indexes of its own, as a table has.
      type: relation.kind === 'v' ? 'view' : null,
      description: relation.comment,
      foreignKeys: keys.length > 0 ? keys.map(({ key }) => key) : null,
      rowCount: estimate.rows[0]!.rows,
      origin: 'publish',
    },
  );
  return { table, rounded: attributes.filter(losesDigits).map(({ column }) => column) };
}

function columnOf(attribute: Attribute): Column {
  return patch<Column>(
    { name: attribute.column, ...mapType(attribute) },
    {
      description: attribute.comment,
      primary: attribute.primary || null,
      indexed: attribute.indexed || null,
    },
  );
}

/** Lists foreign keys, without the copy that PostgreSQL makes for each partition of the target. */
const FOREIGN_KEYS = `
  SELECT jsonb_strip_nulls(jsonb_build_object(
    'target', jsonb_build_object('schema', nspname, 'name', relname),
    'description', obj_description(k.oid, 'pg_constraint'),
    'columns', (
      SELECT jsonb_agg(jsonb_build_object('from', own.attname, 'to', other.attname) ORDER BY place)
      FROM unnest(conkey, confkey) WITH ORDINALITY AS pair (own_number, other_number, place)
      JOIN pg_attribute own ON own.attrelid = conrelid AND own.attnum = own_number
      JOIN pg_attribute other ON other.attrelid = confrelid AND other.attnum = other_number)
  )) AS key
  FROM pg_constraint k
  JOIN pg_class c ON c.oid = confrelid
  JOIN pg_namespace n ON n.oid = relnamespace
  WHERE conrelid = $1 AND contype = 'f' AND conparentid = 0
  ORDER BY conname`;

/**
 * Estimates the row count, or returns null if nothing has been analysed. A partitioned table's own
 * estimate is skipped, since it would count its partitions' rows twice.
 */
const ROW_ESTIMATE = `
  WITH RECURSIVE family (oid) AS (
    SELECT $1::oid UNION SELECT inhrelid FROM pg_inherits JOIN family ON inhparent = oid
  )
  SELECT round(sum(reltuples::float8)) AS rows
  FROM family JOIN pg_class USING (oid) WHERE relkind NOT IN ('p', 'v') AND reltuples >= 0`;
