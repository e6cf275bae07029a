// Tests that restarting the demo and loading SOAR's rows keep the operator's choices.
import { expect, onTestFinished, test } from 'vitest';
import { findPublished } from '../../../src/db/catalog/store.js';
import { parseTableName } from '../../../src/model/table-names.js';
import { publish, unpublish } from '../../../src/publish/in-place/publish.js';
import { applyFile } from '../../../src/publish/metadata/commands.js';
import { parseMetadata } from '../../../src/publish/metadata/file.js';
import { createDatabase } from '../../support/database.js';
import { fileRow, startSoar } from './support.js';

test('withdrawn tables and edits outlast a restart and real rows', async () => {
  const db = await createDatabase();
  onTestFinished(() => db.drop());
  const entry = (name) => findPublished(db.pool, parseTableName(name));
  await (await startSoar({ db, demo: true })).close();
  for (const name of ['demo.stars', 'soar.v_public_files']) await unpublish(db.pool, name);
  const edits = parseMetadata('description: Mine.\ncolumns: { filename: { hidden: true } }', 'm');
  await applyFile(db.pool, edits, 'soar.v_sc_data_item');
  await db.query('DROP TABLE demo.stars');

  const server = await startSoar({ db, demo: true });
  try {
    await server.load([fileRow('solo_L2_mag-rtn-normal_20200801_V01.cdf')]);
  } finally {
    await server.close();
  }
  expect([await entry('demo.stars'), await entry('soar.v_public_files')]).toEqual([
    undefined,
    undefined,
  ]);
  expect(await entry('soar.v_sc_data_item')).toMatchObject({
    description: 'Mine.',
    rowCount: 1,
    hiddenColumns: [{ column: { name: 'filename' } }],
  });
  const { table } = (await publish(db.pool, 'soar.v_public_files')).tables[0];
  expect(table).toMatchObject({ origin: 'import', rowCount: 1 });
  expect(table.description).not.toMatch(/Generated/);
});
