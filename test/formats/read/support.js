// Helps reader tests: reads a file as an upload does, and returns what PostgreSQL then holds.
import { mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import pg from 'pg';
import { from as copyFrom } from 'pg-copy-streams';
import { afterAll, beforeAll, expect, inject } from 'vitest';
import { openTable } from '../../../src/formats/open-table.js';
import { storageOf } from '../../../src/model/field.js';

export const fixture = (name) => readFile(new URL(`../fixtures/${name}`, import.meta.url));

/** Sets up a reader with its own folder and connection. Call it at the top of a test file. */
export function useReader() {
  const client = new pg.Client({ connectionString: inject('databaseUrl') });
  const reader = { folder: undefined, read, load };
  beforeAll(async () => {
    reader.folder = await mkdtemp(join(tmpdir(), 'tapwell-read-'));
    await client.connect();
  });
  afterAll(async () => {
    await client.end();
    await rm(reader.folder, { recursive: true });
  });

  /** Reads a file's content or a `{ folder }`, and returns the table with its chunks as `copied`. */
  async function read(content, options = {}) {
    const path = content.folder ?? join(reader.folder, 'input');
    if (!content.folder) await writeFile(path, content);
    const table = await openTable({ path, name: 'input' }, options);
    try {
      const copied = [];
      for await (const chunk of table.chunks()) copied.push(chunk);
      return { ...table, copied };
    } finally {
      await table.close();
    }
  }

  /**
   * Also loads the rows, and returns their values as `columns`. Longs and timestamps are strings.
   */
  async function load(content, options) {
    const table = await read(content, options);
    const types = table.fields.map(storageOf).map(({ type, array }) => type + (array ? '[]' : ''));
    await client.query(`DROP TABLE IF EXISTS pg_temp.t;
      CREATE TEMP TABLE t (${types.map((type, i) => `c${i} ${type}`)}, row serial)`);
    await pipeline(
      table.copied.map(({ bytes }) => bytes),
      client.query(copyFrom(`COPY t (${types.map((_, i) => `c${i}`)}) FROM STDIN`)),
    );
    const selected = types.map((type, i) => `c${i}::${type.replace('timestamp', 'text')}`);
    const { rows } = await client.query({
      text: `SELECT ${selected} FROM t ORDER BY row`,
      rowMode: 'array',
    });
    const entries = table.fields.map(({ name }, i) => [name, rows.map((row) => row[i])]);
    const field = (name) => table.fields.find((candidate) => candidate.name === name);
    return { ...table, columns: Object.fromEntries(entries), field };
  }
  return reader;
}

/** Returns a matcher for a TapwellError with this code and message. */
export function refusal(code, message) {
  return { name: 'TapwellError', code, message: expect.stringMatching(message) };
}

export function votable(fields, data, { before = '', after = '' } = {}) {
  const table = `<TABLE>${fields}<DATA>${data}</DATA></TABLE>`;
  return `<VOTABLE version="1.4"><RESOURCE>${before}${table}${after}</RESOURCE></VOTABLE>`;
}

export function tabledata(rows) {
  const markup = rows.map((row) => `<TR>${row.map((cell) => `<TD>${cell}</TD>`).join('')}</TR>`);
  return `<TABLEDATA>${markup.join('\n')}</TABLEDATA>`;
}

/** These are the values in fixtures/types.vot. */
export const TYPES = {
  flag: [true, false],
  byte: [254, 0],
  short: [-32768, null],
  int: [2147483647, -1],
  long: ['9007199254740993', '-9223372036854775807'],
  float: [0.1, -Infinity],
  ra: [359.99999999999994, 5e-324],
  text: ['a\\b <"c">', '\\N'],
  code: ['ab', 'abcd'],
  unicode: ['Ångström', '星'],
  time: ['2024-02-29 23:59:59.123456', '1999-12-31 00:00:00'],
  point: [
    [10.5, -20.25],
    [0, 90],
  ],
  complex: [
    [1, -2],
    [0, 0],
  ],
  matrix: [
    [
      [1, 2],
      [3, 4],
      [5, 6],
    ],
    [
      [6, 5],
      [4, 3],
      [2, 1],
    ],
  ],
  pairs: [
    [
      [1, 2],
      [3, 4],
    ],
    [[5, 6]],
  ],
  bits: [
    [true, false, true],
    [...Array(8).fill(false), true],
  ],
};

export const RA_FIELD = {
  name: 'ra',
  datatype: 'double',
  unit: 'deg',
  ucd: 'pos.eq.ra',
  utype: 't:ra',
  description: 'Right ascension & more',
  coosys: { system: 'ICRS', epoch: 'J2016.0' },
};

/** Returns the Parquet file that DuckDB writes for a query. */
export async function duckdbParquet(folder, query, options = '') {
  const { DuckDBInstance } = await import('@duckdb/node-api');
  const instance = await DuckDBInstance.create(':memory:', { threads: '1' });
  const connection = await instance.connect();
  const path = join(folder, 'duckdb.parquet');
  await connection.run(`COPY (${query}) TO '${path}' (FORMAT parquet${options && ', '}${options})`);
  connection.closeSync();
  instance.closeSync();
  return readFile(path);
}
