// Tests how a RESPONSEFORMAT selects a result format, and what all writers share.
import { describe, expect, test } from 'vitest';
import { findOutputFormat, OUTPUT_FORMATS } from '../../src/formats/result-formats.js';
import { column, failingAfter, useWriter } from './write/support.js';

const VOTABLE = 'application/x-votable+xml';
const writer = useWriter();

test.each([
  [undefined, VOTABLE],
  ['', VOTABLE],
  ['VOTable', VOTABLE],
  [VOTABLE, VOTABLE],
  ['application/x-votable xml', VOTABLE],
  [`${VOTABLE}; charset="UTF-8"`, VOTABLE],
  ['votable/td', `${VOTABLE};serialization=TABLEDATA`],
  ['votable_plain', `${VOTABLE};serialization=TABLEDATA`],
  ['votable/b2', `${VOTABLE};serialization=BINARY2`],
  ['votableb2', `${VOTABLE};serialization=BINARY2`],
  ['votable;serialization=binary2', `${VOTABLE};serialization=BINARY2`],
  [' Application/X-VOTable XML ; Serialization = "binary" ', `${VOTABLE};serialization=BINARY`],
  [`${VOTABLE};content=datalink`, `${VOTABLE};content=datalink`],
  [
    `${VOTABLE};content=datalink;serialization=binary2`,
    `${VOTABLE};serialization=BINARY2;content=datalink`,
  ],
  [`${VOTABLE};content=a\r\nSet-Cookie:b`, VOTABLE],
  [`${VOTABLE};Content=DataLink`, `${VOTABLE};content=DataLink`],
  [
    `${VOTABLE};content=ivo://ivoa.net/std/SIA#a=B`,
    `${VOTABLE};content=ivo://ivoa.net/std/SIA#a=B`,
  ],
  [
    `text/xml; content="ivo://x/Y;serialization=binary"`,
    'text/xml;content="ivo://x/Y;serialization=binary"',
  ],
  [`${VOTABLE};content=a b`, `${VOTABLE};content=a+b`],
  [`${VOTABLE};content=α`, VOTABLE],
  ['application/xml', 'application/xml'],
  ['text/tsv', 'text/tsv'],
  ['Text/JSON', 'text/json'],
  ['text/ecsv;charset=utf-8', 'text/ecsv'],
  ['application/x-fits', 'application/x-fits'],
  ['application/x-parquet', 'application/x-parquet'],
  ['text/xml', 'text/xml'],
  ['text/xml;serialization=BINARY2', 'text/xml;serialization=BINARY2'],
  ['CSV', 'text/csv;header=present'],
  ['text/csv', 'text/csv;header=present'],
  ['text/csv; header=absent', 'text/csv;header=absent'],
  ['csv-spreadsheet', 'text/csv;header=present;profile=spreadsheet'],
  ['tsv', 'text/tab-separated-values'],
  ['json', 'application/json'],
  ['fits', 'application/fits'],
  ['parquet', 'application/vnd.apache.parquet'],
  ['ecsv', 'text/x-ecsv'],
  ['text/html', 'text/html;charset=utf-8'],
  ['text/plain', 'text/plain;charset=utf-8'],
])('%j is answered as %s', (requested, mediaType) => {
  expect(findOutputFormat(requested).mediaType).toBe(mediaType);
});

test.each([
  'xls',
  'constructor',
  `${VOTABLE};serialization=FITS`,
  'text/csv;header=perhaps',
  'text/xml;charset=iso-8859-1',
])('%s is refused with a list of the formats', (requested) => {
  expect(() => findOutputFormat(requested)).toThrow(
    expect.objectContaining({
      code: 'unsupported-format',
      message: expect.stringMatching(/votable\/b2.*csv.*parquet/),
    }),
  );
});

test.each([
  ['votable/b2', 'char 2000000000', ''],
  ['votable/b', 'int 50000x50000', null],
  ['fits', 'double 100000000', null],
  ['votable', 'doubleComplex 100000000', null],
  ['fits', 'char 1000000000x*', '{a}'],
])('%s refuses to pad a %s', async (format, type, value) => {
  await expect(writer.text(format, [column(type, [value])])).rejects.toMatchObject({
    code: 'too-large',
  });
});

describe.each(OUTPUT_FORMATS)('$mediaType', ({ mediaType, aliases }) => {
  test('is found by each name that it advertises', () => {
    for (const name of [mediaType, ...aliases]) {
      expect(findOutputFormat(name).mediaType).toBe(mediaType);
    }
  });

  test('never lets a failed query look complete', async () => {
    const written = writer.text(mediaType, [column('int', [])], failingAfter(5000));
    expect(await written.catch((error) => error.message)).toContain('division by zero');
  });

  test('lets go of the rows when its consumer leaves', async () => {
    let ended = false;
    const format = findOutputFormat(mediaType);
    async function* watched(batches) {
      try {
        yield* batches;
      } finally {
        ended = true;
      }
    }
    const watching = {
      ...format,
      write: (result) => format.write({ ...result, batches: watched(result.batches) }),
    };
    const select = `SELECT repeat('x', 1000) FROM generate_series(1, 10000)`;
    const chunks = writer.chunks(watching, [column('char *', [])], { select });
    expect((await chunks.next()).value.length).toBeLessThan(300_000);
    await chunks.return();
    expect(ended).toBe(true);
  });
});
