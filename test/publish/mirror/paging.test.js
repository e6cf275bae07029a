// Tests that a mirror copies every row, whatever the table's keys and the service's limits.
import { describe, expect, test } from 'vitest';
import { isPage, useMirror } from './support.js';

const world = useMirror();
const largestPage = () => Math.max(...world.mock.log.filter(isPage).map(({ sent }) => sent));

describe('a first copy', () => {
  test('finds a unique column, pages by it, and fetches each row once', async () => {
    const table = await world.stars(230);
    const progress = [];
    const onProgress = (rows, total) => progress.push([rows, total]);
    const result = await world.mirror(table, { pageSize: 50, onProgress });
    await world.expectSame(table);
    expect(result).toMatchObject({ rows: 230, fetched: 230, updated: false });
    expect(result.table).toMatchObject({ origin: 'mirror', rowCount: 230 });
    expect(world.notes).toContain('Paging by id.');
    expect([world.mock.rowsSent(), largestPage()]).toEqual([230, 50]);
    expect(progress).toContainEqual([100, 230]);
    expect(await world.leftovers()).toEqual([]);
  });

  test.each([
    ['64-bit numbers', '9007199254740993 + i'],
    ['negative numbers', '-i'],
    ['floats', `CASE i WHEN 1 THEN 'Infinity' ELSE 1e-30::float8 * i / 3 END`],
    ['text with quotes and backslashes', `'O''Neil\\' || i || ' Å'`],
    ['NULLs and repeats', 'nullif(i % 4, 0)'],
    ['one value', '7'],
    ['timestamps a microsecond apart', `timestamp '2024-01-01' + i * interval '1 us'`],
  ])('pages by a key of %s', async (_, key) => {
    const table = await world.create(`SELECT ${key} AS seen, i FROM generate_series(1, 60) AS i`);
    const profile = key.startsWith('timestamp') ? {} : { profile: undefined };
    await world.mirror(table, { key: ['seen'], pageSize: 9, ...profile });
    await world.expectSame(table);
    expect(largestPage()).toBeLessThanOrEqual(9);
  });

  test('does not mind a collation that ignores case and sorts digits as numbers', async () => {
    await world.mock.query(`CREATE COLLATION loose
      (provider = icu, locale = 'und-u-ks-level1-kn-true', deterministic = false)`);
    const table = await world.create(`
      SELECT (letter || i % 12) COLLATE loose AS name, i
      FROM generate_series(1, 24) AS i, unnest('{a,A,á,B}'::text[]) AS letter`);
    await world.mirror(table, { key: ['name'], pageSize: 5 });
    await world.expectSame(table);
    await world.mock.query(`DELETE FROM ${table} WHERE i = 3 AND name COLLATE "C" = 'A3'`);
    await world.mirror(table, { pageSize: 50 });
    await world.expectSame(table);
  });

  test('copies a table without a key, identical rows included', async () => {
    const table = await world.create('SELECT i % 3 AS a, i % 5 AS b FROM generate_series(1, 90) i');
    await world.mirror(table, { pageSize: 4 });
    await world.expectSame(table);
    expect(world.notes).toContain('No unique key was found. Paging by b.');
  });

  test('copies an empty table, and one of flags alone', async () => {
    for (const select of ['SELECT 1 AS id WHERE false', 'SELECT true AS a UNION SELECT NULL']) {
      const table = await world.create(select);
      await world.mirror(table);
      await world.expectSame(table);
    }
  });

  test("learns the service's limit on rows", async () => {
    const table = await world.stars(100);
    world.mock.cap = 17;
    await world.mirror(table, { retries: 0 });
    await world.expectSame(table);
    expect(world.notes).toContain('The service gives at most 17 rows at once.');
    expect((await world.mirror(table)).fetched).toBe(0);
  });

  test('fails if more identical rows exist than the service will give', async () => {
    const table = await world.create('SELECT 1 AS a FROM generate_series(1, 30)');
    world.mock.cap = 10;
    await expect(world.mirror(table, { retries: 1 })).rejects.toThrow(/counts 30 .* sent 10/);
  });

  test('copies a column that the service can neither sort nor aggregate', async () => {
    const table = await world.create(`
      SELECT to_json(i) AS doc, i AS id, i * 2 AS twice FROM generate_series(1, 20) AS i`);
    await world.mirror(table, { pageSize: 7 });
    expect((await world.db.query(`SELECT doc FROM ${table} WHERE id = 9`)).rows).toEqual([
      { doc: '9' },
    ]);
    expect((await world.mirror(table)).fetched).toBe(0);
  });

  test('takes a subset, and another name', async () => {
    const table = await world.stars(40);
    const where = 'id < 5 OR id > 36 -- the two ends';
    await world.mirror(table, { where, pageSize: 3, as: { schema: 'near', name: 'Ends' } });
    const { rows } = await world.db.query(
      'SELECT array_agg(id ORDER BY id) AS ids FROM near."Ends"',
    );
    expect(rows[0].ids).toEqual([1, 2, 3, 4, 37, 38, 39, 40]);
  });

  test("follows a profile's key, indexes, timestamps and format", async () => {
    const table = await world.stars(30);
    const own = { key: ['NAME'], indexes: ['version', 'absent'], timestamps: ['seen'] };
    const profile = { format: 'json', tables: { [table.split('.')[1]]: own } };
    const { columns } = (await world.mirror(table, { profile, pageSize: 8 })).table;
    await world.expectSame(table);
    expect(columns.filter((c) => c.indexed).map((c) => c.name)).toEqual(['name', 'version']);
    expect(columns.at(-1)).toMatchObject({ name: 'seen', xtype: 'timestamp' });
    const queries = world.mock.log.filter(({ adql }) => adql);
    expect(queries.every(({ form }) => form.get('FORMAT') === 'json')).toBe(true);
  });

  test('marks text as Unicode once a row needs it, and from then on', async () => {
    const table = await world.create(
      `SELECT i AS id, 'x' || i AS name FROM generate_series(1, 9) i`,
    );
    const datatype = async () =>
      (await world.mirror(table, { pageSize: 4 })).table.columns[1].datatype;
    expect(await datatype()).toBe('char');
    await world.mock.query(`INSERT INTO ${table} VALUES (0, 'α Cen')`);
    expect(await datatype()).toBe('unicodeChar');
    await world.mock.query(`INSERT INTO ${table} VALUES (10, 'plain')`);
    expect(await datatype()).toBe('unicodeChar');
  });
});

describe('bad arguments', () => {
  test.each([
    [{ key: ['nmae'] }, /no column `nmae`.*Did you mean `name`/],
    [{ key: ['variable'] }, /not a number, a string or a timestamp/],
    [{ where: 'nonsense > 1' }, /status 400: column "nonsense" does not exist/],
    [{ table: 'far.absent' }, /status 400: relation "far.absent" does not exist/],
    [{ as: { schema: 'TAP_SCHEMA' } }, /reserved/],
  ])('%j', async (options, message) => {
    const before = await world.leftovers();
    await expect(world.mirror(await world.stars(3), options)).rejects.toThrow(message);
    expect(await world.leftovers()).toEqual(before);
  });
});
