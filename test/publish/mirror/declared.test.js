// Tests how a mirror reads a remote table's metadata from VOSI and TAP_SCHEMA.
import { expect, test } from 'vitest';
import { loadCatalog } from '../../../src/db/catalog/store.js';
import { useMirror } from './support.js';

const world = useMirror();
const create = () =>
  world.create(`SELECT i AS n, 'k' || i AS code, i * 10.5::float8 AS a, i::float8 AS d,
    timestamp '2024-01-01' AS t FROM generate_series(1, 5) AS i`);

const tableXml = (table) => `<name> ${table} </name><description>Q &amp; A: 5&#176;</description>
  <column><name>n</name><description>007</description><dataType>double</dataType></column>
  <column std="true"><name>"code"</name><flag>indexed</flag><flag>primary</flag></column>
  <column><name>a</name><unit>deg</unit><ucd>pos.eq.ra;meta.main</ucd></column>
  <column><name>d</name><unit>deg</unit><ucd>pos.eq.dec;meta.main</ucd></column>
  <column><name>t</name><dataType xsi:type="vod:TAPType">TIMESTAMP</dataType></column>
  <column><name>absent</name></column>
  <foreignKey><targetTable>far.other</targetTable>
    <fkColumn><fromColumn>n</fromColumn><targetColumn>id</targetColumn></fkColumn></foreignKey>`;
const tableset = (content) => `<?xml version="1.0"?><vod:tableset xmlns:vod="v" xmlns:xsi="x">
  <schema><name>far</name><description>Far away</description><table>${content}</table></schema></vod:tableset>`;

function expectDeclared({ table }) {
  expect(table).toMatchObject({
    schema: 'far',
    description: 'Q & A: 5°',
    position: { ra: 'a', dec: 'd' },
    skyIndexes: [{ kind: 'zones' }],
    foreignKeys: [{ target: { schema: 'far', name: 'other' }, columns: [{ from: 'n', to: 'id' }] }],
    columns: [
      { name: 'n', datatype: 'int', description: '007' },
      { name: 'code', primary: true, indexed: true, std: true },
      { unit: 'deg' },
      { ucd: 'pos.eq.dec;meta.main' },
      { xtype: 'timestamp' },
    ],
  });
  expect(world.notes).toEqual([
    "The column `absent` is declared, but is not in the service's results.",
    '`n` is declared as double, but arrives as int.',
    'Paging by code.',
  ]);
}

test("a table's own VOSI document", async () => {
  const table = await create();
  world.mock.documents[`/tap/tables/${table}`] =
    `<v:table xmlns:v="v" xmlns:xsi="x">${tableXml(table)}</v:table>`;
  expectDeclared(await world.mirror(table));
  await world.expectSame(table);
});

test("TAP+'s filters, for a name without its schema", async () => {
  const table = await create();
  world.mock.documents['/tap/tables?detail=min&only_tables=true'] = tableset(
    `<name>${table}</name>`,
  );
  world.mock.documents[`/tap/tables?tables=${table}`] = tableset(tableXml(table));
  world.mock.fault = ({ url }, response) =>
    url.includes('tables/') && response.writeHead(500).end();
  expectDeclared(await world.mirror(table.slice(4).toUpperCase()));
  expect((await loadCatalog(world.db.pool)).schemas).toContainEqual({
    name: 'far',
    description: 'Far away',
  });
});

test('TAP_SCHEMA, where there is no tables document', async () => {
  const table = await create();
  await world.mock.query(`
    CREATE SCHEMA tap_schema;
    CREATE TABLE tap_schema.tables AS SELECT 'far' AS schema_name, '${table}' AS table_name, 'Listed' AS description;
    CREATE TABLE tap_schema.columns AS
      SELECT '${table}' AS table_name, 'code' AS column_name, 'meta.id;meta.main' AS ucd, 0 AS principal`);
  const mirrored = (await world.mirror(table)).table;
  expect(mirrored.description).toBe('Listed');
  expect(mirrored.columns[1]).toMatchObject({ ucd: 'meta.id;meta.main', principal: false });
  expect(world.notes).toEqual(['Paging by code.']);
});
