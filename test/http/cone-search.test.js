// Tests Simple Cone Search over HTTP.
import { afterAll, beforeAll, expect, test } from 'vitest';
import { startTestServer, textOf } from '../support/server.js';

let server;
const search = (table, query) => textOf(`${server.url}/scs/${table}?${query}`);
const firstCells = (body) =>
  [...body.matchAll(/<TR><TD>(.*?)<\/TD>/g)].map(([, cell]) => cell).sort();

beforeAll(async () => {
  server = await startTestServer();
  await server.import('cases.t', ['test/cases/t.csv']);
  await server.import('cases.bare', 'ra,dec\n10.5,20\n');
});
afterAll(() => server.close());

test('a cone across RA 0 has the three columns that the standard asks for', async () => {
  const body = await search('cases.t', 'ra=0&dec=0&sr=0.2');
  expect(firstCells(body)).toEqual(['1', '2']);
  expect(body).toMatch(/<FIELD name="id" datatype="char" arraysize="\*" ucd="ID_MAIN"/);
  expect(body).toMatch(/<FIELD name="ra" datatype="double"[^>]* ucd="POS_EQ_RA_MAIN"/);
  expect(body).toMatch(/<FIELD name="dec" datatype="double"[^>]* ucd="POS_EQ_DEC_MAIN"/);
});

test('VERB chooses how many columns come', async () => {
  const fields = async (verb) =>
    (await search('cases.t', `RA=180&DEC=-30&SR=1e-7&VERB=${verb}`)).match(/<FIELD/g);
  expect((await Promise.all([0, 1, 3].map(fields))).map(({ length }) => length)).toEqual([3, 3, 5]);
});

test('a table without an identifier is identified by position', async () => {
  expect(firstCells(await search('cases.bare', 'RA=10.5&DEC=20&SR=1'))).toEqual(['10.5 20']);
});

test.each([
  ['cases.t', 'RA=0&DEC=91&SR=1', 'DEC must be'],
  ['cases.t', 'RA=0&DEC=0', 'SR is missing'],
  ['cases.t', 'RA=0,0,180))--&DEC=0&SR=1', 'RA must be'],
  ['TAP_SCHEMA.tables', 'RA=0&DEC=0&SR=1', 'no positions'],
])('%s?%s gives an INFO named Error', async (table, query, message) => {
  expect(await search(table, query)).toMatch(new RegExp(`name="Error" value="[^"]*${message}`));
});
