/** Brings Tapwell's own schema up to date: first the numbered migrations, then the SQL functions. */
import { readdir } from 'node:fs/promises';
import type pg from 'pg';
import { TapwellError } from '../base/errors.js';
import { packagePath } from '../base/package.js';
import type { Queryable } from './pool.js';
import { findRelation } from './relations.js';
import { applyFunctions } from './sql-functions.js';

/** Returns the number of this release's last migration. */
export async function schemaVersion(): Promise<number> {
  return Math.max(...(await readdir(packagePath('migrations'))).map((name) => parseInt(name) || 0));
}

/** Returns the last migration that a database has had, or undefined if Tapwell has never used it. */
export async function findSchemaVersion(database: Queryable): Promise<number | undefined> {
  if ((await findRelation(database, ['tapwell', 'migrations'])) === undefined) return undefined;
  const { rows } = await database.query<{ version: number }>(
    'SELECT max(version)::int AS version FROM tapwell.migrations',
  );
  return rows[0]!.version;
}

export async function refuseNewerSchema(found: number): Promise<void> {
  const latest = await schemaVersion();
  if (found <= latest) return;
  throw new TapwellError(
    'bad-setting',
    `The database has Tapwell's schema version ${found}, and this release knows up to ${latest}.`,
    { hint: 'Upgrade Tapwell; nothing was changed.' },
  );
}

/** The caller's transaction holds the set-up lock, so all pending migrations apply or none. */
export async function migrate(client: pg.ClientBase): Promise<void> {
  const latest = await schemaVersion();
  if ((await findSchemaVersion(client)) !== latest) await migrateTo(client, latest);
  await applyFunctions(client);
}

/** Applies the numbered migrations up to `version`, and not the functions. */
export async function migrateTo(client: pg.ClientBase, version: number): Promise<void> {
  const folder = packagePath('migrations').replaceAll('\\', '/');
  const { rowCount: hasSchema } = await client.query(
    `SELECT FROM pg_namespace WHERE nspname = 'tapwell'`,
  );
  const { default: Postgrator } = await import('postgrator');
  const postgrator = new Postgrator({
    driver: 'pg',
    migrationPattern: `${folder.replaceAll(/[*?()[\]{}]/g, '\\$&')}/*.sql`,
    schemaTable: 'tapwell.migrations',
    newline: 'LF',
    // That statement needs the right to create a schema even where there is one.
    execQuery: (statement) =>
      hasSchema && statement.startsWith('CREATE SCHEMA IF NOT EXISTS')
        ? Promise.resolve({ rows: [] })
        : client.query(statement),
  });
  const found = await postgrator.getDatabaseVersion();
  await refuseNewerSchema(found);
  if (found < version) await postgrator.migrate(String(version));
}
