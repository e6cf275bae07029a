// Runs the examples of the manual's ADQL pages on the demo's stars, with the declarations shown there.
import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { parse as parseYaml } from 'yaml';
import { translate } from '../../../src/adql/translate.js';
import { createDatabase } from '../../support/database.js';

const read = (path) => readFileSync(new URL(`../../../${path}`, import.meta.url), 'utf8');
const blocks = (language, page = 'adql') =>
  [...read(`docs/reference/${page}.md`).matchAll(/^```(\w+)\n([^]*?)\n```$/gm)]
    .filter((block) => block[1] === language)
    .map((block) => block[2]);

const columns = [
  { name: 'hip', datatype: 'int' },
  ...['ra', 'dec'].map((name) => ({ name, datatype: 'double', unit: 'deg' })),
  ...['mag', 'bv'].map((name) => ({ name, datatype: 'double', unit: 'mag' })),
  { name: 'name', datatype: 'unicodeChar', arraysize: '*' },
];
const catalog = { tables: [{ schema: 'demo', name: 'stars', columns }] };
const options = { catalog, ...parseYaml(blocks('yaml')[0]) };

let db;
beforeAll(async () => {
  db = await createDatabase();
  await db.query(
    `CREATE SCHEMA demo;
     CREATE TABLE demo.stars (hip int4, ra float8, dec float8, mag float8, bv float8, name text)`,
  );
  const lines = read('seed/stars.csv').trim().split('\n').slice(1);
  await db.query(`INSERT INTO demo.stars SELECT * FROM unnest($1::demo.stars[])`, [
    lines.map((line) => `(${line})`),
  ]);
});
afterAll(() => db.drop());

test.each([...blocks('sql'), ...blocks('sql', 'archive-functions')])('%s', async (adql) => {
  const { rows } = await db.query(translate(adql, options).sql);
  expect(rows.length).toBeGreaterThan(0);
});

test('the error message is the one shown', () => {
  const [adql, message] = blocks('text')[0].split('\n\n');
  expect(() => translate(adql, options)).toThrow(message);
});
