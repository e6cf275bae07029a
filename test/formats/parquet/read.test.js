// Tests the Parquet reader on types, encodings, compression and damaged files.
import { parquetWriteBuffer } from 'hyparquet-writer';
import { expect, test } from 'vitest';
import { duckdbParquet, RA_FIELD, refusal, useReader } from '../read/support.js';

const reader = useReader();
const { load, read } = reader;
const parquet = (query, options) => duckdbParquet(reader.folder, query, options);

const CASES = [
  ['true', 'boolean', true],
  ['(-128)::TINYINT', 'short', -128],
  ['255::UTINYINT', 'unsignedByte', 255],
  ['65535::USMALLINT', 'int', 65535],
  ['4294967295::UINTEGER', 'long', '4294967295'],
  ['9007199254740993', 'long', '9007199254740993'],
  ['9223372036854775807::UBIGINT', 'long', '9223372036854775807'],
  ['18446744073709551615::UBIGINT', 'char', '18446744073709551615'],
  ['0.1::FLOAT', 'float', 0.1],
  ["'1e-45'::FLOAT", 'float', 1e-45],
  ["'-0'::DOUBLE", 'double', -0],
  ["'nan'::DOUBLE", 'double', NaN],
  ['(-12.34)::DECIMAL(6,2)', 'double', -12.34],
  ['(-0.001)::DECIMAL(30,3)', 'double', -0.001],
  ['9007199254740993::DECIMAL(30,0)', 'long', '9007199254740993'],
  ["'a\\b' || chr(9) || chr(10)", 'char', 'a\\b\t\n'],
  ["'星'", 'unicodeChar', '星'],
  ["''", 'char', ''],
  ["'abc'::BLOB", 'char', 'abc'],
  ["'\\xFF\\x00'::BLOB", 'char', 'ff00'],
  ["'123e4567-e89b-12d3-a456-426614174000'::UUID", 'char', '123e4567-e89b-12d3-a456-426614174000'],
  ["DATE '1600-02-29'", 'char', '1600-02-29 00:00:00'],
  ["TIME '12:00:10.5'", 'char', '12:00:10.5'],
  ["TIMESTAMP '1969-12-31 23:59:59.999999'", 'char', '1969-12-31 23:59:59.999999'],
  ["TIMESTAMP_MS '2024-01-01 00:00:00.12'", 'char', '2024-01-01 00:00:00.12'],
  ["TIMESTAMP_NS '2024-01-01 00:00:00.1234567'", 'char', '2024-01-01 00:00:00.123457'],
  ["TIMESTAMP 'infinity'", 'char', 'infinity'],
  ['[1, NULL, 3]', 'int', [1, null, 3]],
  ['[]::DOUBLE[]', 'double', []],
  ["['a\"', NULL, 'NULL']", 'char', ['a"', null, 'NULL']],
  ['[[1, 2], [], NULL, [NULL]]', 'char', '[[1,2],[],null,[null]]'],
];

test.each(['V1', 'V2'])('every type that DuckDB writes as %s, and its NULL', async (version) => {
  const cells = CASES.map(([value], i) => `CASE WHEN n <> 1 THEN ${value} END AS c${i}`);
  const table = await load(
    await parquet(`SELECT ${cells} FROM range(100) t(n)`, `PARQUET_VERSION ${version}`),
  );
  const found = table.fields.map(({ name, datatype }, i) => [
    CASES[i][0],
    datatype,
    table.columns[name].slice(0, 3),
  ]);
  expect(found).toEqual(
    CASES.map(([sql, datatype, value]) => [sql, datatype, [value, null, value]]),
  );
  expect(table.fields.at(-2).arraysize).toBe('4x*');
});

test.each([
  ['uncompressed', 'V1'],
  ['snappy', 'V2'],
  ['gzip', 'V1'],
  ['zstd', 'V2'],
  ['brotli', 'V1'],
  ['lz4_raw', 'V2'],
])('several row groups in %s, %s', async (codec, version) => {
  const query = `SELECT (n * n)::INT AS i, n / 7 AS x, 'w' || n % 300 AS few, 'w' || n AS many,
    n % 3 = 0 AS flag, range(n % 4)::INT[] AS list FROM range(5000) t(n)`;
  const options = `COMPRESSION ${codec}, PARQUET_VERSION ${version}, ROW_GROUP_SIZE 2048`;
  const each = (value) => Array.from({ length: 5000 }, (_, n) => value(n));
  expect((await load(await parquet(query, options))).columns).toEqual({
    i: each((n) => n * n),
    x: each((n) => n / 7),
    few: each((n) => `w${n % 300}`),
    many: each((n) => `w${n}`),
    flag: each((n) => n % 3 === 0),
    list: each((n) => [0, 1, 2].slice(0, n % 4)),
  });
});

