/**
 * Finds the tables of a remote schema, and remembers the schemas that are mirrored whole, so that a
 * refresh can add the tables that appear in them.
 */
import { TapwellError } from '../../base/errors.js';
import type { Queryable } from '../../db/pool.js';
import { foldCase, quoteName } from '../../model/identifiers.js';
import { matchName, splitListedName } from '../../model/match-name.js';
import { listDeclared } from './declared.js';
import type { MirrorRequest } from './remembered.js';
import type { Service } from './service.js';

export interface RemoteSchema {
  readonly name: string;
  /** The names of its tables, as they are written in a query. */
  readonly tables: readonly string[];
}

export interface FollowedSchema {
  readonly id: number;
  /** The local schema. */
  readonly schema: string;
  /** The options for a new table. Its `table` is the remote schema, as `SCHEMA.*`. */
  readonly request: MirrorRequest;
  /** The remote tables that a refresh does not add, because they have been dealt with before. */
  readonly seen: readonly string[];
  /** The seconds since the service was last asked for its tables. */
  readonly age: number;
}

const WILDCARD = /\.\*$/;

/** Returns the schema that `SCHEMA.*` names, or that a name without a dot may stand for. */
export function schemaNamedBy(text: string): string | undefined {
  const { schema, name } = splitListedName(text);
  if (WILDCARD.test(text)) return schema;
  return schema === undefined ? name : undefined;
}

/**
 * Returns the schema that `text` names, or undefined if it names a table. A name without a dot is a
 * schema's only if no table has it.
 */
export async function findSchema(
  service: Service,
  text: string,
): Promise<RemoteSchema | undefined> {
  const wanted = schemaNamedBy(text);
  if (wanted === undefined) return undefined;
  const tables = (await listDeclared(service)).map((table) => {
    const { schema: own, name } = splitListedName(table.name);
    const schema = own ?? table.schema?.name ?? '';
    return { schema, name, adql: own ? table.name : `${quoteName(schema)}.${table.name}` };
  });
  const explicit = WILDCARD.test(text);
  if (!explicit && tables.some(({ name }) => foldCase(name) === foldCase(wanted))) return undefined;

  const name = matchName(
    wanted,
    tables.map(({ schema }) => schema),
  );
  if (name !== undefined) {
    const own = tables.filter(({ schema }) => schema === name);
    return { name, tables: [...new Set(own.map(({ adql }) => adql))] };
  }
  if (!explicit) return undefined;
  throw new TapwellError('not-found', `The service lists no tables in a schema \`${wanted}\`.`);
}

/** Remembers that a local schema mirrors a remote one, and returns the id of that record. */
export async function followSchema(client: Queryable, schema: string, request: MirrorRequest) {
  const { rows } = await client.query<{ id: number }>(
    `INSERT INTO tapwell.mirror_schemas (schema_name, remote_schema, request) VALUES ($1, $2, $3)
     ON CONFLICT (schema_name, remote_schema) DO UPDATE SET request = $3, last_run = now()
     RETURNING id`,
    [schema, schemaNamedBy(request.table), request],
  );
  return rows[0]!.id;
}

/**
 * Lists the schemas whose new tables are wanted. That ends when none of the tables that were copied
 * with the schema is published any more, because the operator has dropped or withdrawn them all.
 */
export async function listFollowed(client: Queryable): Promise<FollowedSchema[]> {
  const { rows } = await client.query<FollowedSchema>(`
    SELECT id, schema_name AS schema, request, seen,
      extract(epoch FROM clock_timestamp() - last_run)::float8 AS age
    FROM tapwell.mirror_schemas AS s
    WHERE EXISTS (
      SELECT FROM tapwell.mirror_copies AS c JOIN tapwell.entries USING (schema_name, table_name)
      WHERE lower(schema_name) = lower(s.schema_name)
        AND c.relation = to_regclass(format('%I.%I', schema_name, table_name))
        AND c.request -> 'url' = s.request -> 'url' AND c.request ->> 'table' = ANY (s.seen))
    ORDER BY id`);
  return rows;
}

export async function markSeen(client: Queryable, id: number, table: string): Promise<void> {
  await client.query(
    'UPDATE tapwell.mirror_schemas SET seen = seen || $2::text WHERE id = $1 AND $2 <> ALL (seen)',
    [id, table],
  );
}

/** Restarts the wait for the next scheduled search for a schema's new tables. */
export async function recordSearch(client: Queryable, id: number): Promise<void> {
  await client.query('UPDATE tapwell.mirror_schemas SET last_run = now() WHERE id = $1', [id]);
}
