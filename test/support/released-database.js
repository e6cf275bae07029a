// Builds a database as release 0.1.0 left it, for tests of upgrades. Nothing here calls src/.
import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import pg from 'pg';
import Postgrator from 'postgrator';
import { administer, createEmptyDatabase } from './database.js';

const RELEASED_SCHEMA_VERSION = '6';
const pathOf = (relative) => fileURLToPath(new URL(relative, import.meta.url));

/** The id of a PENDING job whose query is `SELECT name FROM old.stars ORDER BY id`. */
export const RELEASED_JOB = '08c7c89562392021b2eeedb34bb58f6e';

/**
 * Returns `{url, queryRole, query, drop}` for a database with the released migrations, a query role,
 * TAP_SCHEMA, the job above, and the imported table `old.stars` (id, name, ra, dec, mag; three rows;
 * a sky index). `query` runs SQL as the owner. Pass the result to `startTestServer({ db })`, or its
 * `url` to `openDatabase`, to upgrade it.
 */
export async function createReleasedDatabase(options) {
  const { url, drop } = await createEmptyDatabase(options);
  const queryRole = `tapwell_query_${randomBytes(4).toString('hex')}`;
  const password = randomBytes(24).toString('hex');
  const client = new pg.Client({ connectionString: url });
  await client.connect();
  try {
    await new Postgrator({
      driver: 'pg',
      migrationPattern: `${pathOf('../../migrations').replaceAll('\\', '/')}/*.sql`,
      schemaTable: 'tapwell.migrations',
      newline: 'LF',
      execQuery: (statement) => client.query(statement),
    }).migrate(RELEASED_SCHEMA_VERSION);
    await client.query(readFileSync(pathOf('fixtures/released.sql'), 'utf8'));
    await client.query(`
      UPDATE tapwell.jobs SET creation_time = now(), destruction = now() + '7 days';
      CREATE ROLE ${queryRole} LOGIN NOINHERIT PASSWORD '${password}';
      ALTER ROLE ${queryRole} SET default_transaction_read_only = on;
      GRANT ${queryRole} TO CURRENT_USER;
      UPDATE tapwell.installation SET query_role = '${queryRole}', query_password = '${password}';
      GRANT CONNECT, TEMPORARY ON DATABASE ${client.database} TO ${queryRole};
      GRANT USAGE ON SCHEMA tapwell, old TO ${queryRole}`);
    const { rows } = await client.query('SELECT definition FROM tapwell.published');
    for (const { schema, name, dbSchema, dbName, columns } of rows.map((row) => row.definition)) {
      const names = columns.map((column) => `"${column.name}"`);
      await client.query(
        `GRANT SELECT (${names}) ON ${dbSchema ?? schema}.${dbName ?? name} TO ${queryRole}`,
      );
    }
  } finally {
    await client.end();
  }
  return { url, queryRole, query: (text, values) => administer(url, { text, values }), drop };
}
