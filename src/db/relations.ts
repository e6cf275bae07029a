/** Reads a table or view and its columns from PostgreSQL's system catalogs, without locking it. */
import type { DatabaseType } from './column-types.js';
import type { Queryable } from './pool.js';

/** The schema and name of a table or view in the database. */
export type RelationName = readonly [schema: string, name: string];

export interface Attribute extends DatabaseType {
  readonly column: string;
  /** `attnum`, which a column keeps when it is renamed or changes its type. */
  readonly number: number;
  /** The type as SQL writes it, such as `numeric(6,2)`. */
  readonly declaredType: string;
  /** The oid of the type that PostgreSQL reports to clients, which is never a domain. */
  readonly typeId: number;
  /** The modifier that goes with `typeId`. */
  readonly typeModifier: number;
  readonly comment: string | null;
  readonly primary: boolean;
  readonly indexed: boolean;
}

/** Returns a relation's oid. Unlike `to_regclass`, this needs no privilege on the schema. */
export async function findRelation(
  client: Queryable,
  relation: RelationName,
): Promise<number | undefined> {
  const { rows } = await client.query<{ oid: number }>(
    `SELECT c.oid FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
     WHERE nspname = $1 AND relname = $2`,
    [...relation],
  );
  return rows[0]?.oid;
}

/** Returns the present name of a relation, or undefined if it has been dropped. */
export async function nameOfRelation(
  client: Queryable,
  oid: number,
): Promise<RelationName | undefined> {
  const { rows } = await client.query<{ name: RelationName }>(
    `SELECT ARRAY[nspname, relname]::text[] AS name
     FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace WHERE c.oid = $1`,
    [oid],
  );
  return rows[0]?.name;
}

export async function readAttributes(client: Queryable, oid: number): Promise<Attribute[]> {
  return (await client.query<Attribute>(ATTRIBUTES, [oid])).rows;
}

/** Lists a relation's columns, resolving each type through domains and arrays to its base type. */
const ATTRIBUTES = `
  WITH RECURSIVE walk (attnum, type, modifier, is_array, depth, client_type, client_modifier) AS (
    SELECT attnum, atttypid, atttypmod, false, 0, atttypid, atttypmod
    FROM pg_attribute WHERE attrelid = $1 AND attnum > 0 AND NOT attisdropped
    UNION ALL
    SELECT attnum, CASE WHEN typtype = 'd' THEN typbasetype ELSE typelem END,
      greatest(modifier, typtypmod), is_array OR typtype <> 'd', depth + 1,
      CASE WHEN typtype = 'd' AND NOT is_array THEN typbasetype ELSE client_type END,
      CASE WHEN typtype = 'd' AND NOT is_array THEN typtypmod ELSE client_modifier END
    FROM walk JOIN pg_type t ON t.oid = type
    WHERE typtype = 'd' OR typinput = 'array_in'::regproc
  )
  SELECT DISTINCT ON (walk.attnum) attname AS column, a.attnum AS number, is_array AS array, modifier,
    CASE typtype WHEN 'e' THEN 'enum' WHEN 'c' THEN 'record' ELSE typname::text END AS name,
    format_type(atttypid, atttypmod) AS "declaredType",
    client_type AS "typeId", client_modifier AS "typeModifier",
    col_description($1, a.attnum) AS comment,
    EXISTS (SELECT FROM pg_constraint WHERE conrelid = $1 AND contype = 'p' AND a.attnum = ANY (conkey))
      AS primary,
    EXISTS (SELECT FROM pg_index
            WHERE indrelid = $1 AND indisvalid AND indpred IS NULL AND indkey[0] = a.attnum) AS indexed
  FROM walk
  JOIN pg_type t ON t.oid = type
  JOIN pg_attribute a ON attrelid = $1 AND a.attnum = walk.attnum
  ORDER BY walk.attnum, depth DESC`;
