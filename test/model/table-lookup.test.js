// Tests how names in queries, URLs and commands find their table.
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { savePublished } from '../../src/db/catalog/store.js';
import { findTable, selectTables } from '../../src/model/table-lookup.js';
import { labelOf, requireTable } from '../../src/model/table-names.js';
import { startTestServer } from '../support/server.js';

const tables = [
  ['sky', 'Stars'],
  ['sky', 'stars'],
  ['SKY', 'gas'],
  ['a.b', 'c.d'],
].map(([schema, name]) => ({ schema, name, columns: [] }));

test.each([
  ['sky.Stars', 'sky.Stars'],
  ['SKY.stars', 'sky.stars'],
  ['sky.GAS', 'SKY.gas'],
  ['gas', 'SKY.gas'],
  ['"a.b"."c.d"', 'a.b.c.d'],
  ['A.B.C.D', 'a.b.c.d'],
])('the URL name %s finds %s', (text, label) => {
  expect(labelOf(requireTable({ tables }, text))).toBe(label);
});

test('a name that fits two tables equally well finds neither', () => {
  expect(findTable(tables, { schema: 'sky', name: 'STARS' })).toBeUndefined();
  expect(() => requireTable({ tables }, 'sky.STARS')).toThrow(/one of sky.Stars, sky.stars/);
  expect(selectTables(tables, { schema: 'Sky' })).toEqual([]);
  expect(selectTables(tables, { schema: 'sky' })).toHaveLength(2);
});

describe('a server', () => {
  let server;
  beforeAll(async () => (server = await startTestServer({ tapPlusPaths: ['/plus'] })));
  afterAll(() => server.close());

  async function tapPlus(QUERY) {
    const parameters = { REQUEST: 'doQuery', LANG: 'ADQL', FORMAT: 'csv', QUERY };
    return (await (await server.post(`${server.url}/plus/sync`, parameters)).text()).split(/\s+/);
  }

  test.each([
    'SELECT column_name FROM TAP_SCHEMA.columns WHERE column_index = 6',
    'SELECT columns.column_name FROM columns WHERE column_index = 6',
    'SELECT TAP_SCHEMA.columns.column_name FROM COLUMNS WHERE column_index = 6',
    'WITH columns AS (SELECT * FROM columns WHERE column_index = 6) SELECT column_name FROM columns',
  ])('answers in the spelling of TAP+: %s', async (query) => {
    expect((await tapPlus(query)).filter(Boolean).sort()).toEqual([
      'column_name',
      'size',
      'table_index',
    ]);
  });

  test('reloads its catalogue for a new table, but not for a mistyped name', async () => {
    const reload = vi.spyOn(server.context.queryContext.catalog, 'reload');
    await expect(server.rows('SELECT x FROM public.fresh')).rejects.toThrow(/^400/);
    expect(reload).not.toHaveBeenCalled();

    // Without its trigger, the catalogue sends no notification.
    await server.db.query(`CREATE TABLE public.fresh AS SELECT 1 AS x;
      ALTER TABLE tapwell.published DISABLE TRIGGER announce`);
    const columns = [{ name: 'x', datatype: 'int' }];
    await savePublished(server.db.pool, { schema: 'public', name: 'fresh', columns });
    expect(await server.rows('SELECT x FROM public.fresh')).toEqual([[1]]);
  });
});
