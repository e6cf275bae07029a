// Tests that an upload is read as an import of the same file is, and that its advice can be followed.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { parseTableName } from '../../src/model/table-names.js';
import { importTable } from '../../src/publish/import/import.js';
import { save, useFolder } from '../formats/read/text/support.js';
import { startTestServer } from '../support/server.js';
import { uploadForm } from '../support/uploads.js';

useFolder();

const ALL = 'SELECT * FROM TAP_UPLOAD.u';
const TARGETS = 'Object Name\nHD 1\nHD 22\nNGC 3\n';

let server;
beforeAll(async () => {
  server = await startTestServer({ allowPrivateUploads: true, limits: { uploadColumns: 1600 } });
  await server.import('cases.t', ['test/cases/t.csv']);
});
afterAll(() => server.close());

function form(content, { query = ALL, options = '', type, name = 'table', ...parameters } = {}) {
  const body = uploadForm(query, {}, { UPLOAD: `u,param:f${options}`, ...parameters });
  body.append('f', new Blob([content], { type }), name);
  return body;
}
const upload = async (...request) => (await server.post('/tap/sync', form(...request))).text();
const imported = async (table, content, name, options) => {
  const files = [save(content, name)];
  const result = await importTable(server.db.pool, {
    files,
    table: parseTableName(table),
    ...options,
  });
  await server.context.queryContext.catalog.reload();
  const text = await (await server.sync(`SELECT * FROM ${table}`, { FORMAT: 'csv' })).text();
  return { result, text };
};

describe('a list of names with spaces is one column', () => {
  const expected = TARGETS.replaceAll('\n', '\r\n');

  test('when imported', async () => {
    expect((await imported('a.targets', TARGETS, 'targets.csv')).text).toBe(expected);
  });

  test.each([
    ['text/csv', 'targets.csv'],
    ['text/plain', 'targets.txt'],
    ['application/x-votable+xml', 'u'],
  ])('when uploaded as %s', async (type, name) => {
    expect(await upload(TARGETS, { type, name })).toBe(expected);
  });

  test('when a job fetches it', async () => {
    const mock = createServer((_, response) => response.end(TARGETS)).listen(0, '127.0.0.1');
    await once(mock, 'listening');
    try {
      const UPLOAD = `u,http://127.0.0.1:${mock.address().port}/x`;
      const body = uploadForm(ALL, {}, { UPLOAD, PHASE: 'RUN' });
      const job = (await server.post('/tap/async', body, { redirect: 'manual' })).headers.get(
        'location',
      );
      while (/QUEUED|EXECUTING/.test(await (await fetch(`${job}?WAIT=5`)).text()));
      expect(await (await fetch(`${job}/results/result`)).text()).toBe(expected);
    } finally {
      mock.close().closeAllConnections();
    }
  });
});

describe.each([
  ['no rows', 'ra,dec,name,id\n'],
  ['no values', 'ra,dec,name,id,n\n,,,,1\n'],
])('a column of an upload with %s fits any use', (_, content) => {
  test.each([
    'JOIN cases.t t ON DISTANCE(u.ra, u.dec, t.ra, t.dec) < 1',
    "JOIN cases.t t ON 1 = CONTAINS(POINT('ICRS', t.ra, t.dec), CIRCLE('ICRS', u.ra, u.dec, 1))",
    "JOIN cases.t t ON 1 = CONTAINS(POINT('ICRS', u.ra, u.dec), CIRCLE('ICRS', t.ra, t.dec, 1))",
    'JOIN cases.t t ON u.name = t.name AND u.id = t.id',
    'JOIN cases.t t USING (id)',
    'JOIN TAP_UPLOAD.u v ON DISTANCE(POINT(u.ra, u.dec), POINT(v.ra, v.dec)) < 1',
    "WHERE u.ra + u.dec > 1 OR -u.dec BETWEEN 1 AND 2 OR SQRT(u.ra) < 1 OR u.name LIKE 'a%'",
    "WHERE u.id IN (1, 2) OR u.id IN (SELECT id FROM cases.t) OR u.name > '2020-01-01'",
    'WHERE u.ra = 1.5 OR u.ra < u.dec OR ABS(u.dec) * 2 < 1 OR ROUND(u.ra, 1) = 1',
    'WHERE EXISTS (SELECT 1 FROM cases.t t WHERE t.id = u.id)',
    'GROUP BY u.ra HAVING AVG(u.dec) > 1 OR SUM(u.id) > 1 ORDER BY u.ra',
    'WHERE u.ra > 1 UNION SELECT ra FROM cases.t WHERE id < 0',
  ])('%s', async (rest) => {
    const query = `SELECT u.ra FROM TAP_UPLOAD.u u ${rest}`;
    expect(await upload(content, { query })).toBe('ra\r\n');
  });
});

