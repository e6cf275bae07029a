// Tests imports that run at the same time as queries and other imports.
import { text } from 'node:stream/consumers';
import { to as copyTo } from 'pg-copy-streams';
import { expect, test } from 'vitest';
import { failure } from '../../formats/read/text/support.js';
import { db, everything, load, select, until, useImports } from './support.js';

useImports();

const someoneWaits = async () =>
  (
    await select(
      `SELECT FROM pg_stat_activity WHERE wait_event = 'relation' AND datname = current_database()`,
    )
  ).length > 0;

test.each([
  ['replace', 'n,ra,dec\n2,01:00:00,00:00:00\n', '2\t15\n'],
  ['append', 'n,ra,dec\n2.5,01:00:00,00:00:00\n', '1\t30\n2.5\t15\n'],
])('a COPY that waited for the swap of %s sees every row', async (mode, csv, expected) => {
  await load(mode, 'n,ra,dec\n1,02:00:00,00:00:00\n');
  const reader = await db.pool.connect();
  let copied;
  const beforeCommit = () => {
    copied = text(reader.query(copyTo(`COPY (SELECT n, ra_deg FROM cat.${mode}) TO STDOUT`)));
    return until(someoneWaits);
  };
  await load(mode, csv, { mode, beforeCommit });
  expect(await copied.finally(() => reader.release())).toBe(expected);
});

test('behind a long query a replace waits, lets others pass, and can be stopped', async () => {
  await load('busy', 'n\n1\n');
  const long = await db.pool.connect();
  await long.query('BEGIN; SELECT * FROM cat.busy');
  const before = await everything();
  const stop = new AbortController();
  const onWaiting = (act) => (progress) => progress.step === 'waiting' && act();
  const stopped = load('busy', 'n\n2\n', {
    mode: 'replace',
    signal: stop.signal,
    onProgress: onWaiting(() => stop.abort()),
  });
  expect(await failure(stopped)).toMatch(/^aborted/);
  expect(await everything()).toEqual(before);

  let waits = 0;
  const replaced = load('busy', 'n\n3\n', {
    mode: 'replace',
    onProgress: onWaiting(() => waits++),
  });
  await until(async () => {
    expect(await select('SELECT n FROM cat.busy')).toEqual([[1]]);
    return waits >= 2;
  });
  await long.query('COMMIT').finally(() => long.release());
  await replaced;
  expect(await select('SELECT n FROM cat.busy')).toEqual([[3]]);
});

test('imports of one table take turns', async () => {
  const outcomes = await Promise.all([1, 2].map((n) => failure(load('once', `n\n${n}\n`))));
  expect(outcomes.map((outcome) => outcome.slice(0, 8)).sort()).toEqual(['conflict', 'no error']);

  const results = await Promise.all(
    [1, 2.5, 3].map((n) => load('sum', `n\n${n}\n`, { mode: 'append' })),
  );
  expect(await select('SELECT sum(n) FROM cat.sum')).toEqual([[6.5]]);
  expect(results.map(({ table }) => table.rowCount).sort()).toEqual([1, 2, 3]);
});

test('imports into one new schema all succeed', async () => {
  await Promise.all(['a', 'b', 'c'].map((name) => load(name, 'n\n1\n', { schema: 'fresh' })));
  expect(await select('SELECT count(*)::int FROM fresh.a, fresh.b, fresh.c')).toEqual([[1]]);
});
