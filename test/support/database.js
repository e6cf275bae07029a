// Creates and drops a fresh database for a test file.

import { inject } from 'vitest';
import { openDatabase } from '../../src/db/open-database.js';
import { addDatabase, administer } from './administer.js';

/** The geometry translations that this run can test. */
export const GEOMETRIES = inject('pgsphereUrl') ? ['portable', 'pgsphere'] : ['portable'];

export { administer };

/** Creates an empty database. `pgsphere` installs pgSphere, and q3c if it is available. */
export async function createEmptyDatabase({ pgsphere = false, template } = {}) {
  const server = inject(pgsphere ? 'pgsphereUrl' : 'databaseUrl');
  const { name, url } = await addDatabase(server, { pgsphere, template });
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

/** Creates a database that is set up for Tapwell. Copying a migrated one saves most of the time. */
export async function createDatabase(options) {
  const template = inject(options?.pgsphere ? 'pgsphereTemplate' : 'template');
  const empty = await createEmptyDatabase({ ...options, template });
  await administer(empty.url, 'UPDATE tapwell.installation SET id = DEFAULT');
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
