// Tests the writers of ECSV, HTML and aligned text.
import { describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { column, failingAfter, useWriter } from './support.js';

const writer = useWriter();

describe('ECSV', () => {
  test.each([
    ['boolean', ['t', 'f', null], { datatype: 'bool' }, 'True\nFalse\n""\n'],
    ['unsignedByte', [255], { datatype: 'uint8' }, '255\n'],
    ['float', ['0.1', 'NaN', '-inf'], { datatype: 'float32' }, '0.1\nnan\n-inf\n'],
    ['char *', ['#a b', 'a"b', 't', ''], { datatype: 'string' }, '"#a b"\n"a""b"\n"t"\n""\n'],
    ['short 3x2', ['{{1,2,3},{4,5,NULL}}'], { subtype: 'int16[2,3]' }, '"[[1,2,3],[4,5,null]]"\n'],
    ['double *', ['{-0,NaN}', '{}'], { subtype: 'float64[null]' }, '"[-0.0,NaN]"\n"[]"\n'],
    ['char 1x2', ['{a,b}'], { subtype: 'string[2]' }, '"[""a"",""b""]"\n'],
  ])('holds %s', async (type, values, declared, rows) => {
    const [header, data] = (await writer.text('ecsv', [column(type, values)])).split('\nx\n');
    expect(parse(header.replace(/^# (%ECSV 1.0)?/gm, '')).datatype[0]).toMatchObject(declared);
    expect(data).toBe(rows);
  });

  test('has metadata that stays on its line', async () => {
    const columns = [
      column('int', [], { name: '#a b', unit: 'm', ucd: 'pos', description: 'é😀\n\u2028' }),
    ];
    expect(await writer.text('ecsv', columns, { infos: [{ name: 'QUERY', value: 'a\nb' }] })).toBe(
      String.raw`# %ECSV 1.0
# ---
# datatype:
# - {"name": "#a b", "unit": "m", "datatype": "int32", "description": "\u00e9\U0001f600\n\u2028", "meta": {"ucd": "pos"}}
# meta: {"QUERY": "a\nb"}
"#a b"
`,
    );
  });
});

describe('HTML', () => {
  test('treats no text as markup', async () => {
    const markup = '"><script>&';
    const columns = [
      column('char *', [markup, null], { name: markup, unit: markup, description: markup }),
    ];
    const html = await writer.text('html', columns, { infos: [{ name: 'QUERY', value: markup }] });
    expect(html).not.toMatch(/<script|role="alert"/);
    expect(html).toContain('<tr><td>"&gt;&lt;script&gt;&amp;</td></tr>\n<tr><td></td></tr>');
    expect(html).toContain('title="&quot;&gt;&lt;script&gt;&amp;"');
  });

  test('says after the table why rows are missing', async () => {
    const columns = [column('int', [1])];
    expect(await writer.text('html', columns, { overflow: true })).toMatch(/<\/table>\n<p.*MAXREC/);
    expect(await writer.text('html', columns, failingAfter(1))).toMatch(
      /<\/table>\n<p.*division by zero/,
    );
  });
});

describe('aligned text', () => {
  test('aligns by characters and shows control characters', async () => {
    const columns = [
      column('int', [1, -200, null], { name: 'n' }),
      column('unicodeChar *', ['é', 'a\n\x1b\x9b', null], { name: 'name' }),
    ];
    expect(await writer.text('text', columns, { overflow: true }))
      .toBe(String.raw`|    n | name        |
|------|-------------|
|    1 | é           |
| -200 | a\n\x1b\x9b |
|      |             |
# The result was cut short at the row limit (MAXREC).
`);
  });

  test('widens for the last of many rows, but only so far', async () => {
    const select = `SELECT repeat('x', CASE i WHEN 60000 THEN 1000 ELSE 20 END) FROM generate_series(1, 60000) i`;
    const lines = (await writer.text('text', [column('char *', [])], { select })).split('\n');
    expect(lines).toHaveLength(60003);
    expect([...new Set(lines.map((line) => line.length))]).toEqual([204, 1004, 0]);
  });
});