test('pages of several MiB, with values longer than the window on them', async () => {
  const text = (n) => (n % 7 === 0 ? null : `${n}`.padEnd(n % 50 === 1 ? 70_000 : 9001, 'ab'));
  const words = Array.from({ length: 600 }, (_, n) => text(n));
  const columnData = [
    { name: 'a', data: words, type: 'STRING', encoding: 'PLAIN' },
    { name: 'b', data: words.toReversed(), type: 'STRING', encoding: 'PLAIN' },
  ];
  const layout = { pageSize: 2 ** 24, rowGroupSize: 300, statistics: false };
  const { columns } = await load(Buffer.from(parquetWriteBuffer({ columnData, ...layout })));
  expect(JSON.stringify(columns) === JSON.stringify({ a: words, b: words.toReversed() })).toBe(
    true,
  );
});

test('many pages of the second version, with shared prefixes', async () => {
  const words = Array.from({ length: 500 }, (_, n) => (n % 5 ? `star ${n}` : null));
  const flags = words.map((word) => word && word.length > 7);
  const columnData = [
    { name: 'words', data: words, type: 'STRING', encoding: 'DELTA_BYTE_ARRAY' },
    { name: 'flags', data: flags, type: 'BOOLEAN' },
  ];
  const bytes = Buffer.from(parquetWriteBuffer({ columnData, pageSize: 200 }));
  expect((await load(bytes)).columns).toEqual({ words, flags });
});

test('the members of a structure or map are columns', async () => {
  const table = await load(await parquet("SELECT {ra: 1, dec: [2]} AS pos, MAP {'k': 3} AS m"));
  expect(table.columns).toEqual({
    'pos.ra': [1],
    'pos.dec': [[2]],
    'm.key': [['k']],
    'm.value': [[3]],
  });
});

test('a table without rows keeps its columns', async () => {
  expect((await load(await parquet('SELECT 1 AS a WHERE false'))).columns).toEqual({ a: [] });
});

test('VOParquet gives meaning and shape', async () => {
  const xml = `<VOTABLE><RESOURCE><COOSYS ID="s" system="ICRS" epoch="J2016.0"/><TABLE>
    <FIELD name="ra" datatype="double" unit="deg" ucd="pos.eq.ra" utype="t:ra" ref="s">
      <DESCRIPTION>Right ascension &amp; more</DESCRIPTION></FIELD>
    <FIELD name="m" datatype="int" arraysize="2x2"/>
    </TABLE><INFO name="QUERY_STATUS" value="OVERFLOW"/></RESOURCE></VOTABLE>`;
  const metadata = `KV_METADATA {'IVOA.VOTable-Parquet.content': '${xml}'}`;
  const table = await load(await parquet('SELECT 1.5::DOUBLE AS ra, [1, 2, 3, 4] AS m', metadata));
  expect(table).toMatchObject({
    overflowed: true,
    columns: {
      m: [
        [
          [1, 2],
          [3, 4],
        ],
      ],
    },
  });
  expect(table.field('ra')).toEqual(RA_FIELD);

  const other = await load(await parquet('SELECT 1 AS a', metadata));
  expect(other).toMatchObject({
    columns: { a: [1] },
    notes: [expect.stringContaining('other columns')],
  });
});

test.each([
  ["SELECT 'a' || chr(0) AS s", /row 1, column "s": .* NUL/],
  ["SELECT DATE '20000-01-01' AS d", /column "d": .* outside the years 1 to 9999/],
])('refuses %s', async (query, message) => {
  await expect(read(await parquet(query))).rejects.toMatchObject(refusal('bad-file', message));
});

test('refuses a file that is cut short', async () => {
  const bytes = (await parquet('SELECT 1')).subarray(0, -1);
  await expect(read(bytes)).rejects.toMatchObject(refusal('bad-file', /cut short/));
});

test.each([
  ['compression', "SELECT repeat('x', 1000) || n FROM range(2000) t(n)"],
  ['a dictionary', "SELECT repeat('x', 1000) FROM range(2000)"],
])('the limit on bytes holds against %s', async (_, query) => {
  const bytes = await parquet(query, 'COMPRESSION zstd');
  expect(bytes.length).toBeLessThan(50_000);
  await expect(read(bytes, { maxBytes: 50_000 })).rejects.toMatchObject(
    refusal('too-large', /50,000 bytes/),
  );
});
