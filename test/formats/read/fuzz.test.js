// Fuzzes the readers with seeded mutations of our own samples. A reader must either throw a
// TapwellError or return rows that PostgreSQL accepts. Set FUZZ_RUNS and FUZZ_SEED for a longer
// run.
import { mkdir, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import fc from 'fast-check';
import { parquetWriteBuffer } from 'hyparquet-writer';
import { expect, test } from 'vitest';
import { TapwellError } from '../../../src/base/errors.js';
import { cell, row, shared, workbookParts, zip } from '../xlsx/support.js';
import { duckdbParquet, fixture, useReader } from './support.js';

const reader = useReader();

const RUNS = {
  numRuns: Number(process.env.FUZZ_RUNS ?? 120),
  seed: Number(process.env.FUZZ_SEED ?? 1),
};
const LIMITS = { maxBytes: 2 ** 24, maxRows: 100_000 };

const FRAGMENTS = [
  '\xff\xff\xff\x7f',
  '\x7f\xff\xff\xff',
  '\xfe\xff\xff\xff\x07',
  '\x19\xfc\xff\xff\xff\x0f',
  '\0\0\0\0',
  '999999999',
  '0',
  '-1',
  '*',
  'x',
  '<',
  '&',
  '"',
  "'",
  '////',
  'AAAA',
];

const mutation = fc.record({
  kind: fc.constantFrom('overwrite', 'overwrite', 'overwrite', 'insert', 'delete'),
  place: fc.noBias(fc.nat()),
  bytes: fc.oneof(
    fc.noBias(fc.nat(255)).map((byte) => Buffer.of(byte)),
    fc.constantFrom(...FRAGMENTS).map((text) => Buffer.from(text, 'latin1')),
  ),
});

function mutate(sample, places, mutations) {
  return mutations.reduce((bytes, { kind, place, bytes: fragment }) => {
    const at = places[place % places.length];
    const rest = bytes.subarray(at + (kind === 'insert' ? 0 : fragment.length));
    return Buffer.concat([bytes.subarray(0, at), ...(kind === 'delete' ? [] : [fragment]), rest]);
  }, sample);
}

const QUERY = `SELECT n, n / 3 AS x, 'w' || n % 3 AS w, [n, NULL] AS list, n::UBIGINT AS u,
  n::DECIMAL(30,2) AS d, make_timestamp(n) AS t, [[n::TINYINT]] AS deep FROM range(40) t(n)`;
const duckdb = (options) => () => duckdbParquet(reader.folder, QUERY, options);
const WORDS = {
  name: 'w',
  data: ['ab', 'abc', null, 'b'],
  type: 'STRING',
  encoding: 'DELTA_BYTE_ARRAY',
};

const WORKBOOK = workbookParts(
  `<row r="1">${shared(0)}${shared(1)}<c r="C1" t="inlineStr"><is><t>c</t></is></c></row>` +
    row(cell(1.5), cell(45000.5, 's="1"'), cell(0.25, 's="2"')).repeat(3) +
    row(cell('#N/A', 't="e"'), '<c><f>1</f></c>', cell(1, 't="b"')),
);

const PART = Buffer.from(parquetWriteBuffer({ columnData: [WORDS] }));
const HATS = {
  properties: 'hats_nrows=8\nhats_col_ra=w\nobs_title=A \\u00e9',
  'dataset/Norder=0/Npix=1/band=g/0.parquet': PART,
  'dataset/Norder=0/Npix=2/band=r/0.parquet': PART,
};

/** Several files are mutated as one sample, and then split again. Their checksums stay valid. */
const joined = (files) => () =>
  Buffer.concat(
    Object.values(files).flatMap((content) => [Buffer.from(content), Buffer.from('~~~')]),
  );

function split(files, bytes) {
  const pieces = bytes.toString('latin1').split('~~~');
  return Object.keys(files).map((name, at) => [name, Buffer.from(pieces[at] ?? '', 'latin1')]);
}

const asWorkbook = (bytes) => zip(Object.fromEntries(split(WORKBOOK, bytes)));

async function asFolder(bytes) {
  const folder = join(reader.folder, 'hats');
  for (const [name, content] of split(HATS, bytes)) {
    await mkdir(dirname(join(folder, name)), { recursive: true });
    await writeFile(join(folder, name), content);
  }
  return { folder };
}

test.each([
  ['TABLEDATA', 'votable', () => fixture('types.vot')],
  ['BINARY', 'votable', () => fixture('types-stilts-binary.vot')],
  ['BINARY2', 'votable', () => fixture('types-astropy-binary2.vot')],
  ['a binary table', 'fits', () => fixture('bintable.fits')],
  ['an ASCII table', 'fits', () => fixture('ascii.fits')],
  ['fits-plus', 'fits', () => fixture('types-stilts.fits')],
  ['an MRT', 'cds', () => fixture('stars.mrt')],
  ['an IPAC table', 'ipac', () => fixture('stars.tbl')],
  ['a SExtractor catalogue', 'sextractor', () => fixture('stars.cat')],
  ['plain Parquet', 'parquet', duckdb('COMPRESSION uncompressed')],
  ['delta Parquet', 'parquet', duckdb('COMPRESSION uncompressed, PARQUET_VERSION V2')],
  ['Snappy', 'parquet', duckdb('COMPRESSION snappy')],
  ['Zstandard', 'parquet', duckdb('COMPRESSION zstd')],
  ['LZ4', 'parquet', duckdb('COMPRESSION lz4_raw')],
  ['version 2 pages', 'parquet', () => Buffer.from(parquetWriteBuffer({ columnData: [WORDS] }))],
  ['a HATS folder', 'parquet', joined(HATS), asFolder],
  ['the zip of a workbook', 'xlsx', () => fixture('xlsxwriter.xlsx')],
  ['the XML of a workbook', 'xlsx', joined(WORKBOOK), asWorkbook],
])('mutations of %s', async (_, format, make, pack = (bytes) => bytes) => {
  const sample = await make();
  // Most of a FITS file is padding, where a change would test nothing.
  const places = [...sample.keys()].filter(
    (at) => sample[at] !== sample[at - 1] || sample[at] !== sample[at + 4],
  );
  const outcomes = new Set();
  await fc.assert(
    fc.asyncProperty(fc.array(mutation, { minLength: 1, maxLength: 3 }), async (mutations) => {
      try {
        await reader.load(await pack(mutate(sample, places, mutations)), { ...LIMITS, format });
        outcomes.add('loaded');
      } catch (error) {
        if (!(error instanceof TapwellError)) throw error;
        outcomes.add(error.code);
      }
    }),
    RUNS,
  );
  expect([...outcomes]).toEqual(expect.arrayContaining(['loaded', 'bad-file']));
});
