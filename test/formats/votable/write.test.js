// Tests the VOTable writer in TABLEDATA, BINARY and BINARY2.
import { describe, expect, test } from 'vitest';
import { errorVotable } from '../../../src/formats/votable/error.js';
import { column, failingAfter, unspaced, useWriter } from '../write/support.js';

const writer = useWriter();
const SERIALIZATIONS = ['votable/td', 'votable/b2', 'votable/b'];

const cellsOf = (xml) => Array.from(xml.matchAll(/<TD>(.*?)<\/TD>/gs), (match) => match[1]);
const streamOf = (xml) => Buffer.from(xml.match(/base64">([^<]*)</)[1], 'base64');

const hexOf = (text) => Buffer.from(text).toString('hex');

/** Returns the declared type in the form that `column` takes, followed by the null value. */
function declarationOf(xml) {
  const [field] = xml.match(/<FIELD.*/);
  const attribute = (name) => field.match(` ${name}="(.*?)"`)?.[1];
  return ['datatype', 'arraysize', 'null'].map(attribute).filter(Boolean).join(' ');
}

describe('the document', () => {
  test('has its status, provenance, systems and metadata in order', async () => {
    const coosys = { system: 'FK5', equinox: 'J2000', refposition: 'BARYCENTER' };
    const timesys = { timescale: 'TCB', refposition: 'BARYCENTER', timeorigin: 'MJD-origin' };
    const columns = [
      column('double', [1], {
        name: 'ra',
        unit: 'deg',
        ucd: 'pos.eq.ra',
        description: 'a < b',
        coosys,
      }),
      column('double', [2], { name: 'coosys', coosys }),
      column('double', [3], { name: '2 "t"', timesys }),
    ];
    const infos = [{ name: 'QUERY', value: 'SELECT\n"a"' }];
    expect(await writer.text('votable', columns, { infos, overflow: true }))
      .toBe(`<?xml version="1.0" encoding="UTF-8"?>
<VOTABLE version="1.4" xmlns="http://www.ivoa.net/xml/VOTable/v1.3">
<RESOURCE type="results">
<INFO name="QUERY_STATUS" value="OK"/>
<INFO name="QUERY" value="SELECT&#10;&quot;a&quot;"/>
<COOSYS ID="coosys_2" system="eq_FK5" equinox="J2000"/>
<TIMESYS ID="timesys" timeorigin="MJD-origin" timescale="TCB" refposition="BARYCENTER"/>
<TABLE>
<FIELD name="ra" datatype="double" unit="deg" ucd="pos.eq.ra" ref="coosys_2"><DESCRIPTION>a &lt; b</DESCRIPTION></FIELD>
<FIELD name="coosys" datatype="double" ref="coosys_2"/>
<FIELD name="2 &quot;t&quot;" ID="_2__t_" datatype="double" ref="timesys"/>
<DATA><TABLEDATA>
<TR><TD>1</TD><TD>2</TD><TD>3</TD></TR>
</TABLEDATA></DATA>
</TABLE>
<INFO name="QUERY_STATUS" value="OVERFLOW"/>
</RESOURCE>
</VOTABLE>
`);
  });

  test('reports an error as astroquery expects it', () => {
    expect(errorVotable('No <x>', [{ name: 'code', value: 'a' }])).toContain(
      '<INFO name="QUERY_STATUS" value="ERROR">No &lt;x&gt;</INFO>\n<INFO name="code" value="a"/>',
    );
  });
});

describe.each(SERIALIZATIONS)('%s', (format) => {
  const integersOf = (xml) => {
    if (format === 'votable/td') return cellsOf(xml).map(Number);
    const [stream, size] = [streamOf(xml), format === 'votable/b' ? 4 : 5];
    expect(stream.length % size).toBe(0);
    return Array.from({ length: stream.length / size }, (_, i) =>
      stream.readInt32BE((i + 1) * size - 4),
    );
  };

  test.each([3, 200_000])('keeps %i rows and then reports the error', async (rows) => {
    const errors = [];
    const onError = (error) => errors.push(error.message);
    const xml = await writer.text(format, [column('int', [])], { ...failingAfter(rows), onError });
    expect(integersOf(xml).filter((value, i) => value === i + 1)).toHaveLength(rows);
    expect(xml.slice(-200)).toContain(
      '</TABLE>\n<INFO name="QUERY_STATUS" value="ERROR">division by zero<',
    );
    expect(errors).toEqual(['division by zero']);
  });

  test('may be empty', async () => {
    const xml = await writer.text(format, [column('int', [])]);
    expect(integersOf(xml)).toEqual([]);
    expect(xml).not.toMatch(/OVERFLOW|ERROR/);
  });

  test.each([
    ['char 3', 'abcd'],
    ['unicodeChar 2', 'ééé'],
    ['int 3', '{1,2}'],
    ['int 3', '{}'],
    ['double 2*', '{1,2,3}'],
    ['doubleComplex', '{1}'],
  ])('refuses a %s that holds %s', async (type, value) => {
    await expect(writer.text(format, [column(type, [value])])).rejects.toThrow(/"x".*does not fit/);
  });

  test('ends with an error if a late value does not fit', async () => {
    const select = `SELECT CASE WHEN i < 50000 THEN 'abc' ELSE 'abcd' END FROM generate_series(1, 50000) i`;
    const xml = await writer.text(format, [column('char 3', [])], { select });
    expect(xml.slice(-300)).toMatch(/value="ERROR">Column "x" holds a string of 4 characters/);
    expect(xml).not.toContain('<TR><TD></TABLEDATA>');
  });

  test('ends with an error if a late value equals the null value', async () => {
    const select = `SELECT array_fill(CASE WHEN i < 4000 THEN 1000 ELSE -32768 END::int2, '{200}')
      FROM generate_series(1, 4000) i`;
    const xml = await writer.text(format, [column('short *', [])], { select });
    expect(declarationOf(xml)).toBe('short * -32768');
    expect(xml.slice(-300)).toMatch(
      /value="ERROR">Column "x" holds -32768, which would be read as NULL/,
    );
  });
});

test.each([
  ['boolean', ['t', 'f', null], 'boolean', ['T', 'F', '']],
  ['bit', ['t', 'f'], 'bit', ['1', '0']],
  ['double', ['NaN', 'inf', '-inf', '-0', null], 'double', ['NaN', '+Inf', '-Inf', '-0', '']],
  [
    'unicodeChar *',
    ['<&>', 'a\r\n\tb', '\x01\uffff', '\\😀'],
    'unicodeChar *',
    ['&lt;&amp;&gt;', 'a&#13;\n\tb', '\ufffd\ufffd', '\\😀'],
  ],
  ['unicodeChar 2', ['éé'], 'unicodeChar 2', ['éé']],
  ['unicodeChar 2', ['😀😀'], 'unicodeChar *', ['😀😀']],
  ['unicodeChar 2*', ['é'], 'unicodeChar *', ['é']],
  ['char 2*', ['a'], 'char 2*', ['a']],
  ['char', ['a'], 'char 1*', ['a']],
  ['char 3x*', ['{a,NULL,"b&"}'], 'char *', ['["a",null,"b&amp;"]']],
  ['boolean 3', ['{t,NULL,f}'], 'boolean 3', ['T ? F']],
  ['float 2x*', ['{{1,NULL},{inf,4}}', '{}'], 'float 2x*', ['1 NaN +Inf 4', '']],
  ['unsignedByte *', ['{0,255}'], 'unsignedByte *', ['0 255']],
  ['short *', ['{-32768,NULL}'], 'short * -32767', ['-32768 -32767']],
  ['floatComplex 2', ['{{1,2},{3,4}}', null], 'floatComplex 2', ['1 2 3 4', 'NaN NaN NaN NaN']],
])('TABLEDATA holds %s %j', async (type, values, declaration, cells) => {
  const xml = await writer.text('votable', [column(type, values)]);
  expect([declarationOf(xml), cellsOf(xml)]).toEqual([declaration, cells]);
});

test.each([
  ['boolean', ['t', 'f', null], 'boolean', '00 54  00 46  80 00'],
  ['bit', ['t', 'f', null], 'bit', '00 88  00 00  80 00'],
  ['bit 10', ['{t,f,t,f,f,f,f,f,f,t}', null], 'bit 10', '00 a040  80 0000'],
  ['bit *', ['{t,f}'], 'boolean *', '00 00000002 5446'],
  ['unsignedByte', [255, null], 'unsignedByte', '00 ff  80 00'],
  ['short', [-32768], 'short', '00 8000'],
  ['long', ['-9223372036854775807'], 'long', '00 8000000000000001'],
  ['float', ['-0', null], 'float', '00 80000000  80 7fc00000'],
  ['double', ['-inf', null], 'double', '00 fff0000000000000  80 7ff8000000000000'],
  ['floatComplex *', ['{{1,2}}'], 'floatComplex *', '00 00000001 3f800000 40000000'],
  ['char *', ['abcde', '', null], 'char *', '00 00000005 6162636465  00 00000000  80 00000000'],
  ['char 3', ['a', null], 'char 3', '00 610000  80 000000'],
  ['char 3*', ['a'], 'char *', '00 00000001 61'],
  ['char *', ['é'], 'unicodeChar *', '00 00000001 00e9'],
  ['unicodeChar 2', ['€'], 'unicodeChar 2', '00 20ac 0000'],
  ['unicodeChar 1', ['😀'], 'unicodeChar *', '00 00000002 d83d de00'],
  ['char 2x*', ['{a,bc}'], 'char *', `00 0000000a ${hexOf('["a","bc"]')}`],
  ['char 1x1x2', ['{{a},{NULL}}'], 'char *', `00 0000000e ${hexOf('[["a"],[null]]')}`],
  ['char 1x*', ['{}', null], 'char *', `00 00000002 ${hexOf('[]')}  80 00000000`],
  [
    'short 2x2*',
    ['{{1,2},{3,NULL}}', null],
    'short 4* -32768',
    '00 00000004 0001 0002 0003 8000  80 00000000',
  ],
])('BINARY2 holds %s %j', async (type, values, declaration, hex) => {
  const xml = await writer.text('votable/b2', [column(type, values)]);
  expect([declarationOf(xml), streamOf(xml).toString('hex')]).toEqual([declaration, unspaced(hex)]);
});

test('BINARY2 has a flag for each of nine columns', async () => {
  const columns = [...'abcdefghi'].map((name) =>
    column('boolean', ['bi'.includes(name) ? null : 't'], { name }),
  );
  const stream = streamOf(await writer.text('votable/b2', columns));
  expect(stream.toString('latin1')).toBe('\x40\x80T\0TTTTTT\0');
});

describe('BINARY', () => {
  test.each([
    ['int', [1], 'int', '00000001'],
    ['int', [-1, null], 'int -2147483648', 'ffffffff 80000000'],
    ['short', [-32768, -32767, null], 'short -32766', '8000 8001 8002'],
    [
      'long',
      ['-9223372036854775808', null],
      'long -9223372036854775807',
      '8000000000000000 8000000000000001',
    ],
    ['unsignedByte', [255, null], 'unsignedByte 254', 'ff fe'],
    ['short 2', [null], 'short 2 -32768', '8000 8000'],
    ['bit', ['t', null], 'boolean', '54 00'],
  ])('gives %s %j a null value that is free', async (type, values, declaration, hex) => {
    const xml = await writer.text('votable/b', [column(type, values)]);
    expect([declarationOf(xml), streamOf(xml).toString('hex')]).toEqual([
      declaration,
      unspaced(hex),
    ]);
  });

  test("keeps the column's own null value unless a value equals it", async () => {
    const declared = async (values) =>
      declarationOf(
        await writer.text('votable/b', [column('short', values, { nullValue: '-99' })]),
      );
    expect(await declared([1, null])).toBe('short -99');
    expect(await declared([-99, null])).toBe('short -32768');
  });

  test('widens bytes that use every value', async () => {
    const values = [...Array(256).keys(), null];
    const xml = await writer.text('votable/b', [column('unsignedByte', values)]);
    expect(declarationOf(xml)).toBe('short -32768');
    expect(streamOf(xml).subarray(-4).toString('hex')).toBe('00ff8000');
  });

  test('spells every timestamp as TABLEDATA does', async () => {
    const select = `SELECT timestamp '4713-01-01 BC' + i * interval '97 days 01:02:03.00045'
        FROM generate_series(0, 60000) i
      UNION ALL SELECT generate_series(timestamp '1999-12-01', '2001-03-02', '1 day')
      UNION ALL SELECT unnest('{infinity,-infinity,294276-12-31 23:59:59.999999,1900-02-28,1900-03-01,
        1999-12-31 23:59:59.999999,2400-02-29}'::timestamp[])`;
    const columns = [column('timestamp', [])];
    const stream = streamOf(await writer.text('votable/b', columns, { select }));
    const strings = [];
    for (let at = 0; at < stream.length; at += 4 + strings.at(-1).length) {
      strings.push(stream.toString('latin1', at + 4, at + 4 + stream.readInt32BE(at)));
    }
    expect(strings.slice(0, 2)).toEqual(['-4712-01-01T00:00:00', '-4712-04-07T01:02:03.00045']);
    expect(strings).toEqual(cellsOf(await writer.text('votable', columns, { select })));
  });
});

test('a column of dates gains room for the time of day', async () => {
  const xml = await writer.text('votable', [
    column('timestamp', ['2020-01-02'], { arraysize: '10' }),
  ]);
  expect([declarationOf(xml), cellsOf(xml)]).toEqual(['char *', ['2020-01-02T00:00:00']]);
});
