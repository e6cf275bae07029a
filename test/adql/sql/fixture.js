// Provides small tables, the catalogue that describes them, and a way to run ADQL on them.
import { readFileSync } from 'node:fs';
import pg from 'pg';
import { expect } from 'vitest';
import { check } from '../../../src/adql/check/check.js';
import { createLanguage } from '../../../src/adql/language.js';
import { toSql } from '../../../src/adql/sql/statement.js';
import { parse } from '../../../src/adql/syntax/parse.js';
import { identifier } from '../../../src/base/sql.js';
import { storageOf, storageSql } from '../../../src/model/field.js';
import { dbNameOf, relationOf } from '../../../src/model/table.js';
import { checkTemplate } from '../../support/both-ways.js';
import { createDatabase } from '../../support/database.js';

const text = (name, more) => ({ name, datatype: 'char', arraysize: '*', ...more });
const time = (name, more) => text(name, { xtype: 'timestamp', ...more });
const of = (datatype) => (name, more) => ({ name, datatype, ...more });
const [short, int, long, float, double] = ['short', 'int', 'long', 'float', 'double'].map(of);

const RA = { unit: 'deg', ucd: 'pos.eq.ra;meta.main', description: 'Right ascension' };
const ICRS = { coosys: { system: 'ICRS' } };

const CASES = readFileSync(new URL('../../cases/t.csv', import.meta.url), 'utf8')
  .trim()
  .split(/\r?\n/)
  .slice(1)
  .map((line) => line.split(',').map((cell) => cell || null));

/** `sqlTypes` gives the type in CREATE TABLE where `dbType` is not enough for that. */
const TABLES = [
  {
    schema: 'cases',
    name: 't',
    columns: [
      long('id', { ucd: 'meta.id', indexed: true, primary: true }),
      double('ra', { ...RA, ...ICRS }),
      double('dec', { unit: 'deg', ucd: 'pos.eq.dec;meta.main', ...ICRS }),
      double('mag', { unit: 'mag', ucd: 'phot.mag' }),
      text('name', { datatype: 'unicodeChar' }),
    ],
    rows: CASES,
  },
  {
    schema: 'lab',
    name: 'numbers',
    columns: [
      int('k'),
      short('s', { nullValue: '-1' }),
      int('i'),
      long('l'),
      float('f'),
      double('d'),
    ],
    rows: [
      [1, 32767, 2147483647, '9223372036854775807', 10.1, 2.675],
      [2, -32768, -2147483648, '-9007199254740993', 121.6, -2.5],
      [3, 7, 2, 1250, 'NaN', 'NaN'],
      [4, 12, 3, -1250, 3e38, 'Infinity'],
      [5, null, null, null, null, null],
    ],
  },
  {
    schema: 'lab',
    name: 'events',
    columns: [
      int('k'),
      time('at', { timesys: { timescale: 'UTC', refposition: 'TOPOCENTER' } }),
      { name: 'ok', datatype: 'boolean' },
      text('level', { arraysize: '2' }),
      text('file'),
    ],
    rows: [
      [1, '2021-04-16 01:00:00', true, 'L1', 'a_b%c'],
      [2, '2023-12-19 00:00:00', false, 'L2', 'aXb\\c'],
      [3, '2025-01-15 00:00:15.3', null, 'L2', '2020-01-01T02:00:00+02:00'],
    ],
  },
  {
    schema: 'lab',
    name: 'motions',
    columns: [
      double('pmra', { unit: 'mas/yr' }),
      double('pmdec', { unit: 'mas/yr' }),
      double('way', { unit: 'km' }),
      int('duration', { unit: 's' }),
    ],
    rows: [[3000, 4000, 90, 3600]],
  },
  {
    schema: 'lab',
    name: 'arrays',
    columns: [
      float('flux', { arraysize: '*', unit: 'Jy' }),
      int('grid', { arraysize: '3x2' }),
      text('words', { arraysize: '4x*' }),
      { name: 'z', datatype: 'doubleComplex' },
      float('pos', { arraysize: '2', xtype: 'point', unit: 'deg' }),
      text('tags', { dbType: 'text[]' }),
    ],
    rows: [['{1.5,2.5,3.5}', '{{1,2,3},{4,5,6}}', '{ab,cd}', '{1,-2}', '{10.5,-20}', '{a,"b, c"}']],
  },
  {
    schema: 'lab',
    name: 'Odd Names',
    dbSchema: 'cases',
    dbName: 'odd',
    columns: [
      int('V-Mag', { dbName: 'c1' }),
      int('b', { dbName: 'c2' }),
      int('B', { dbName: 'c3' }),
      int('say "hi"'),
      int('count_all'),
    ],
    rows: [[1, 2, 3, 4, 5]],
  },
  {
    schema: 'lab',
    name: 'stored',
    columns: [
      double('n', { dbType: 'numeric' }),
      text('u', { dbType: 'uuid' }),
      time('day', { dbType: 'date' }),
      time('tz', { dbType: 'timestamptz' }),
      text('code', { dbType: 'bpchar' }),
      text('v', { dbType: 'varchar' }),
      text('mood', { dbType: 'enum' }),
      text('j', { dbType: 'json' }),
      text('clock', { dbType: 'time' }),
      double('ns', { arraysize: '*', dbType: 'numeric[]' }),
    ],
    sqlTypes: { code: 'char(4)', mood: 'lab.mood' },
    rows: [
      [
        10.1,
        '0000000a-0000-0000-0000-000000000001',
        '2020-01-01',
        '2020-01-01 02:00+02',
        'ab',
        'x',
        'sad',
        '{"a":1}',
        '01:02:03',
        '{1.5}',
      ],
      [
        '0.1234567890123456789',
        '0000000a-0000-0000-0000-000000000002',
        '2020-01-02',
        '2020-01-02 00:00Z',
        'abcd',
        'y',
        'glad',
        '[]',
        '12:00:00',
        '{}',
      ],
    ],
  },
  ...Object.entries({
    a: [int('k'), [1, 2]],
    b: [long('k'), [2, 3]],
    c: [short('K'), [3, 4, 2]],
    words: [text('k'), ['1']],
  }).map(([name, [key, keys]]) => ({
    schema: 'lab',
    name,
    columns: [key, text(`in_${name}`)],
    rows: keys.map((k) => [k, `${name}${k}`]),
  })),
  { schema: 'cases', name: 'words', columns: [text('k')], rows: [] },
];

