// Creates and drops a fresh database for a test file.
import { randomBytes } from 'node:crypto';
import pg from 'pg';
import { inject } from 'vitest';
import { openDatabase } from '../../src/db/open-database.js';

/** The geometry translations that this run can test. */
export const GEOMETRIES = inject('pgsphereUrl') ? ['portable', 'pgsphere'] : ['portable'];

/** Runs statements as the superuser of a server. */
export async function administer(url, ...statements) {
  const client = new pg.Client({ connectionString: url });
  await client.connect();
  try {
    let result;
    for (const statement of statements) result = await client.query(statement);
    return result;
  } finally {
    await client.end();
  }
}

/** Creates an empty database. `pgsphere` installs pgSphere, and q3c if it is available. */
export async function createEmptyDatabase({ pgsphere = false } = {}) {
  const server = inject(pgsphere ? 'pgsphereUrl' : 'databaseUrl');
  const name = `test_${randomBytes(6).toString('hex')}`;
  await administer(server, `CREATE DATABASE ${name}`);
  const url = Object.assign(new URL(server), { pathname: `/${name}` }).href;
  if (pgsphere) {
    await administer(url, 'CREATE EXTENSION pg_sphere');
    await administer(url, 'CREATE EXTENSION q3c').catch(() => {});
  }
  return {
    url,
    async drop() {
      const list = (query) =>
        administer(url, query).then(
          ({ rows }) => rows,
          () => [],
        );
      const roles = [
        ...(await list(
          'SELECT query_role AS name FROM tapwell.installation WHERE query_password IS NOT NULL',
        )),
        ...(await list(
          'SELECT rolname AS name FROM pg_roles WHERE starts_with(rolname, (SELECT tapwell.role_prefix()))',
        )),
      ];
      await administer(server, `DROP DATABASE ${name} WITH (FORCE)`);
      if (roles.length === 0) return;
      await administer(server, `DROP ROLE IF EXISTS ${roles.map((role) => role.name).join(', ')}`);
    },
  };
}

/** Creates a database and applies Tapwell's migrations. */
export async function createDatabase(options) {
  const empty = await createEmptyDatabase(options);
  const { pool, close } = await openDatabase({ databaseUrl: empty.url }).catch(async (error) => {
    await empty.drop();
    throw error;
  });
  return {
    url: empty.url,
    pool,
    query: (text, values) => pool.query(text, values),
    async drop() {
      await close();
      await empty.drop();
    },
  };
}
