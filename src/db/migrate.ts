/** Brings Tapwell's own schema up to date: first the numbered migrations, then the SQL functions. */
import { readdir } from 'node:fs/promises';
import type pg from 'pg';
import Postgrator from 'postgrator';
import { TapwellError } from '../base/errors.js';
import { packagePath } from '../base/package.js';
import { applyFunctions } from './sql-functions.js';

/** Returns the number of this release's last migration. */
export async function schemaVersion(): Promise<number> {
  return Math.max(...(await readdir(packagePath('migrations'))).map((name) => parseInt(name) || 0));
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
  const folder = packagePath('migrations').replaceAll('\\', '/');
  const { rowCount: hasSchema } = await client.query(
    `SELECT FROM pg_namespace WHERE nspname = 'tapwell'`,
  );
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
  if (found < (await schemaVersion())) await postgrator.migrate();
  await applyFunctions(client);
}
