// Tests the header and bytes that the FITS writer produces.
import { readdir } from 'node:fs/promises';
import { expect, test } from 'vitest';
import { column, unspaced, useWriter } from '../write/support.js';

const writer = useWriter();

/** Returns the table's keywords as text, and its data with the heap. */
async function fits(...args) {
  const file = await writer.bytes('fits', ...args);
  expect(file.length % 2880).toBe(0);
  const keywords = {};
  let [at, last] = [2880, ''];
  for (let card; (card = file.toString('latin1', at, (at += 80))).trim() !== 'END';) {
    expect(card).toMatch(/^[ -~]{80}$/);
    const name = card.slice(0, 8).trim();
    const rest = card.slice(name === 'HISTORY' ? 8 : 10).trim();
    const value = rest[0] === "'" ? rest.slice(1, -1).replaceAll("''", "'").trimEnd() : rest;
    if (name === 'CONTINUE') keywords[last] = keywords[last].slice(0, -1) + value;
    else keywords[(last = name)] = value;
  }
  const start = Math.ceil(at / 2880) * 2880;
  const end = start + keywords.NAXIS1 * keywords.NAXIS2 + Number(keywords.PCOUNT);
  expect(file.length - end).toSatisfy((padding) => padding >= 0 && padding < 2880);
  return { keywords, data: file.subarray(start, end) };
}

test.each([
  ['boolean', ['t', 'f', null], ['L'], '54 46 00'],
  ['bit', ['t', null], ['L'], '54 00'],
  ['bit 9', ['{t,f,f,f,f,f,f,t,t}'], ['9X'], '8180'],
  ['unsignedByte', [255, null], ['B', '254'], 'ff fe'],
  ['short', [-32768], ['I'], '8000'],
  ['int', [-2147483648, null], ['J', '-2147483647'], '80000000 80000001'],
  ['long', [-1, null], ['K', '-9223372036854775808'], 'ffffffffffffffff 8000000000000000'],
  ['float', [1, null], ['E'], '3f800000 7fc00000'],
  ['floatComplex', ['{1,2}'], ['C'], '3f800000 40000000'],
  ['char *', ['a', 'abc', null], ['3A'], '610000 616263 000000'],
  ['char *', [''], ['1A'], '00'],
  ['char 4', ['a'], ['4A'], '61000000'],
  ['unicodeChar 1', ['é'], ['2A'], 'c3a9'],
  ['timestamp', ['2020-01-02'], ['19A'], Buffer.from('2020-01-02T00:00:00').toString('hex')],
  ['short 1x2', ['{{1},{NULL}}', null], ['2I', '-32768', '(1,2)'], '0001 8000  8000 8000'],
  ['char 2x*', ['{a,bc}', '{d}'], ['4A', '(2,2)'], '6100 6263  6400 0000'],
  [
    'short *',
    ['{1,2}', null, '{3}'],
    ['PI(2)'],
    '00000002 00000000  00000000 00000004  00000001 00000004  0001 0002 0003',
  ],
])('holds %s %j', async (type, values, layout, hex) => {
  const { keywords, data } = await fits([column(type, values)]);
  expect([keywords.TFORM1, keywords.TNULL1, keywords.TDIM1].filter(Boolean)).toEqual(layout);
  expect(data.toString('hex')).toBe(unspaced(hex));
});

test('describes the columns in ASCII, with names that fit a card', async () => {
  const description = `${"'".repeat(70)} é\nend`;
  const long = 'n'.repeat(70);
  const columns = [
    column('int', [], { name: `${long}a`, unit: 'deg', ucd: 'pos.eq.ra', description }),
    column('int', [], { name: `${long}b` }),
    column('int', [], { name: 'V-Mag' }),
  ];
  const infos = [{ name: 'QUERY', value: 'SELECT 1' }];
  expect((await fits(columns, { infos, overflow: true })).keywords).toMatchObject({
    NAXIS2: '0',
    OVERFLOW: 'T',
    TTYPE1: 'n'.repeat(68),
    TNAME1: `${long}a`,
    TUNIT1: 'deg',
    TUCD1: 'pos.eq.ra',
    TCOMM1: `${"'".repeat(70)} \\u00e9 end`,
    TTYPE2: `${'n'.repeat(66)}_2`,
    TTYPE3: 'V-Mag',
    HISTORY: 'QUERY: SELECT 1',
  });
});

test('spools a large result, and widens a short that leaves no null value', async () => {
  const select = `SELECT nullif(i, 32768)::int2, repeat('x', abs(i) % 50) FROM generate_series(-32768, 32768) i`;
  const { keywords, data } = await fits([column('short', []), column('char *', [])], { select });
  expect(keywords).toMatchObject({ TFORM1: 'J', TNULL1: '-2147483648', NAXIS1: '53' });
  expect(keywords).not.toHaveProperty('OVERFLOW');
  const expected = Buffer.alloc(65537 * 53);
  for (let i = -32768, at = 0; i <= 32768; i++, at += 53) {
    expected.writeInt32BE(i === 32768 ? -(2 ** 31) : i, at);
    expected.write('x'.repeat(Math.abs(i) % 50), at + 4);
  }
  expect(data.equals(expected)).toBe(true);
  expect(await readdir(writer.spoolDirectory)).toEqual([]);
});

test.each([
  ['rows', `SELECT repeat('x', 100) FROM generate_series(1, 2000)`],
  ['padding', `SELECT repeat('x', CASE i WHEN 1 THEN 2000 END) FROM generate_series(1, 100) i`],
])('refuses %s beyond the spool limit', async (_, select) => {
  const written = writer.bytes('fits', [column('char *', [])], { select, maxSpoolBytes: 100_000 });
  await expect(written).rejects.toMatchObject({ code: 'too-large' });
});

test('refuses an array of the wrong length, and a thousand columns', async () => {
  await expect(fits([column('int 2', ['{1}'])])).rejects.toThrow('does not fit');
  await expect(fits(Array(1000).fill(column('int', [])))).rejects.toThrow('at most 999 columns');
});
