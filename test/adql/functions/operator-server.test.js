// Tests operators' functions that have no translation or no result type, and their aggregates.
import { afterAll, beforeAll, expect, test } from 'vitest';
import { parse, translate } from '../../../src/index.js';
import { administer } from '../../support/database.js';
import { startOnTestDatabase } from '../../support/library.js';

const functions = [
  { signature: 'initcap(s VARCHAR) -> VARCHAR' },
  { signature: 'gcd(a BIGINT, b BIGINT)' },
  { signature: 'Twice(x REAL) -> REAL' },
  { signature: 'cosd(x REAL) -> DOUBLE PRECISION' },
  { signature: 'min_scale(x NUMERIC) -> INTEGER' },
  { signature: 'half(x DOUBLE PRECISION)', translation: '$1 / 2' },
  { signature: 'absent(x INTEGER)' },
  { signature: 'var_pop(x DOUBLE PRECISION) -> DOUBLE PRECISION', aggregate: true },
  { signature: 'bool_or(x BOOLEAN)', aggregate: true },
  {
    signature: 'median(x DOUBLE PRECISION) -> DOUBLE PRECISION',
    translation: 'percentile_cont(0.5) WITHIN GROUP (ORDER BY $1)',
    aggregate: true,
  },
];
const rows = [1, 1, 3, 10, 20].map((x, i) => ({ x: x + 0.5, band: i < 3 ? 'red' : 'blue' }));

let server;
beforeAll(async () => {
  server = await startOnTestDatabase({ functions, tables: { 'lab.t': rows } });
  await administer(server.db.url, 'CREATE FUNCTION public.twice(x real) RETURNS real RETURN 2 * x');
});
afterAll(() => server.close());

async function ask(query) {
  const body = new URLSearchParams({ LANG: 'ADQL', FORMAT: 'csv', QUERY: query });
  const text = await (await fetch(`${server.tapUrl}/sync`, { method: 'POST', body })).text();
  return text.startsWith('<') ? text : text.trim().split(/\r?\n/).slice(1).join(' ');
}

test.each([
  ['initcap(band), twice(x), min_scale(x) FROM lab.t WHERE x > 20', 'Blue,41,1'],
  ['gcd(12, 18), gcd(12, 18) + 1, half(x) FROM lab.t WHERE half(x) > 10', '6,7,10.25'],
  ['ROUND(cosd(60.0000001), 10) FROM lab.t WHERE x > 20', '0.4999999985'],
  ['median(x), bool_or(x > 20) FROM lab.t', '3.5,true'],
  ['band, median(x) FROM lab.t GROUP BY band ORDER BY median(x)', 'red,1.5 blue,15.5'],
  ['band FROM lab.t GROUP BY band HAVING median(x) > 2', 'blue'],
  ["var_pop(DISTINCT x) FROM lab.t WHERE band = 'red'", '1'],
  ['COUNT(*) FROM lab.t WHERE x > (SELECT median(x) FROM lab.t)', '2'],
])('SELECT %s', async (query, expected) => {
  expect(await ask(`SELECT ${query}`)).toBe(expected);
});

test.each([
  ['band, median(x) FROM lab.t', 'neither in GROUP BY'],
  ['x FROM lab.t WHERE median(x) > 1', 'WHERE cannot use the aggregate median'],
  ['MAX(median(x)) FROM lab.t', 'An aggregate cannot hold another'],
  ['median(DISTINCT x) FROM lab.t', 'median cannot take DISTINCT'],
  ['absent(1) FROM lab.t', 'function absent(integer) does not exist'],
])('SELECT %s is refused', async (query, message) => {
  expect(await ask(`SELECT ${query}`)).toContain(message);
});

test('the capabilities give every signature a result type', async () => {
  const text = await (await fetch(`${server.tapUrl}/capabilities`)).text();
  expect(text).toContain('gcd(a BIGINT, b BIGINT) -&gt; ANY');
});

test('`translate` and strict `parse` take the same declarations', () => {
  const columns = [{ name: 'n', datatype: 'long' }];
  const catalog = { tables: [{ schema: 's', name: 't', columns }] };
  const adql = 'SELECT gcd(MAX(n), 4) AS g, median(n) AS m FROM s.t';
  const { sql, fields } = translate(adql, { catalog, functions });
  expect(sql).toMatch(/gcd\(max\(.*percentile_cont/);
  expect(fields.map(({ datatype }) => datatype)).toEqual(['unicodeChar', 'double']);
  const strict = { strict: true, functions: functions.map(({ signature }) => signature) };
  expect(parse(adql, strict).kind).toBe('query');
});
