// Tests publishing in place when Tapwell's user owns none of the data and is no superuser.
import { randomBytes } from 'node:crypto';
import { afterAll, beforeAll, expect, inject, test } from 'vitest';
import { openDatabase } from '../../../src/db/open-database.js';
import { publish, unpublish } from '../../../src/publish/in-place/publish.js';
import { administer, createEmptyDatabase } from '../../support/database.js';

const [user, reader] = ['user', 'reader'].map(
  (role) => `${role}_${randomBytes(4).toString('hex')}`,
);
let empty, database, readerUrl;
const asOwner = (statements) => administer(empty.url, statements);

beforeAll(async () => {
  empty = await createEmptyDatabase();
  const urlOf = (username) => Object.assign(new URL(empty.url), { username, password: 'pw' }).href;
  await asOwner(`
    CREATE ROLE ${user} LOGIN PASSWORD 'pw'; CREATE ROLE ${reader} LOGIN PASSWORD 'pw';
    GRANT CREATE ON DATABASE ${new URL(empty.url).pathname.slice(1)} TO ${user};
    CREATE SCHEMA shut; CREATE TABLE shut.a (x int); CREATE TABLE shut.b (x int);
    CREATE SCHEMA seen; CREATE TABLE seen.t AS SELECT 1 AS x, 2 AS secret;
    GRANT USAGE ON SCHEMA seen TO ${user}; GRANT SELECT ON seen.t TO ${user};
    CREATE SCHEMA open; CREATE TABLE open.t (x int, secret int);
    ALTER TABLE open.t ENABLE ROW LEVEL SECURITY;
    GRANT USAGE ON SCHEMA open TO PUBLIC; GRANT SELECT ON open.t TO PUBLIC`);
  readerUrl = urlOf(reader);
  database = await openDatabase({ databaseUrl: urlOf(user), queryDatabaseUrl: readerUrl });
});
afterAll(async () => {
  await database?.close();
  await empty.drop();
  await administer(inject('databaseUrl'), `DROP ROLE ${user}, ${reader}`);
});

const hide = { columns: [['secret', { hidden: true }]] };
const statementsIn = ({ message }) =>
  [...message.matchAll(/Have its owner run: (.*)/g)].map(([, sql]) => sql);

test('every table that the user cannot reach is named, with statements that mend it', async () => {
  const statements = statementsIn(await publish(database.pool, 'shut').catch((error) => error));
  expect(statements).toHaveLength(2);
  await asOwner(statements.join(''));
  await publish(database.pool, 'shut');
  expect((await administer(readerUrl, 'SELECT x FROM shut.a')).rows).toEqual([]);
  await unpublish(database.pool, 'shut');
  await expect(administer(readerUrl, 'SELECT x FROM shut.a')).rejects.toThrow(/permission denied/);
});

test('a GRANT that PostgreSQL only warns about is an error, and the owner can make it instead', async () => {
  const error = await publish(database.pool, 'seen.t', hide).catch((error) => error);
  expect(error.message).toMatch(/may not pass on access to "seen"."t"/);
  await asOwner(statementsIn(error)[0]);
  expect((await publish(database.pool, 'seen.t', hide)).warnings).toEqual([]);
  expect((await administer(readerUrl, 'SELECT x FROM seen.t')).rows).toEqual([{ x: 1 }]);
  await expect(administer(readerUrl, 'SELECT secret FROM seen.t')).rejects.toThrow(
    /permission denied/,
  );
});

test('row security, and a grant that bares a hidden column, are pointed out', async () => {
  const { warnings } = await publish(database.pool, 'open', hide);
  expect(warnings).toEqual([
    expect.stringMatching(/row security/),
    expect.stringMatching(/another grant/),
  ]);
});

test('a TAP_SCHEMA that cannot be read is not passed over', async () => {
  await asOwner('CREATE SCHEMA tap_schema; CREATE TABLE tap_schema.tables (table_name text)');
  await expect(publish(database.pool, 'open')).rejects.toThrow(
    /may not read "tap_schema"."tables"/,
  );
});

test('owning the schema tapwell is enough, without CREATE on the database', async () => {
  const other = await createEmptyDatabase();
  const urlOf = (username) => Object.assign(new URL(other.url), { username, password: 'pw' }).href;
  try {
    await administer(other.url, `CREATE SCHEMA tapwell AUTHORIZATION ${user}`);
    const opened = await openDatabase({
      databaseUrl: urlOf(user),
      queryDatabaseUrl: urlOf(reader),
    });
    const { rowCount } = await opened.pool
      .query('SELECT FROM tapwell.migrations')
      .finally(opened.close);
    expect(rowCount).toBeGreaterThan(1);
  } finally {
    await other.drop();
  }
});
