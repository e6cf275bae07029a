/** Reads facts about a database without changing it, whether or not Tapwell has set it up. */
import { entriesOf } from './catalog/store.js';
import { findSchemaVersion } from './migrate.js';
import type { Queryable } from './pool.js';
import { findRelation } from './relations.js';

export interface DatabaseStatus {
  /** The version of PostgreSQL, such as `17.12`. */
  readonly version: string;
  readonly user: string;
  readonly bytes: number;
  readonly servers: number;
  /** This is missing if Tapwell has never used the database. */
  readonly contents?: {
    readonly schemaVersion: number;
    readonly tables: number;
    readonly jobs: number;
    readonly userTables: { readonly count: number; readonly bytes: number };
  };
}

export async function readStatus(database: Queryable): Promise<DatabaseStatus> {
  const { rows } = await database.query<Pick<DatabaseStatus, 'version' | 'user' | 'bytes'>>(`
    SELECT split_part(current_setting('server_version'), ' ', 1) AS version, current_user AS user,
      pg_database_size(current_database())::float8 AS bytes`);
  const status = { ...rows[0]!, servers: await countServers(database) };
  const schemaVersion = await findSchemaVersion(database);
  if (schemaVersion === undefined) return status;
  const entries = await entriesOf(database);
  const counts = await database.query<{ tables: number; jobs: number }>(`
    SELECT (SELECT count(*)::int FROM ${entries} WHERE schema_name <> 'TAP_SCHEMA') AS tables,
      (SELECT count(*)::int FROM tapwell.jobs WHERE destruction > now()) AS jobs`);
  const userTables = await countUserTables(database);
  return { ...status, contents: { schemaVersion, ...counts.rows[0]!, userTables } };
}

async function countUserTables(database: Queryable) {
  if (!(await findRelation(database, ['tapwell', 'user_tables']))) return { count: 0, bytes: 0 };
  const { rows } = await database.query<{ count: number; bytes: number }>(
    'SELECT count(*)::int, coalesce(sum(bytes), 0)::float8 AS bytes FROM tapwell.user_tables',
  );
  return rows[0]!;
}

/** Counts the servers on any host, each of which keeps one connection for notifications. */
export async function countServers(database: Queryable): Promise<number> {
  const { rows } = await database.query(
    `SELECT FROM pg_stat_activity
     WHERE datname = current_database() AND application_name = 'tapwell listener'`,
  );
  return rows.length;
}
