// Fuzzes the delimited and ECSV readers with seeded edits. Set FUZZ_RUNS and FUZZ_SEED for more.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { TapwellError } from '../../../src/base/errors.js';
import { useReader } from '../read/support.js';
import { read, useFolder } from '../read/text/support.js';

useFolder();

const reader = useReader();

const RUNS = {
  numRuns: Number(process.env.FUZZ_RUNS ?? 120),
  seed: Number(process.env.FUZZ_SEED ?? 1),
};
const FRAGMENTS = [...'"\',;:|\t\n\r #%-=\\\0é', '', '\n\n', '---', '  ', 'N', '1e999', '#Table\t'];
const edit = fc.tuple(fc.noBias(fc.nat(999)), fc.nat(4), fc.constantFrom(...FRAGMENTS));

const VIZIER = (name) => `#Table\t${name}:\n#Column\ta\t(I1)\tx\na\tb\n \tmag\n-\t---\n1\t2.5\n\n`;

test.each([
  ['RDB', '# x\na\tb\tc\n5N\tS< text\tN\n007\tx\t1.5\n # y\n2\t\t\n'],
  ["VizieR's tables", VIZIER('one') + VIZIER('two'), { fromTable: '2' }],
  ['two tables', 'a,b\n1,16/05/99\n\nTitle\nc,d,e\nx,2.5,T\ny,3,F\n'],
  ['ruled text', '# x\n-------\nid mag f\n-------\n1 2.5 3\n   cloudy\n2 3.5 4\n'],
  ['aligned text', 'name    mag\n------- ---\nAlf Cen 1.5\nVéga\n'],
  [
    'ECSV with JSON',
    '# %ECSV 1.0\n# ---\n# datatype:\n# - {name: a, datatype: string, subtype: json}\n' +
      '# meta:\n#   Q: \n#   |\n#    x\na\n"""\\u00e9"""\n"""b"""\nnull\n[1]\n',
  ],
])('damaged %s loads, or is refused with one of our errors', async (_, sample, options) => {
  const outcomes = new Set();
  await fc.assert(
    fc.asyncProperty(fc.array(edit, { minLength: 1, maxLength: 3 }), async (edits) => {
      const damaged = edits.reduce((text, [place, cut, put]) => {
        const at = place % text.length;
        return text.slice(0, at) + put + text.slice(at + cut);
      }, sample);
      try {
        await reader.load(Buffer.from(damaged), options);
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

test('a plain CSV file keeps all its rows and columns, whatever its text', async () => {
  const word = fc.constantFrom(
    ...['Vega', 'HD 1', 'a b c', '% x', '!', '---', '12:30:49', 'N', 'S', 'mag', 'NA', '1', '2.5'],
    ...['x;y', 'x|y', "'q'", 'a:b:c:d', '  y', ''],
  );
  const row = fc.tuple(word, word, fc.nat(99));
  await fc.assert(
    fc.asyncProperty(fc.array(row, { minLength: 1, maxLength: 6 }), async (rows) => {
      const found = await read(`one,two,n\n${rows.map((cells) => `${cells.join()}\n`).join('')}`);
      expect(found.names).toEqual(['one', 'two', 'n']);
      expect(found.rows.map(([, , n]) => Number(n))).toEqual(rows.map(([, , n]) => n));
    }),
    RUNS,
  );
});
