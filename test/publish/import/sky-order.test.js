// Checks that an import can store its rows in the order of the sky index, and loses nothing by it.
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import pg from 'pg';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { importTable } from '../../../src/publish/import/import.js';
import { choosesSkyOrder } from '../../../src/publish/import/sky-order.js';
import { startTestServer } from '../../support/server.js';

const CSV = `id,ra,dec,name
1,350,40.2,"a,b"
2,,,none
3,10,-30,é
4,-20,40.1,
5,5,40.3,"two
lines"
`;
/** Rows 5, 4 and 1 share a zone, in which RA -20 counts as 340. */
const SKY_ORDER = [3, 5, 4, 1, 2];

let server;
beforeAll(async () => (server = await startTestServer()));
afterAll(() => server.close());

const storedIds = async (table, client = server.db) =>
  (await client.query(`SELECT id FROM ${table} ORDER BY ctid`)).rows.map(({ id }) => Number(id));

test('the rows are sorted by zone and right ascension, and keep their values', async () => {
  await server.import('s.plain', CSV);
  await server.import('s.sorted', CSV, { skyOrder: true, primaryKey: ['id'] });
  expect(await storedIds('s.plain')).toEqual([1, 2, 3, 4, 5]);
  expect(await storedIds('s.sorted')).toEqual(SKY_ORDER);
  const all = (table) => server.rows(`SELECT * FROM ${table} ORDER BY id`);
  expect(await all('s.sorted')).toEqual(await all('s.plain'));
  const cone = 'SELECT id FROM s.sorted WHERE DISTANCE(ra, dec, 340, 40) < 1';
  expect(await server.rows(cone)).toEqual([[4]]);
});

test('a query that began before a replacement still sees the sorted rows', async () => {
  await server.import('s.replaced', 'id,ra,dec\n9,1,1\n');
  const early = new pg.Client(server.db.url);
  await early.connect();
  onTestFinished(() => early.end());
  await early.query('BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1');
  await server.import('s.replaced', CSV, { mode: 'replace', skyOrder: true });
  expect(await storedIds('s.replaced', early)).toEqual(SKY_ORDER);
});

test('asking for it in vain gets a warning', async () => {
  const files = [join(server.dataDir, 'more.csv')];
  const warningsOf = async (name, content) => {
    await writeFile(files[0], content);
    const options = { files, table: { schema: 's', name }, mode: 'append', skyOrder: true };
    return (await importTable(server.db.pool, options)).warnings.join();
  };
  expect(await warningsOf('nowhere', 'id\n1\n')).toContain('the table has no position');
  expect(await warningsOf('twice', CSV)).not.toContain('--sky-order');
  expect(await warningsOf('twice', CSV)).toContain('an append leaves the rows where they are');
  expect(await storedIds('s.twice')).toEqual([...SKY_ORDER, 1, 2, 3, 4, 5]);
});

test.each([
  [2_000_000, undefined, false],
  [2_000_001, undefined, true],
  [2_000_001, false, false],
])('%d rows with the option %s are sorted: %s', (rowCount, skyOrder, expected) => {
  const [table, remarks] = [
    { position: {}, rowCount },
    { notes: [], warnings: [] },
  ];
  expect(choosesSkyOrder(table, false, { skyOrder }, remarks)).toBe(expected);
  expect(remarks.notes).toHaveLength(Number(expected));
});