export const catalog = { tables: TABLES };

const defaultLanguage = createLanguage();

export function compile(adql, { language = defaultLanguage, uploads, limit, maxDepth } = {}) {
  checkTemplate(adql, {
    catalog,
    language,
    geometry: 'portable',
    limit,
    uploads,
    syntax: { maxDepth },
  });
  const checked = check(parse(adql, { maxDepth }), adql, { catalog, language, uploads });
  return { checked, fields: checked.fields, sql: toSql(checked, { geometry: 'portable', limit }) };
}

/** The error that a query is refused with. */
export function refusal(adql, options) {
  try {
    compile(adql, options);
  } catch (error) {
    return error;
  }
  throw new Error(`Accepted: ${adql}`);
}

export async function createFixture() {
  const db = await createDatabase();
  const client = new pg.Client({ connectionString: db.url, options: '-c TimeZone=UTC -c jit=off' });
  await client.connect();
  await client.query(
    `CREATE SCHEMA cases; CREATE SCHEMA lab; CREATE TYPE lab.mood AS ENUM ('sad', 'glad')`,
  );
  for (const table of TABLES) await load(client, table);
  await client.query('SET default_transaction_read_only = on');
  const { rows: types } = await client.query('SELECT oid, typname FROM pg_type');
  const typeNames = new Map(
    types.map(({ oid, typname }) => [oid, typname.replace(/^_(.*)/, '$1[]')]),
  );

  return {
    db,
    client,
    /** The rows of a query, having checked that each column has the type that its field promises. */
    async rows(adql, options) {
      const { sql, fields } = compile(adql, options);
      const asText = { getTypeParser: () => (value) => value };
      const result = await client.query({ text: sql, rowMode: 'array', types: asText });
      expect(result.fields.map(({ dataTypeID }) => typeNames.get(dataTypeID))).toEqual(
        fields.map(storageSql),
      );
      return result.rows.map((row) => row.map((cell, i) => decode(cell, fields[i])));
    },
    async drop() {
      await client.end();
      await db.drop();
    },
  };
}

async function load(client, { rows, sqlTypes, ...table }) {
  const name = identifier(...relationOf(table));
  const columns = table.columns.map(
    (column) =>
      `${identifier(dbNameOf(column))} ${sqlTypes?.[column.name] ?? column.dbType ?? storageSql(column)}`,
  );
  await client.query(`CREATE TABLE ${name} (${columns})`);
  for (const row of rows) {
    await client.query(`INSERT INTO ${name} VALUES (${row.map((_, i) => `$${i + 1}`)})`, row);
  }
}

/** Arrays, NaN, infinities and integers of over 15 digits stay as PostgreSQL's text. */
function decode(cell, field) {
  const { type, array } = storageOf(field);
  if (cell === null || array || type === 'text') return cell;
  if (type === 'bool') return cell === 't';
  if (type === 'timestamp') return cell.replace(' ', 'T');
  const number = Number(cell) + 0;
  return (type === 'int8' ? Math.abs(number) < 1e15 : Number.isFinite(number)) ? number : cell;
}
