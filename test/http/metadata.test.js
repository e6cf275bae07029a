// Tests the documents that describe the service: capabilities, tables, availability, examples.
import { XMLParser } from 'fast-xml-parser';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { findPublished, removePublished, savePublished } from '../../src/db/catalog/store.js';
import { eventually, startTestServer, textOf } from '../support/server.js';

const LISTS = ['schema', 'table', 'column', 'capability', 'languageFeatures', 'feature', 'div'];
const parser = new XMLParser({
  ignoreAttributes: false,
  attributeNamePrefix: '',
  removeNSPrefix: true,
  isArray: (name, path) => LISTS.includes(name) && path !== name,
});

let server;
const xml = async (path) => parser.parse(await textOf(server.url + path));

beforeAll(async () => {
  server = await startTestServer({
    publicUrl: 'https://archive.example/vo/',
    limits: { defaultRows: 111, maxRows: 222, uploadBytes: 333 },
    examples: [{ name: 'A <small> one', query: 'SELECT id FROM t WHERE id < 3' }],
    functions: [{ signature: 'my_twice(x INTEGER) -> INTEGER', translation: '2 * $1' }],
  });
  await server.import('cases.t', ['test/cases/t.csv']);
  await server.import('odd."My table"', 'V-Mag,size,α & β,star\n1.5,2,x,1\n');
  const odd = await findPublished(server.db.pool, { schema: 'odd', name: 'My table' });
  const foreignKeys = [
    { target: { schema: 'cases', name: 't' }, columns: [{ from: 'star', to: 'id' }] },
  ];
  await savePublished(server.db.pool, { ...odd, foreignKeys });
  await server.context.queryContext.catalog.reload();
});
afterAll(() => server.close());

test('/tables and TAP_SCHEMA list the same columns, named as a query writes them', async () => {
  const { tableset } = await xml('/tap/tables');
  const listed = tableset.schema.flatMap(({ table }) =>
    table.flatMap(({ name, column }) => column.map((c) => [name, c.name, c.dataType['#text']])),
  );
  const queried = await server.rows(`SELECT table_name, column_name, datatype
    FROM TAP_SCHEMA.columns JOIN TAP_SCHEMA.tables USING (table_name) ORDER BY table_index, column_index`);
  expect(listed).toEqual(queried);

  const odd = listed.filter(([table]) => table === 'odd."My table"').map(([, column]) => column);
  expect(odd).toEqual(['"V-Mag"', '"size"', '"α & β"', 'star']);
  expect(await server.rows(`SELECT ${odd} FROM odd."My table"`)).toEqual([[1.5, 2, 'x', 1]]);
});

test('detail=min leaves the columns to the URL of each table', async () => {
  expect(await textOf(`${server.url}/tap/tables?detail=min`)).not.toContain('<column');
  const { table } = await xml(`/tap/tables/${encodeURIComponent('odd."My table"')}`);
  expect(table.column).toHaveLength(4);
  expect((await xml('/tap/tables/tap_schema.TABLES')).table.name).toBe('TAP_SCHEMA.tables');
  const missing = await fetch(`${server.url}/tap/tables/cases.u`);
  expect([missing.status, await missing.text()]).toEqual([
    404,
    expect.stringContaining('`cases.t`?'),
  ]);
});

test('capabilities give the limits in force, the functions, and links under the public URL', async () => {
  const { capability } = (await xml('/tap/capabilities')).capabilities;
  const [tap] = capability;
  expect([tap.outputLimit.default['#text'], tap.outputLimit.hard['#text']]).toEqual([111, 222]);
  expect(tap.uploadLimit.hard['#text']).toBe(333);
  const forms = tap.language.languageFeatures.flatMap(({ feature }) =>
    feature.map(({ form }) => form),
  );
  expect(forms).toEqual(
    expect.arrayContaining(['my_twice(x INTEGER) -> INTEGER', 'CONTAINS', 'WITH']),
  );
  const urls = capability.map((each) => each.interface.accessURL['#text']);
  expect(urls).toContain('https://archive.example/vo/tap');
  expect(urls).toContain('https://archive.example/vo/scs/cases.t?');
  expect(urls.filter((url) => !url.startsWith('https://archive.example/vo/'))).toEqual([]);
});

test('examples carry their name, query and tables', async () => {
  const [example] = (await xml('/tap/examples')).html.body.div;
  expect(example).toMatchObject({
    typeof: 'example',
    h2: { property: 'name', '#text': 'A <small> one' },
    pre: { property: 'query', '#text': 'SELECT id FROM t WHERE id < 3' },
    p: { span: { property: 'table', '#text': 'cases.t' } },
  });
});

test('the service says that it is available', async () => {
  expect((await xml('/tap/availability')).availability.available).toBe(true);
});

test('a change by another process arrives without a restart, and takes its keys along', async () => {
  const keys = () =>
    server.rows(`SELECT target_table FROM TAP_SCHEMA.keys WHERE from_table LIKE 'odd%'`);
  expect(await keys()).toEqual([['cases.t']]);
  await removePublished(server.db.pool, { schema: 'cases', name: 't' });
  await eventually(async () => !(await textOf(`${server.url}/tap/tables`)).includes('cases.t'));
  expect(await keys()).toEqual([]);
});

test('capabilities say when they last changed, and give VOSI resources by their full URL', async () => {
  const { headers } = await fetch(`${server.url}/tap/capabilities`, { method: 'HEAD' });
  expect(headers.get('last-modified')).toMatch(/^\w{3}, \d\d \w{3} \d{4} [\d:]{8} GMT$/);
  const { capability } = (await xml('/tap/capabilities')).capabilities;
  const vosi = capability.filter(({ standardID }) => standardID.includes('/VOSI#'));
  expect(vosi.map((each) => each.interface.accessURL.use)).toEqual(Array(4).fill('full'));
});
