// Compares the rows of prepared statements with those that PostgreSQL's own COPY writes.
import fc from 'fast-check';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { copySelect } from '../../src/db/copy-out.js';
import { explainPrepared, preparedRows } from '../../src/db/prepared-rows.js';
import { outcomeOf } from '../support/both-ways.js';
import { createDatabase } from '../support/database.js';

let db, client;
beforeAll(async () => {
  db = await createDatabase();
  client = await db.pool.connect();
});
afterAll(() => (client.release(), db.drop()));

const reading = (format) => ({ format, maxRowBytes: Infinity, probes: [] });
const prepared = (select, values = [], format = 'text') =>
  outcomeOf(preparedRows(client, { select, values }, reading(format)));
const copied = (select, format = 'text') => outcomeOf(copySelect(client, select, reading(format)));

test.each(['text', 'binary'])('awkward values come as COPY writes them in %s', async (format) => {
  const unit = fc.constantFrom(...'\b\f\n\r\t\v\\N.\x01\x7f "\',é𝛼');
  const strings = fc.sample(fc.option(fc.string({ unit })), { seed: 1, numRuns: 500 });
  await client.query(`CREATE TABLE ${format}s AS SELECT * FROM unnest($1::text[]) AS s`, [strings]);
  const others = `ARRAY[s, NULL], convert_to(s, 'UTF8'), length(s) / 3::real, s > 'N', 'today'::date`;
  for (const list of ['s', `s, ${others}, s`]) {
    const select = `SELECT ${list} FROM ${format}s`;
    const expected = await copied(select, format);
    expect(expected.rows).toHaveLength(500);
    expect(await prepared(select, [], format)).toEqual(expected);
  }
});

test('rows come whole, whatever their size against the chunks of the socket', async () => {
  const selectTo = (last) => `SELECT i, repeat(E'\\t', CASE WHEN i % 5000 = 0 THEN 1e6::int END)
    FROM generate_series(1, ${last}::int) AS i`;
  const { rows } = await prepared(selectTo('$1'), ['12000']);
  expect(rows).toHaveLength(12000);
  expect(rows.join('') === (await copied(selectTo(12000))).rows.join('')).toBe(true);
});

test('a statement that failed, or was skipped after a failure, works the next time', async () => {
  const select = 'SELECT x FROM later WHERE x = 6 / $1';
  expect(await prepared(select, ['2'])).toMatchObject({ code: '42P01' });
  await client.query('CREATE TABLE later AS SELECT 3 AS x');
  expect(await prepared(select, ['0'])).toEqual({ code: '22012', message: 'division by zero' });
  expect(await prepared(select, ['2'])).toEqual({ rows: ['3\n'] });
});

test('a connection keeps a bounded number of statements, and plans each once', async () => {
  for (let i = 0; i < 200; i++) {
    const select = `SELECT ${i} + $1`;
    for (const x of [1, 2])
      expect(await prepared(select, [`${x}`])).toEqual({ rows: [`${i + x}\n`] });
  }
  const { rows } = await client.query(
    'SELECT count(*)::int, sum(custom_plans)::int AS custom FROM pg_prepared_statements',
  );
  expect(rows[0].count).toBeLessThanOrEqual(48);
  expect(rows[0].custom).toBe(0);
});

test('the settings for planning end with the statement', async () => {
  await prepared('SELECT 1');
  await explainPrepared(client, { select: 'SELECT 1 + $1', values: ['1'] });
  await expect(explainPrepared(client, { select: 'SELECT x', values: [] })).rejects.toThrow('"x"');
  const { rows } = await client.query(
    `SELECT current_setting('plan_cache_mode') AS mode, current_setting('enable_bitmapscan') AS bitmaps`,
  );
  expect(rows).toEqual([{ mode: 'auto', bitmaps: 'on' }]);
  expect(await prepared('SELECT 1')).toEqual({ rows: ['1\n'] });
});
