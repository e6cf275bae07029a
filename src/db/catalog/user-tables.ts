/**
 * Reads and writes the entries of users' own tables. They are stored apart from the operator's
 * catalogue, so that a user's change neither takes its lock nor makes servers reload it.
 */
import type pg from 'pg';
import { codeOf, TapwellError } from '../../base/errors.js';
import { identifier, sql } from '../../base/sql.js';
import { quoteName } from '../../model/identifiers.js';
import { columnSpeller } from '../../model/listed-names.js';
import { dbNameOf, relationOf, type Table, type TableName } from '../../model/table.js';
import { adqlNameOf } from '../../model/table-names.js';
import { grantColumns } from '../grants.js';
import { toJsonb } from '../jsonb.js';
import type { Queryable } from '../pool.js';
import { findRelation } from '../relations.js';
import { lockSchema } from './locks.js';

export interface Sharing {
  readonly groups: readonly string[];
  readonly everybody: boolean;
}

export interface UserEntry extends Sharing {
  readonly table: Table;
  /** This is null once the user has been removed. Nobody can read the table then. */
  readonly owner: string | null;
  /** The space that the table counts for in its owner's quota. */
  readonly bytes: number;
  readonly created: Date;
}

export const PRIVATE: Sharing = { groups: [], everybody: false };

const ENTRY = 'definition AS table, owner, groups, everybody, bytes::float8, created';

export function schemaOfUser(user: string): string {
  return `user_${user}`;
}

/** Lists the entries in one schema, or in all. */
export async function listUserEntries(client: Queryable, schema?: string): Promise<UserEntry[]> {
  const { rows } = await client.query<UserEntry>(
    `SELECT ${ENTRY} FROM tapwell.user_tables WHERE $1::text IS NULL OR schema_name = $1
     ORDER BY schema_name COLLATE "C", table_name COLLATE "C"`,
    [schema],
  );
  return rows;
}

/** Ignores the case of the name, since a user cannot have two tables that differ only in case. */
export async function findUserEntry(
  client: Queryable,
  { schema, name }: TableName,
): Promise<UserEntry | undefined> {
  const { rows } = await client.query<UserEntry>(
    `SELECT ${ENTRY} FROM tapwell.user_tables
     WHERE schema_name = $1 AND lower(table_name) = lower($2)`,
    [schema, name],
  );
  return rows[0];
}

/** Checks whether a schema holds users' tables. Such a schema exists only while it holds some. */
async function isUserSchema(client: Queryable, schema: string): Promise<boolean> {
  const query = 'SELECT FROM tapwell.user_tables WHERE schema_name = lower($1) LIMIT 1';
  return (await client.query(query, [schema])).rowCount === 1;
}

/** Keeps an operator's table out of a user's schema, and a user's table out of the catalogue. */
export async function requireOperatorsSchema(client: Queryable, schema: string): Promise<void> {
  if (!/^user_/i.test(schema) || !(await isUserSchema(client, schema))) return;
  throw new TapwellError('conflict', `The schema ${schema} holds a user's own tables.`, {
    hint: 'Use another schema. Only that user can share those tables.',
  });
}

/** Saves a table's entry, and lets exactly its owner and those it is shared with read it. */
export async function saveUserEntry(
  client: pg.ClientBase,
  draft: Table & { readonly owner: string },
  { groups, everybody }: Sharing,
  bytes: number,
): Promise<UserEntry> {
  const { schema, name, owner, columns } = draft;
  const table = { ...draft, access: everybody ? undefined : { groups, owner } };
  const spell = columnSpeller(columns);
  const spelt = [quoteName(schema), adqlNameOf(table), columns.map(({ name }) => spell(name))];
  // Two transactions cannot change the privileges on one schema at once.
  await lockSchema(client, schema);
  const { rows } = await client
    .query<UserEntry>(
      `INSERT INTO tapwell.user_tables (schema_name, table_name, owner, definition, groups,
         everybody, bytes, adql_schema, adql_name, adql_columns)
       VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10)
       ON CONFLICT (schema_name, lower(table_name)) DO UPDATE SET revision = DEFAULT, owner = $3,
         definition = $4, groups = $5, everybody = $6, bytes = $7, adql_columns = $10
       RETURNING ${ENTRY}`,
      [schema, name, owner, toJsonb(table), groups, everybody, bytes, ...spelt],
    )
    .catch((cause: unknown) => {
      if (codeOf(cause) !== '23503') throw cause;
      throw new TapwellError('forbidden', `The user ${owner} has been removed.`, { cause });
    });
  await grantReaders(client, table);
  return rows[0]!;
}

/** Removes the entry of a table that has been dropped, and the schema with the user's last table. */
export async function deleteUserEntry(client: pg.ClientBase, { schema, name }: TableName) {
  await lockSchema(client, schema);
  await client.query('DELETE FROM tapwell.user_tables WHERE schema_name = $1 AND table_name = $2', [
    schema,
    name,
  ]);
  if (await isUserSchema(client, schema)) return;
  try {
    await client.query(sql`SAVEPOINT schema; DROP SCHEMA IF EXISTS ${identifier(schema)}`);
  } catch (error) {
    // The operator has put something of their own in it, so it becomes theirs.
    if (codeOf(error) !== '2BP01') throw error;
    await client.query('ROLLBACK TO schema');
  }
}

/** Grants every user's table anew, for a database whose roles are new. */
export async function grantUserTables(client: pg.ClientBase): Promise<void> {
  for (const { table, owner } of await listUserEntries(client)) {
    if (owner !== null && (await findRelation(client, relationOf(table))))
      await grantReaders(client, table);
  }
}

function grantReaders(client: pg.ClientBase, table: Table): Promise<void> {
  return grantColumns(client, relationOf(table), table.columns.map(dbNameOf), table.access);
}
