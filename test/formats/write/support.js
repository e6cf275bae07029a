// Helps writer tests: sends values through real PostgreSQL and COPY into a writer.
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import pg from 'pg';
import { afterAll, beforeAll, inject } from 'vitest';
import { copySelect } from '../../../src/db/copy-out.js';
import { findOutputFormat } from '../../../src/formats/result-formats.js';
import { storageSql } from '../../../src/model/field.js';

export const TIMESTAMP = { datatype: 'char', arraysize: '*', xtype: 'timestamp' };

/**
 * Returns a field with its cells, which are PostgreSQL literals or null. `type` is like `int 2x*`.
 */
export function column(type, values, more = {}) {
  const [datatype, arraysize] = type.split(' ');
  return {
    name: 'x',
    ...(type === 'timestamp' ? TIMESTAMP : { datatype, arraysize }),
    ...more,
    values,
  };
}

function selectOf(columns) {
  const lists = columns.map(({ values }) => {
    const literals = values.map((value) =>
      value === null ? 'NULL' : pg.escapeLiteral(`${value}`),
    );
    return `ARRAY[${literals}]::text[]`;
  });
  const casts = columns.map((field, i) => `c${i}::${storageSql(field)}`);
  return `SELECT ${casts} FROM unnest(${lists}) AS t(${columns.map((_, i) => `c${i}`)})`;
}

/** Call once in a test file. The queries only read, so they need no database of their own. */
export function useWriter() {
  let pool;
  const writer = { spoolDirectory: undefined, chunks, bytes, text };
  beforeAll(async () => {
    pool = new pg.Pool({ connectionString: inject('databaseUrl'), options: '-c DateStyle=ISO' });
    // Leaving a COPY early closes its connection.
    pool.on('connect', (client) => client.on('error', () => {}));
    writer.spoolDirectory = await mkdtemp(join(tmpdir(), 'tapwell-write-'));
  });
  afterAll(async () => {
    await pool.end();
    await rm(writer.spoolDirectory, { recursive: true });
  });

  /** `select` replaces the columns' own values; other options go into the `Result`. */
  async function* chunks(name, columns, { select = selectOf(columns), overflow, ...more } = {}) {
    const format = typeof name === 'string' ? findOutputFormat(name) : name;
    const client = await pool.connect();
    try {
      yield* format.write({
        fields: columns,
        batches: copySelect(client, select, { format: format.copyFormat }),
        overflowed: () => overflow === true,
        infos: [],
        spoolDirectory: writer.spoolDirectory,
        maxSpoolBytes: 2 ** 30,
        ...more,
      });
    } finally {
      client.release(client.connection.stream.destroyed);
    }
  }

  async function bytes(...args) {
    const all = [];
    for await (const chunk of chunks(...args)) all.push(chunk);
    return Buffer.concat(all);
  }

  async function text(...args) {
    return (await bytes(...args)).toString();
  }

  return writer;
}

/** Selects `rows` integers from 1, and then fails with "division by zero". */
export function failingAfter(rows) {
  return { select: `SELECT i + 0 / (${rows + 1} - i) FROM generate_series(1, ${rows + 1}) i` };
}

export function unspaced(hex) {
  return hex.replace(/\s/g, '');
}
