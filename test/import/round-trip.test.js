import { afterAll, beforeAll, expect, test } from 'vitest';
import { startTestServer } from '../support/server.js';

const metadata = [
  { name: 'id', datatype: 'long' },
  { name: 'V-Mag, "raw"', datatype: 'double' },
  { name: 'ok', datatype: 'boolean' },
  { name: 'seen', datatype: 'char', arraysize: '*', xtype: 'timestamp' },
  { name: 'note', datatype: 'unicodeChar', arraysize: '*' },
];
const data = [
  ['-9223372036854775808', 1e21, true, '2024-02-29T23:59:59.000001', 'α, "β"\tC:\\new\r\nline'],
  [1, 0.1, false, '1999-12-31T00:00:00', '#1'],
  [2, '-Infinity', null, null, 'NA'],
  ['9007199254740993', null, true, null, null],
];

let server;
beforeAll(async () => {
  server = await startTestServer();
  await server.import('own.original', JSON.stringify({ metadata, data }));
});
afterAll(() => server?.close());

const fetchAs = async (table, format) =>
  (await server.sync(`SELECT * FROM own.${table} ORDER BY id`, { FORMAT: format })).text();

test.each(['csv', 'tsv', 'ecsv', 'json'])(
  'our own %s reads back as the same table',
  async (format) => {
    await server.import(`own.${format}`, await fetchAs('original', format));
    const original = await fetchAs('original', 'json');
    expect(original).toContain('[9007199254740993,null,true,null,null]');
    expect(await fetchAs(format, 'json')).toBe(original);
  },
);
