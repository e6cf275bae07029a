// Checks that a cone search gets the same answers and errors once it runs as a prepared statement.
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { inTransaction } from '../../src/db/pool.js';
import { createSkyIndex } from '../../src/db/sky-index.js';
import { publish } from '../../src/publish/in-place/publish.js';
import { restrictTables } from '../../src/publish/tables/restrict.js';
import { GEOMETRIES } from '../support/database.js';
import { eventually, startTestServer } from '../support/server.js';
import { addUsers, as } from '../support/users.js';

/** The stars lie on a spiral that covers the sky evenly. */
const STARS = `SELECT i AS id, (i * 137.507764 % 360)::float8 AS ra, asind(i / 15000.0 - 1) AS dec,
  i % 20 AS mag, nullif(repeat(E'a\\t\\\\é', i % 3), '') AS note FROM generate_series(1, 29999) AS i`;

const CENTRES = Array.from({ length: 12 }, (_, i) => `${20.5 + 27 * i}, ${9.3 * i - 50.25}`);
const EDGES = ['0.1, 5.5', '359.9, -7.5', '10, 89.9', '200, -90'];

describe.each(GEOMETRIES)('with %s geometry', (geometry) => {
  let server;
  let tables = 0;
  beforeAll(async () => {
    server = await startTestServer({ pgsphere: geometry === 'pgsphere', geometry });
    vi.spyOn(server.context.log, 'error').mockImplementation(() => {});
    await server.db.query('CREATE SCHEMA sky');
  });
  afterAll(() => server.close());

  async function republish(table) {
    await publish(server.db.pool, table);
    await server.context.queryContext.catalog.reload();
  }

  async function addStars() {
    const table = `sky.t${++tables}`;
    await server.db.query(`CREATE TABLE ${table} AS ${STARS}`);
    if (geometry === 'pgsphere') {
      await server.db.query(
        `CREATE INDEX ON ${table} USING gist (spoint(radians(ra), radians(dec)))`,
      );
    } else {
      const index = { schema: 'sky', table: `t${tables}`, ra: 'ra', dec: 'dec', rowCount: 30_000 };
      await inTransaction(server.db.pool, (client) => createSkyIndex(client, index));
    }
    await server.db.query(`ANALYZE ${table}`);
    await republish(table);
    return table;
  }

  const cone = (table, centre, { list = '*', radius = 1.5, more = '' } = {}) =>
    `SELECT ${list} FROM ${table} WHERE DISTANCE(ra, dec, ${centre}) < ${radius} ${more}`;

  async function lastWasPrepared() {
    const { rows } = await server.db.query(`SELECT query FROM pg_stat_activity
      WHERE datname = current_database() AND application_name = 'tapwell query'
      ORDER BY query_start DESC NULLS LAST LIMIT 1`);
    return /^SELECT .*\$1/s.test(rows[0].query);
  }

  async function repeat(table, options) {
    for (const centre of [...CENTRES, ...CENTRES]) await server.rows(cone(table, centre, options));
  }

  async function answerTo(query, parameters) {
    const response = await server.sync(query, { FORMAT: 'csv', ...parameters });
    const body = await response.text();
    // A VOTable also holds the query and the time.
    return [response.status, /<DATA>[^]*|"ERROR">[^<]*/.exec(body)?.[0] ?? body];
  }

  /** A new comment makes a query that the server has not seen before. */
  let comments = 0;
  async function expectSameBothWays(query, parameters) {
    const plain = await answerTo(`${query} -- ${comments++}`, parameters);
    expect(await lastWasPrepared()).toBe(false);
    expect(await answerTo(query, parameters)).toEqual(plain);
    return plain;
  }

  test('each format has the same rows in the same order, all over the sky', async () => {
    const table = await addStars();
    await repeat(table);
    for (const FORMAT of ['csv', 'votable/td', 'votable/b2']) {
      for (const centre of [...EDGES, ...CENTRES]) {
        await expectSameBothWays(cone(table, centre), { FORMAT });
      }
      expect(await lastWasPrepared()).toBe(true);
    }
  });

  test('MAXREC cuts the same rows, and says so', async () => {
    const table = await addStars();
    const parameters = { MAXREC: 2, FORMAT: 'votable/td' };
    for (const centre of [...CENTRES, ...CENTRES]) {
      const [, body] = await expectSameBothWays(cone(table, centre), parameters);
      expect(body).toContain('OVERFLOW');
    }
  });

  test('an error in a row is the same, and the next cone works', async () => {
    const table = await addStars();
    const options = { list: '1 / (id - 15000)' };
    await repeat(table, options);
    // Star 15000 lies on the equator, at this right ascension.
    const [status, body] = await expectSameBothWays(cone(table, '176.46, 0.1', options));
    expect([status, body]).toEqual([400, expect.stringMatching(/division by zero/i)]);
    await expectSameBothWays(cone(table, CENTRES[3], options));
    expect(await lastWasPrepared()).toBe(true);
  });

  test('large results keep to COPY', async () => {
    await repeat(await addStars(), { list: 'id', radius: 25 });
    expect(await lastWasPrepared()).toBe(false);
  });

  test('a plan that needs the centre to skip partitions is not shared', async () => {
    const stars = await addStars();
    await server.db
      .query(`CREATE TABLE sky.parts (LIKE ${stars} INCLUDING INDEXES) PARTITION BY RANGE (dec);
      CREATE TABLE sky.south PARTITION OF sky.parts FOR VALUES FROM (-90) TO (0);
      CREATE TABLE sky.north PARTITION OF sky.parts DEFAULT;
      INSERT INTO sky.parts TABLE ${stars}; ANALYZE sky.parts`);
    await republish('sky.parts');
    await repeat('sky.parts');
    expect(await lastWasPrepared()).toBe(false);
  });

  test.each([
    ['DISTANCE(ra, dec, @)', true],
    ['CONTAINS(POINT(ra, dec), MOC(6, CIRCLE(@, 1)))', false],
    ['INTERSECTS(MOC(6, POINT(ra, dec)), MOC(6, CIRCLE(@, 1)))', false],
    ['AREA(CIRCLE(@, 1))', false],
  ])('%s is prepared only if that adds no call for each row', async (list, isPrepared) => {
    const table = await addStars();
    for (const centre of [...CENTRES, ...CENTRES]) {
      await server.rows(cone(table, centre, { list: list.replace('@', centre) }));
    }
    expect(await lastWasPrepared()).toBe(isPrepared);
  });

  test('a join is planned for each centre, since some cones hold far more rows', async () => {
    const table = await addStars();
    for (const other of [table, await addStars()]) {
      await repeat(table, { more: `AND id IN (SELECT id FROM ${other} WHERE mag < 10)` });
      expect(await lastWasPrepared()).toBe(false);
    }
  });

  test('a cancelled cone fails, also while its plans are being compared', async () => {
    const table = await addStars();
    const cancel = `SELECT pg_cancel_backend(pid), query FROM pg_stat_activity
      WHERE datname = current_database() AND application_name = 'tapwell query'
        AND wait_event = 'relation'`;
    const statements = [];
    // These show that the results are small, but are too few for a comparison.
    for (const centre of CENTRES.slice(0, 5)) await server.rows(cone(table, centre));
    for (const centre of CENTRES) {
      await inTransaction(server.db.pool, async (client) => {
        await client.query(`LOCK ${table}`);
        const response = server.sync(cone(table, centre));
        const { query } = await eventually(async () => (await server.db.query(cancel)).rows[0]);
        statements.push(query.split(' ')[0]);
        expect((await response).status).toBe(504);
      });
    }
    expect(statements).toContain('EXPLAIN');
  });

  test('new rows are found, and a changed column is refused until it is published', async () => {
    const table = await addStars();
    const options = { list: 'mag', more: 'AND id < 0' };
    const query = cone(table, CENTRES[0], options);
    await repeat(table, options);
    await server.db.query(`INSERT INTO ${table} VALUES (-1, ${CENTRES[0]}, 7)`);
    expect(await server.rows(query)).toEqual([[7]]);
    expect(await lastWasPrepared()).toBe(true);

    await server.db.query(`ALTER TABLE ${table} ALTER mag TYPE float8 USING mag + 0.5`);
    await expect(server.rows(query)).rejects.toThrow('catalog-outdated');
    await republish(table);
    await repeat(table, options);
    expect(await server.rows(query)).toEqual([[7.5]]);
    expect(await lastWasPrepared()).toBe(true);
  });

  test('a column that was dropped and added again is refused', async () => {
    const table = await addStars();
    await repeat(table);
    await server.db.query(`ALTER TABLE ${table} DROP note, ADD note text DEFAULT 'secret'`);
    await expect(server.rows(cone(table, CENTRES[0]))).rejects.toThrow('catalog-outdated');
  });

  test('statements that the connection has lost are prepared again', async () => {
    const table = await addStars();
    await repeat(table);
    await server.context.queryContext.pools.primary.query('DEALLOCATE ALL');
    await expectSameBothWays(cone(table, CENTRES[0]));
    await expectSameBothWays(cone(table, CENTRES[1]));
    expect(await lastWasPrepared()).toBe(true);
  });

  test('a table that becomes restricted is served only to its group', async () => {
    const table = await addStars();
    const query = cone(table, CENTRES[0]);
    await repeat(table);
    const [, rows] = await answerTo(query);
    await addUsers(server, { ada: ['team'], bob: [] });
    await restrictTables(server.db.pool, table, ['team']);
    await server.context.queryContext.catalog.reload();
    for (const [init, status] of [
      [as('ada'), 200],
      [as('bob'), 400],
      [undefined, 400],
    ]) {
      for (const centre of [...CENTRES, ...CENTRES]) {
        const response = await server.sync(cone(table, centre), {}, init);
        expect([response.status, (await response.text()).includes('<DATA>')]).toEqual([
          status,
          status === 200,
        ]);
      }
    }
    expect(await (await server.sync(query, { FORMAT: 'csv' }, as('ada'))).text()).toBe(rows);
    expect(await lastWasPrepared()).toBe(true);
  });
});
