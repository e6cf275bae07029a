// Tests loading rows with COPY and streaming them back out.
import { afterAll, beforeAll, expect, test } from 'vitest';
import { copySelect } from '../../src/db/copy-out.js';
import { copyInto, createTable, withDbNames } from '../../src/db/load.js';
import { inTransaction } from '../../src/db/pool.js';
import { streamRows } from '../../src/db/row-stream.js';
import { createDatabase } from '../support/database.js';

let db;
beforeAll(async () => void (db = await createDatabase()));
afterAll(() => db.drop());

async function rowsOf(client, select, format = 'text') {
  const rows = [];
  for await (const batch of copySelect(client, select, { format })) {
    for (let i = 0; i < batch.count; i++) {
      rows.push(Buffer.from(batch.bytes.subarray(batch.starts[i], batch.ends[i])));
    }
  }
  return rows;
}

test('rows come whole, whatever their size against the chunks of the socket', async () => {
  await inTransaction(db.pool, async (client) => {
    const sizes = 'CASE WHEN i % 5000 = 0 THEN 3000000 ELSE i % 300 END';
    const rows = await rowsOf(
      client,
      `SELECT i, repeat('x', ${sizes}) FROM generate_series(1, 20000) i`,
    );
    expect(rows).toHaveLength(20000);
    const expected = (i) => `${i}\t${'x'.repeat(i % 5000 ? i % 300 : 3000000)}\n`;
    expect(rows.findIndex((row, i) => String(row) !== expected(i + 1))).toBe(-1);
  });
});

test('binary rows come without the header and trailer', async () => {
  await inTransaction(db.pool, async (client) => {
    const rows = await rowsOf(client, 'VALUES (7::int2), (NULL)', 'binary');
    expect(rows.map((row) => row.toString('hex'))).toEqual(['0001000000020007', '0001ffffffff']);
    expect(await rowsOf(client, 'SELECT 1 WHERE false', 'binary')).toEqual([]);
  });
});

test('a failure in mid-COPY is thrown and leaves the connection usable', async () => {
  const client = await db.pool.connect();
  try {
    const failing = rowsOf(client, 'SELECT 1 / (50000 - i) FROM generate_series(1, 60000) i');
    await expect(failing).rejects.toMatchObject({ code: '22012' });
    expect((await rowsOf(client, 'SELECT 5')).map(String)).toEqual(['5\n']);
  } finally {
    client.release();
  }
});

test('a connection lost in mid-COPY is an error, not a short result', async () => {
  const client = await db.pool.connect();
  const select = `SELECT CASE WHEN i = 50000 THEN pg_terminate_backend(pg_backend_pid()) END
    FROM generate_series(1, 600000) i`;
  await expect(rowsOf(client, select)).rejects.toThrow(/terminat/);
  client.release(true);
});

test('rows that pass by unread are an error, not an empty result', async () => {
  await inTransaction(db.pool, async (client) => {
    const send = async () => {
      await client.query('SELECT');
      return client.query('COPY (SELECT generate_series(1, 3)) TO STDOUT');
    };
    const rows = streamRows(client, send, { format: 'text' }).next();
    await expect(rows).rejects.toThrow('COPY sent 3 rows, but 0 were read.');
  });
});

test.each(['SELECT', 'SELECT 1 / 0'])(
  'the rows are read even if the reply to an earlier %s has not ended',
  async (earlier) => {
    const client = await db.pool.connect();
    try {
      client.query(earlier).catch(() => {});
      const rows = await rowsOf(client, 'SELECT generate_series(1, 3)');
      expect(rows.map(String)).toEqual(['1\n', '2\n', '3\n']);
    } finally {
      client.release();
    }
  },
);

test('names that PostgreSQL would cut or refuse are stored under others', async () => {
  const names = ['a'.repeat(70) + '1', 'a'.repeat(70) + '2', 'xmin', 'column_1', 'V-"Mag"'];
  const columns = withDbNames(names.map((name) => ({ name, datatype: 'int' })));
  await inTransaction(db.pool, async (client) => {
    await createTable(client, ['pg_temp', 't'], columns);
    const chunks = [{ bytes: Buffer.from('1\t2\t3\t4\t5\n'), rows: 1 }];
    expect(await copyInto(client, ['pg_temp', 't'], columns, chunks)).toBe(1);
    const { rows } = await client.query('SELECT * FROM t');
    expect(rows).toEqual([{ column_1_: 1, column_2: 2, column_3: 3, column_1: 4, 'V-"Mag"': 5 }]);
  });
});

test.each([
  ['the reader', () => Promise.reject(new Error('bad row')), /bad row/],
  ['PostgreSQL', () => ({ bytes: Buffer.from('x\n'), rows: 1 }), /invalid input/],
])('a load that fails in %s is rolled back with that error', async (_, next, message) => {
  const columns = [{ name: 'n', datatype: 'int' }];
  async function* chunks() {
    yield { bytes: Buffer.from('1\n'), rows: 1 };
    yield await next();
    for (let i = 0; i < 200; i++) yield { bytes: Buffer.from('1\n'.repeat(30000)), rows: 30000 };
  }
  const load = inTransaction(db.pool, async (client) => {
    await createTable(client, ['public', 'failed'], columns);
    await copyInto(client, ['public', 'failed'], columns, chunks());
  });
  await expect(load).rejects.toThrow(message);
  expect((await db.query(`SELECT to_regclass('failed') AS t`)).rows).toEqual([{ t: null }]);
});
