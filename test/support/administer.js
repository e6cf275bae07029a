// Acts as the superuser of the tests' PostgreSQL servers.
import { randomBytes } from 'node:crypto';
import pg from 'pg';

/** Runs statements, and returns the result of the last. */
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

/** Creates a database with a new name, as a copy of `template` if there is one. */
export async function addDatabase(server, { pgsphere, template }) {
  const name = `test_${randomBytes(6).toString('hex')}`;
  await administer(server, `CREATE DATABASE ${name} TEMPLATE ${template ?? 'DEFAULT'}`);
  const url = Object.assign(new URL(server), { pathname: `/${name}` }).href;
  if (pgsphere && template === undefined) {
    await administer(url, 'CREATE EXTENSION pg_sphere');
    await administer(url, 'CREATE EXTENSION q3c').catch(() => {});
  }
  return { name, url };
}
