// Tests the layout and the values that the JSON writer produces.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { jsonFormat } from '../../../src/formats/json/write.js';
import { column, useWriter } from '../write/support.js';

const writer = useWriter();

test("has ESA's layout and bare 64-bit numbers", async () => {
  const columns = [
    column('long', ['9223372036854775807', null], { name: 'id', unit: 'm' }),
    column('boolean', ['t', 'f']),
  ];
  expect(await writer.text('json', columns)).toBe(`{"metadata":
[
{"name": "id", "datatype": "long", "xtype": null, "arraysize": null, "description": null, "unit": "m", "ucd": null, "utype": null},
{"name": "x", "datatype": "boolean", "xtype": null, "arraysize": null, "description": null, "unit": null, "ucd": null, "utype": null}
],
"data":
[
[9223372036854775807,true],
[null,false]
]
}
`);
});

test.each([
  ['double', ['NaN', 'inf', '-inf', '-0', '1e-300'], ['NaN', 'Infinity', '-Infinity', -0, 1e-300]],
  ['char *', ['', null, 'NaN'], ['', null, 'NaN']],
  ['timestamp', ['2020-01-02 03:04:05.12', 'infinity'], ['2020-01-02T03:04:05.12', 'infinity']],
  [
    'float 2x*',
    ['{{1,NaN},{NULL,0.1}}', '{}'],
    [
      [
        [1, 'NaN'],
        [null, 0.1],
      ],
      [],
    ],
  ],
  ['bit 2', ['{t,f}'], [[true, false]]],
  ['char 5x*', ['{"{a}","\\"\\\\",NULL,"NULL",""}'], [['{a}', '"\\', null, 'NULL', '']]],
])('holds %s', async (type, values, expected) => {
  const { data } = JSON.parse(await writer.text('json', [column(type, values)]));
  expect(data).toEqual(expected.map((value) => [value]));
});

test('writes a negative zero that Python takes for a float', async () => {
  expect(await writer.text('json', [column('float', ['-0', 0])])).toContain('[-0.0],\n[0]');
});

test('keeps any text', async () => {
  const strings = fc.oneof(fc.string({ unit: 'binary' }), fc.string({ unit: 'binary-ascii' }));
  const values = fc.sample(strings, { seed: 2, numRuns: 3000 }).map((s) => s.replaceAll('\0', ''));
  const { data } = JSON.parse(await writer.text('json', [column('unicodeChar *', values)]));
  expect(data.flat()).toEqual(values);
});

test('says overflow only if rows were cut', async () => {
  const written = async (overflow) =>
    JSON.parse(await writer.text('json', [column('int', [])], { overflow }));
  expect(await written(true)).toMatchObject({ data: [], overflow: true });
  expect(Object.keys(await written(false))).toEqual(['metadata', 'data']);
});

test("takes a dialect's spelling", async () => {
  const describe = (field) => ({ ...field, xtype: undefined });
  const format = jsonFormat({ alwaysFraction: true, describe });
  const text = await writer.text(format, [column('timestamp', ['2020-06-03 00:00:16'])]);
  expect(JSON.parse(text)).toMatchObject({
    metadata: [{ xtype: null }],
    data: [['2020-06-03T00:00:16.0']],
  });
});
