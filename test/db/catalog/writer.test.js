// Tests that commands which change the catalogue at the same time neither undo nor block each other.
import { describe, expect, test } from 'vitest';
import { findPublished } from '../../../src/db/catalog/store.js';
import { withCatalog } from '../../../src/db/catalog/writer.js';
import { importTable } from '../../../src/publish/import/import.js';
import { publish, unpublish } from '../../../src/publish/in-place/publish.js';
import { applyFile } from '../../../src/publish/metadata/commands.js';
import { parseMetadata } from '../../../src/publish/metadata/file.js';
import { db, load, select, until, useImports } from '../../publish/import/support.js';

useImports();

const hide = (name) => publish(db.pool, `cat.${name}`, { columns: [['secret', { hidden: true }]] });
const apply = (name, yaml) => applyFile(db.pool, parseMetadata(yaml, 'm.yaml'), `cat.${name}`);
const entry = (name) => findPublished(db.pool, { schema: 'cat', name });
const readable = async (name) =>
  (
    await select(`SELECT attname::text FROM pg_attribute, tapwell.installation
      WHERE attrelid = 'cat.${name}'::regclass AND attnum > 0
        AND has_column_privilege(query_role, attrelid, attnum, 'SELECT') ORDER BY attnum`)
  ).flat();

/** Imports one row, and runs `meanwhile` to its end while that row is being loaded. */
function importDuring(name, mode, datatype, meanwhile) {
  const source = {
    fields: [
      { name: 'n', datatype },
      { name: 'secret', datatype: 'char', arraysize: '*' },
    ],
    notes: [],
    async *chunks() {
      await meanwhile();
      yield { bytes: Buffer.from('2\tlater\n'), rows: 1 };
    },
    close: async () => {},
  };
  return importTable(db.pool, { table: { schema: 'cat', name }, mode, sources: [source] });
}

describe.each([
  ['an append in place', 'append', 'int', 2],
  ['an append that rebuilds the table', 'append', 'double', 2],
  ['a replacement', 'replace', 'int', 1],
])('%s', (_, mode, datatype, count) => {
  const prefix = `${mode}_${datatype}`;

  test('keeps a column hidden and a unit set while it was loading', async () => {
    const name = `${prefix}_hidden`;
    await load(name, 'n,secret\n1,first\n');
    await importDuring(name, mode, datatype, async () => {
      await hide(name);
      await apply(name, 'description: Mine\ncolumns: { n: { unit: m, name: length } }');
    });
    expect(await entry(name)).toMatchObject({
      description: 'Mine',
      rowCount: count,
      columns: [{ name: 'length', unit: 'm', datatype }],
    });
    expect(await readable(name)).toEqual(['n']);
  });

  test('keeps a column shown that was shown while it was loading', async () => {
    const name = `${prefix}_shown`;
    await load(name, 'n,secret,ra,dec\n1,first,1,1\n');
    await hide(name);
    await importDuring(name, mode, datatype, () =>
      apply(name, 'columns: { secret: { hidden: false } }'),
    );
    expect(await readable(name)).toContain('secret');
  });

  test('keeps the table unpublished that was unpublished while it was loading', async () => {
    const name = `${prefix}_withdrawn`;
    await load(name, 'n,secret\n1,first\n');
    const { warnings } = await importDuring(name, mode, datatype, () =>
      unpublish(db.pool, `cat.${name}`),
    );
    expect(warnings.join()).toMatch(/was unpublished, and stays so/);
    expect([await entry(name), await readable(name)]).toEqual([undefined, []]);
    const { tables } = await publish(db.pool, `cat.${name}`);
    expect(tables[0].table).toMatchObject({ origin: 'import', rowCount: count });
  });
});

test('a command that waits for a locked table does not keep others from the catalogue', async () => {
  await load('locked', 'ra,dec,secret\n1,1,x\n');
  const other = await db.pool.connect();
  await other.query('BEGIN; ALTER TABLE cat.locked ADD CHECK (ra > 0)');
  const hiding = hide('locked');
  try {
    const waiting = `SELECT FROM pg_stat_activity
      WHERE wait_event_type = 'Lock' AND datname = current_database()`;
    await until(async () => (await select(waiting)).length > 0);
    await load('unhindered', 'n\n1\n');
  } finally {
    await other.query('COMMIT').finally(() => other.release());
  }
  await hiding;
  expect(await readable('locked')).toEqual(['ra', 'dec']);
});

test('loads, edits and index builds on one table all succeed together', async () => {
  const csv = 'a,b,secret\n1,2,x\n';
  await load('busy', csv);
  for (let round = 0; round < 3; round++) {
    await Promise.all([
      load('busy', csv, { mode: 'replace' }),
      hide('busy'),
      load('busy', csv, { mode: 'append' }),
      apply('busy', 'position: { ra: a, dec: b }'),
    ]);
    expect(await readable('busy')).toEqual(['a', 'b']);
    expect((await entry('busy')).skyIndexes).toMatchObject([{ ra: 'a', dec: 'b' }]);
  }
});

test('a replacement waits for a change of privileges that is not yet committed', async () => {
  await load('granted', 'n,secret\n1,x\n');
  let replacing;
  await withCatalog(db.pool, async (catalog) => {
    await catalog.withdraw(catalog.entryOf(['cat', 'granted']), 'table');
    let isWaiting = false;
    const onProgress = ({ step }) => (isWaiting ||= step === 'waiting');
    replacing = load('granted', 'n,secret\n2,y\n', { mode: 'replace', onProgress });
    const blocked = `SELECT FROM pg_stat_activity
      WHERE wait_event = 'transactionid' AND datname = current_database()`;
    await until(async () => isWaiting || (await select(blocked)).length > 0);
  });
  await replacing;
  expect(await select('SELECT n FROM cat.granted')).toEqual([[2]]);
  expect(await readable('granted')).toEqual([]);
});

test('a new import is served after a withdrawn table of its name was dropped in SQL', async () => {
  for (const [name, mode, served] of [
    ['created', undefined, ['n']],
    ['replaced', 'replace', []],
  ]) {
    await load(name, 'n,secret\n1,x\n');
    await hide(name);
    await unpublish(db.pool, `cat.${name}`);
    await db.query(`DROP TABLE cat.${name}`);
    await load(name, 'n,secret\n2,y\n', { mode });
    expect(await readable(name)).toEqual(served);
  }
});