test.each([
  ['0.1,0\n45,60\n', '#header=false', 'col1,col2\r\n0.1,0\r\n45,60\r\n'],
  ['d\n03/04/2024\n', '#date-order=mdy', 'd\r\n2024-03-04T00:00:00\r\n'],
  ['a;b\n1,234;x\n', '#decimal=comma', 'a,b\r\n1.234,x\r\n'],
  ['a&b\n1&x\n', '#delimiter=%26', 'a,b\r\n1,x\r\n'],
  ['a,b\nx,1\n#y,2\n', '#comment=%23', 'a,b\r\nx,1\r\n'],
  ['p,p\nra,dec\n1.5,2\n', '#skip=1', 'ra,dec\r\n1.5,2\r\n'],
  ['a,b\nx,1\ny,2\nTotal,3\n', '#footer=1', 'a,b\r\nx,1\r\ny,2\r\n'],
  ['a,b\n1,2\nc,d\n3,4\n', '#table=1', 'a,b\r\n1,2\r\n'],
  [Buffer.from('a\n\xc2\xe5\xe3\xe0\n', 'latin1'), '#encoding=windows-1251', 'a\r\nВега\r\n'],
])('the advice on %j works over HTTP', async (content, options, expected) => {
  const error = await upload(content);
  expect(error).toContain(options.replace('1251', '1252'));
  expect(error).not.toMatch(/ --[a-z]/);
  expect(await upload(content, { options })).toBe(expected);
});

test("notes name no flag, and a file's own text is left alone", async () => {
  const body = await upload('a,b\n1.5, x\n2.5,y\n--skip 1,z\n', { RESPONSEFORMAT: 'votable' });
  const notes = [...body.matchAll(/"UPLOAD_NOTE" value="([^"]*)"/g)].map(([, note]) => note);
  expect(notes).toEqual([
    expect.stringMatching(/because of &quot;--skip 1&quot; on line 4\.$/),
    expect.stringContaining('#verbatim=true keeps text'),
  ]);
});

test('options can be joined, and a bad value is refused', async () => {
  for (const options of ['#header=false&null=9', '#header=false#null=9']) {
    expect(await upload('1,9\n', { options })).toBe('col1,col2\r\n1,\r\n');
  }
  expect(await upload('a\n1\n', { options: '#skip=many' })).toContain('`skip` cannot be `many`');
});

describe('a leap second that is changed gets a note', () => {
  const LEAP = '2016-12-31T23:59:60.5';
  const field = 'name="t" datatype="char" arraysize="*" xtype="timestamp"';
  const votable = (attributes) =>
    `<VOTABLE><RESOURCE><TABLE><FIELD ${attributes}/><DATA><TABLEDATA><TR><TD>${LEAP}</TD></TR></TABLEDATA></DATA></TABLE></RESOURCE></VOTABLE>`;
  const NOTE = /has the leap second .*2016-12-31T23:59:60.5/;
  const CHANGED = 't\r\n2017-01-01T00:00:00.5';

  test.each([
    ['votable', votable(field)],
    ['json', `{"metadata": [{"name": "t", "datatype": "timestamp"}], "data": [["${LEAP}"]]}`],
    ['ecsv', `# %ECSV 1.0\n# ---\n# datatype:\n# - {name: t, datatype: datetime64}\nt\n${LEAP}\n`],
  ])('in %s', async (format, content) => {
    const { result, text } = await imported(`leap.${format}`, content, 'leap');
    expect(text).toContain(CHANGED);
    expect(result.notes.join()).toMatch(NOTE);
    expect(await upload(content, { RESPONSEFORMAT: 'votable' })).toMatch(NOTE);
  });

  test.each([
    ['csv', `t\n${LEAP}\n`],
    ['text', votable('name="t" datatype="char" arraysize="*"')],
  ])('in %s that is appended to timestamps', async (format, content) => {
    await imported(`leap.more_${format}`, 't\n2020-01-01\n', 'first');
    const { result } = await imported(`leap.more_${format}`, content, 'leap', { mode: 'append' });
    expect(result.notes.join()).toMatch(NOTE);
  });
});

describe('the limit on the width of a row', () => {
  const wide = (columns, valueOf = () => '0.5') => {
    const all = Array.from({ length: columns }, (_, i) => i);
    return `${all.map((i) => `c${i}`).join()}\n${all.map(valueOf).join()}\n`;
  };
  const REFUSAL =
    /too wide: it takes 8,824 bytes, and the limit on a row.{1,6}s width is 8,160 bytes/;

  test('is named when an import or an upload exceeds it', async () => {
    await expect(imported('wide.no', wide(1100), 'wide')).rejects.toThrow(REFUSAL);
    const response = await server.post('/tap/sync', form(wide(1100)));
    expect([response.status, await response.text()]).toEqual([413, expect.stringMatching(REFUSAL)]);
  });

  test('allows 1,017 doubles, and more if some are NULL', async () => {
    const query = 'SELECT c1016 FROM TAP_UPLOAD.u';
    expect(await upload(wide(1017), { query })).toBe('c1016\r\n0.5\r\n');
    const sparse = wide(1600, (i) => (i % 2 ? '' : '0.5'));
    expect(await upload(sparse, { query })).toBe('c1016\r\n0.5\r\n');
  });
});
