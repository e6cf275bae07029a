// Tests the reader and the writer of IPAC tables. All the tables here are generated.
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { startTestServer } from '../../support/server.js';
import { uploadForm } from '../../support/uploads.js';
import { fixture, refusal, useReader } from '../read/support.js';

const reader = useReader();
const HEADER = '|  a |  b |\n| int|real|\n';

describe('reading', () => {
  test('keeps what the header and its comments declare', async () => {
    const { columns, field, description } = await reader.load(await fixture('stars.tbl'));
    expect(description).toBe('Generated stars (test_stars)');
    expect(columns).toEqual({
      name: ['Alpha 1', null, 'Gamma'],
      ra: [10.5, 11, 359.99999],
      dec: [-0.25, 45, -89.99999],
      mag: [12.25, null, 7],
      id: ['4295806720000000001', null, '12'],
      seen: ['2024-02-29 23:59:59.125', null, '2020-01-02 00:00:00'],
    });
    expect(field('ra')).toEqual({
      name: 'ra',
      datatype: 'double',
      unit: 'deg',
      description: 'right ascension (J2000)',
    });
  });

  test.each([
    ['short rows', `${HEADER}   1\n   2   1.5`, { a: [1, 2], b: [null, 1.5] }],
    ['no rows', HEADER, { a: [], b: [] }],
    ['only names', '|--a--| b | c  |\n  M 1   2  1.5\n', { a: ['M 1'], b: [2], c: [1.5] }],
    ['a character under a bar', `${HEADER}-1   -1.5000\n`, { a: [-1], b: [-1.5] }],
    ['a repeated header', `${HEADER}   1   2\n\\ x\n${HEADER}   3   4\n`, { a: [1, 3], b: [2, 4] }],
    ['dates of another form', '|   d|\n|date|\n 97.2\n', { d: ['97.2'] }],
    ['long comments', `${'\\ words\n'.repeat(9000)}${HEADER}   1   2\n`, { a: [1], b: [2] }],
  ])('accepts %s', async (_, text, columns) => {
    expect((await reader.load(text)).columns).toEqual(columns);
  });

  test.each([
    ['a value across a bar', `${HEADER}   12345 \n`, /not clear which column/],
    ['tabs', `${HEADER} 1\t2\n`, /may not hold tabs/],
    ['a second table', `${HEADER}   1   2\n| c |\n`, /line 4: A second table/],
    ['a word among numbers', `${HEADER}   1   x\n`, /line 3, column "b": "x" is not a number/],
    ['too few types', '| a | b |\n| int |\n  1   2\n', /line 2: .* 1 columns, but there are 2/],
    ['a cut number', `${HEADER}    1  1.5\n    2  1.`, /ends in the middle of a number/],
  ])('refuses %s', async (_, text, message) => {
    await expect(reader.read(text)).rejects.toMatchObject(refusal('bad-file', message));
  });

  test('applies the keyword EQUINOX to the position', async () => {
    const text = "\\EQUINOX = 'B1950'\n|  ra| dec|\n|real|real|\n 10.0 41.0\n";
    expect((await reader.load(text)).field('ra').coosys).toMatchObject({ equinox: 'B1950' });
  });

  test('leaves other tables with bars to the delimited reader', async () => {
    const { columns } = await reader.load('| a | b |\n| c | d |\n| e | f |\n');
    expect(columns).toEqual({ a: ['c', 'e'], b: ['d', 'f'] });
  });
});

describe('through a server', () => {
  let server;
  beforeAll(async () => (server = await startTestServer()));
  afterAll(() => server.close());

  async function upload(content, parameters) {
    const form = uploadForm('SELECT * FROM TAP_UPLOAD.u', { u: content }, parameters);
    return (await server.post('/tap/sync', form)).text();
  }

  test('a result is aligned, and reads back the same', async () => {
    const csv = 'id,DE-,x\n1,null,1e-300\n9007199254740993,α|β,\n3,,-2.5\n';
    const text = await upload(csv, { FORMAT: 'ipac' });
    const lines = text.split('\n').filter((line) => /^[| ]/.test(line));
    expect(new Set(lines.map(({ length }) => length)).size).toBe(1);
    expect((await reader.load(text)).columns).toEqual({
      id: ['1', '9007199254740993', '3'],
      DE_: ['null', 'α|β', null],
      x: [1e-300, null, -2.5],
    });
  });

  test('a result keeps its units and descriptions, and says if MAXREC cut it', async () => {
    const text = await upload(await fixture('stars.tbl'), { FORMAT: 'IPAC_TABLE', MAXREC: 2 });
    const { field, overflowed, columns } = await reader.load(text);
    expect(field('ra')).toMatchObject({ unit: 'deg', description: 'right ascension (J2000)' });
    expect([overflowed, columns.ra]).toEqual([true, [10.5, 11]]);
  });

  test('an upload with fewer rows than RowsRetrieved says so', async () => {
    const cut = String(await fixture('stars.tbl')).replace(/.*\n$/, '');
    expect(await upload(cut, { FORMAT: 'votable' })).toMatch(/2 rows, but .*RowsRetrieved says 3/);
  });
});
