// Tests that PostgreSQL itself keeps restricted tables from the connections of other callers.
import { randomBytes } from 'node:crypto';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { openDatabase } from '../../src/db/open-database.js';
import { inTransaction } from '../../src/db/pool.js';
import { revokeCallerRoles } from '../../src/db/roles.js';
import { restrictTables } from '../../src/publish/tables/restrict.js';
import { administer, createEmptyDatabase, GEOMETRIES } from '../support/database.js';
import { startTestServer } from '../support/server.js';

const NOBODY = { groups: [] };
const ALICE = { user: 'alice', groups: ['team', 'other'] };
const BOB = { user: 'bob', groups: ['other'] };

// The two servers of a test run have different versions, which treat CREATEROLE differently.
describe.each(GEOMETRIES)('as a user with CREATEROLE, on the %s server', (geometry) => {
  const owner = `owner_${randomBytes(6).toString('hex')}`;
  let empty, database, server, pools;

  beforeAll(async () => {
    empty = await createEmptyDatabase({ pgsphere: geometry === 'pgsphere' });
    const url = Object.assign(new URL(empty.url), { username: owner, password: 'secret' });
    await administer(
      empty.url,
      `CREATE ROLE ${owner} LOGIN CREATEROLE PASSWORD 'secret'`,
      `ALTER DATABASE ${url.pathname.slice(1)} OWNER TO ${owner}`,
    );
    database = await openDatabase({ databaseUrl: url.href });
    const db = { ...database, query: (text) => database.pool.query(text) };
    server = await startTestServer({ db, limits: { queries: 2, workers: 1 } });
    ({ pools } = server.context.queryContext);
    await server.import('lab.plain', 'id\n1\n');
    await server.import('lab.secret', 'id,code\n1,x\n2,x\n');
    await restrictTables(database.pool, 'lab.secret', ['team']);
  });

  afterAll(async () => {
    await server.close();
    await database.close();
    await empty.drop();
    await administer(new URL('/postgres', empty.url).href, `DROP ROLE ${owner}`);
  });

  /** Runs any SQL on a caller's connection. Returns the last statement's rows, or the SQLSTATE. */
  async function run(caller, text) {
    const client = await pools.connect({ replica: false, caller });
    try {
      const result = await client.query({ text, rowMode: 'array' });
      return [result].flat().at(-1).rows.flat();
    } catch (error) {
      return error.code;
    } finally {
      client.release(/ROLE/.test(text));
    }
  }

  test('only a member reads the table or its statistics', async () => {
    const stats = `SELECT count(*)::int FROM pg_stats WHERE tablename = 'secret'`;
    expect(await run(ALICE, 'SELECT id FROM lab.secret ORDER BY 1')).toEqual([1, 2]);
    expect(await run(ALICE, stats)).toEqual([2]);
    for (const caller of [NOBODY, BOB]) {
      expect(await run(caller, 'SELECT id FROM lab.plain')).toEqual([1]);
      expect(await run(caller, 'SELECT count(*) FROM lab.secret')).toBe('42501');
      expect(await run(caller, stats)).toEqual([0]);
    }
  });

  test("no connection can take another's role, or see its statements", async () => {
    const [alice] = await run(ALICE, 'SELECT session_user /* marker */');
    const { rows } = await database.pool.query(`SELECT tapwell.role_of('group', 'team') AS name`);
    for (const caller of [NOBODY, BOB]) {
      for (const role of [alice, rows[0].name, owner]) {
        expect(await run(caller, `SET ROLE ${role}`)).toBe('42501');
      }
      expect(await run(caller, 'RESET ROLE; SELECT id FROM lab.secret')).toBe('42501');
      expect(
        await run(caller, `SELECT DISTINCT query FROM pg_stat_activity WHERE usename = '${alice}'`),
      ).toEqual(['<insufficient privilege>']);
    }
  });

  test('nothing readable in the schema tapwell names the table, or holds a secret', async () => {
    const readable = await run(
      BOB,
      `SELECT relname::text FROM pg_class WHERE relnamespace = 'tapwell'::regnamespace
         AND relkind IN ('r', 'v') AND has_any_column_privilege(oid, 'SELECT') ORDER BY 1`,
    );
    expect(readable).toEqual([
      'caller',
      ...['columns', 'key_columns', 'keys', 'schemas', 'tables'].map((name) => `tap_${name}`),
    ]);
    const names = `SELECT table_name FROM tapwell.tap_tables WHERE schema_name = 'lab' ORDER BY 1`;
    expect(await run(NOBODY, names)).toEqual(['lab.plain']);
    expect(await run(BOB, names)).toEqual(['lab.plain']);
    expect(await run(ALICE, names)).toEqual(['lab.plain', 'lab.secret']);
    // This would fail on the hidden row, and show its name, if it were evaluated first.
    const prying = `SELECT 1 FROM tapwell.tap_schemas, tapwell.tap_columns
      WHERE (CASE WHEN table_name LIKE '%secret' THEN table_name ELSE '0' END)::int = 1`;
    expect(await run(BOB, prying)).toEqual([]);
    expect(await run(BOB, `SELECT tapwell.role_of('group', 'team')`)).toBe('42501');
  });

  test('views can ask who the caller is', async () => {
    const select = `SELECT tapwell.caller_name(), tapwell.caller_in('{team,x}')`;
    expect(await run(ALICE, select)).toEqual(['alice', true]);
    expect(await run(BOB, select)).toEqual(['bob', false]);
    expect(await run(NOBODY, select)).toEqual([null, false]);
  });

  test('an open connection loses its rights with the membership', async () => {
    const carol = { user: 'carol', groups: ['team'] };
    const client = await pools.connect({ replica: false, caller: carol });
    const revoke = (groups) =>
      inTransaction(database.pool, (other) => revokeCallerRoles(other, 'carol', groups));
    try {
      await revoke(['team', 'more']);
      expect((await client.query('SELECT id FROM lab.secret')).rowCount).toBe(2);
      // An upload in progress keeps the role from being dropped.
      await client.query('BEGIN READ WRITE; CREATE TEMPORARY TABLE upload (id int)');
      await revoke([]);
      await client.query('ROLLBACK');
      await expect(client.query('SELECT id FROM lab.secret')).rejects.toThrow('permission denied');
    } finally {
      client.release();
    }
    await pools.distrust(carol);
    expect(await run(carol, 'SELECT count(*)::int FROM lab.secret')).toEqual([2]);
  });

  test('many users share a bounded number of connections', async () => {
    const clients = [];
    for (let n = 0; n < 7; n++) {
      const client = await pools.connect({ replica: false, caller: { ...BOB, user: `u${n}` } });
      clients.push(client);
      client.release();
    }
    const isOpen = ({ connection }) => connection.stream.writable;
    expect(clients.map(isOpen)).toEqual([false, false, false, true, true, true, true]);
  });

  test('a table that PUBLIC may read is not taken for restricted', async () => {
    await server.view('lab.shared', [{ name: 'id', datatype: 'int' }], 'SELECT 1 AS id');
    await database.pool.query('GRANT SELECT ON lab.shared TO PUBLIC');
    await expect(restrictTables(database.pool, 'lab.shared', ['team'])).rejects.toThrow(
      'REVOKE SELECT ON "lab"."shared" FROM PUBLIC;',
    );
  });

  test("with the operator's query role, callers' roles join it and can use a replica", async () => {
    const reader = `reader_${randomBytes(6).toString('hex')}`;
    const other = await createEmptyDatabase({ pgsphere: geometry === 'pgsphere' });
    const urlOf = (username) =>
      Object.assign(new URL(other.url), { username, password: 'secret' }).href;
    await administer(
      other.url,
      `CREATE ROLE ${reader} LOGIN PASSWORD 'secret'`,
      `ALTER ROLE ${reader} SET statement_timeout = '77s'`,
      `ALTER DATABASE ${new URL(other.url).pathname.slice(1)} OWNER TO ${owner}`,
    );
    const settings = {
      queryDatabaseUrl: urlOf(reader),
      replicaUrls: [
        Object.assign(new URL(urlOf(owner)), { search: 'application_name=replica' }).href,
      ],
    };
    const db = await openDatabase({ databaseUrl: urlOf(owner), ...settings });
    const second = await startTestServer({ db, ...settings });
    try {
      await second.import('lab.secret', 'id\n1\n');
      const restrict = () => restrictTables(db.pool, 'lab.secret', ['team']);
      const { rows } = await db.pool.query('SHOW server_version_num');
      if (rows[0].server_version_num >= 160000) {
        const remedy = `GRANT ${reader} TO ${owner} WITH ADMIN OPTION;`;
        await expect(restrict()).rejects.toThrow(remedy);
        await administer(other.url, remedy);
      }
      await restrict();
      const client = await second.context.queryContext.pools.connect({
        replica: true,
        caller: ALICE,
      });
      const text = `SELECT id, current_setting('statement_timeout'), current_setting('application_name') FROM lab.secret`;
      const found = await client.query({ text, rowMode: 'array' }).finally(() => client.release());
      expect(found.rows).toEqual([[1, '77s', 'replica']]);
    } finally {
      await second.close();
      await db.close();
      await other.drop();
      await administer(empty.url, `DROP ROLE ${reader}`);
    }
  });

  test('without CREATEROLE, restricting is refused with the remedy', async () => {
    await administer(empty.url, `ALTER ROLE ${owner} NOCREATEROLE`);
    const again = await openDatabase({ databaseUrl: database.url });
    try {
      for (const { pool } of [again, database]) {
        await expect(restrictTables(pool, 'lab.plain', ['new'])).rejects.toThrow(
          `ALTER ROLE ${owner} CREATEROLE;`,
        );
      }
      expect(await run(NOBODY, 'SELECT id FROM lab.plain')).toEqual([1]);
    } finally {
      await again.close();
    }
  });
});
