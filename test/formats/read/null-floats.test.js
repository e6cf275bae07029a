// Tests which NaNs and which words the readers of uploads take for a null float.
import { expect, test } from 'vitest';
import { fixture, tabledata, useReader, votable } from './support.js';

const { load } = useReader();

const field = (attributes) => `<FIELD name="x" ${attributes}/>`;
const stream = (name, hex) =>
  `<${name}><STREAM encoding="base64">${Buffer.from(hex, 'hex').toString('base64')}</STREAM></${name}>`;
const [NAN, ONE] = ['7fc00000', '3f800000'];
const FLOAT = field('datatype="float"');

test.each(['nan.fits', 'nan-binary.vot'])('what astropy masked in %s is NULL', async (name) => {
  expect((await load(await fixture(name))).columns.x).toEqual([1, null, 3]);
});

test.each([
  ['TABLEDATA', tabledata([['NaN'], [''], [1]])],
  ['BINARY2', stream('BINARY2', `00${NAN}80${NAN}00${ONE}`)],
])('%s tells NaN from NULL, and an import does not', async (_, data) => {
  expect((await load(votable(FLOAT, data))).columns.x).toEqual([NaN, null, 1]);
  expect((await load(votable(FLOAT, data), { nanAsNull: true })).columns.x).toEqual([
    null,
    null,
    1,
  ]);
});

test('before VOTable 1.3, NaN was the null of TABLEDATA too', async () => {
  const text = votable(FLOAT, tabledata([['NaN'], [1]])).replace('"1.4"', '"1.2"');
  expect((await load(text)).columns.x).toEqual([null, 1]);
});

test.each([
  ['datatype="float" arraysize="2"', NAN + NAN + NAN + ONE, [null, [NaN, 1]]],
  ['datatype="float" arraysize="*"', `00000001${NAN}`, [[NaN]]],
  ['datatype="floatComplex"', NAN + NAN + ONE + NAN + ONE + ONE, [null, null, [1, 1]]],
  ['datatype="boolean" arraysize="2"', '00003f54', [null, [null, true]]],
])('in BINARY, a cell of %s is NULL if all of it is undefined', async (attributes, hex, values) => {
  expect((await load(votable(field(attributes), stream('BINARY', hex)))).columns.x).toEqual(values);
});

test('bits with a null among them become booleans, which results can write', async () => {
  const table = await load(votable(field('datatype="bit" arraysize="2"'), tabledata([['1?']])));
  expect([table.columns.x, table.field('x').datatype]).toEqual([[[true, null]], 'boolean']);
});

test("IRSA's words for a missing number are NULL, with a note", async () => {
  const { columns, notes } = await load(await fixture('null-word.xml'));
  expect(columns.err).toEqual([null, null, 0.5]);
  expect(notes).toEqual([expect.stringMatching(/"err" has "null"/), expect.stringMatching(/"-"/)]);
});

test.each([
  ['datatype="long"', ['NULL', ' - ', '--', '-1'], [null, null, null, '-1']],
  ['datatype="int" arraysize="3"', ['1 null -'], [[1, null, null]]],
  ['datatype="char" arraysize="*"', ['null', '-'], ['null', '-']],
])('those words in %s', async (attributes, cells, values) => {
  const text = votable(field(attributes), tabledata(cells.map((cell) => [cell])));
  expect((await load(text)).columns.x).toEqual(values);
});
