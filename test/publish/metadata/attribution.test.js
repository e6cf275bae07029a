// Tests that a table's publisher, licence and the like last until the operator changes them.
import { expect, test } from 'vitest';
import { findPublished } from '../../../src/db/catalog/store.js';
import { attributionOf } from '../../../src/model/attribution.js';
import { parseTableName } from '../../../src/model/table-names.js';
import { publish, unpublish } from '../../../src/publish/in-place/publish.js';
import { applyFile } from '../../../src/publish/metadata/commands.js';
import { exportMetadata } from '../../../src/publish/metadata/export.js';
import { parseMetadata } from '../../../src/publish/metadata/file.js';
import { db, load, useImports } from '../import/support.js';
import { useMirror } from '../mirror/support.js';

useImports();

const YAML = `
publisher: Example Observatory
contact: Desk <desk@example.org>
creators: ['Smith, J.', 'Müller, K.']
subjects: Galaxies
licence: CC-BY-4.0
citation: 'Smith 2020: doi:10.1234/abc'
ivoid: ivo://example.org/galaxies
`;
const EXPECTED = {
  publisher: 'Example Observatory',
  contact: 'Desk <desk@example.org>',
  creators: ['Smith, J.', 'Müller, K.'],
  subjects: ['Galaxies'],
  licence: 'CC-BY-4.0',
  citation: 'Smith 2020: doi:10.1234/abc',
  ivoid: 'ivo://example.org/galaxies',
};

const world = useMirror();
const entry = (name, pool = db.pool) => findPublished(pool, parseTableName(name));
const read = async (name, pool) => attributionOf(await entry(name, pool));
const apply = (name, yaml, pool = db.pool) => applyFile(pool, parseMetadata(yaml, 'm.yaml'), name);
const overridesOf = (yaml) => parseMetadata(yaml, 'm.yaml').table;

test.each(['import', 'apply'])('what %s sets outlasts appends and replacements', async (how) => {
  await load(`by_${how}`, 'n\n1\n', how === 'import' ? { overrides: overridesOf(YAML) } : {});
  if (how === 'apply') await apply('cat.by_apply', YAML);
  for (const mode of ['append', 'replace', 'replace', 'append']) {
    await load(`by_${how}`, 'n,m\n2,3\n', { mode });
    expect(await read(`cat.by_${how}`)).toEqual(EXPECTED);
  }
  const overrides = overridesOf('licence: CC0-1.0\nsubjects: []\ncitation:');
  await load(`by_${how}`, 'n\n4\n', { mode: 'replace', overrides });
  await load(`by_${how}`, 'n\n5\n', { mode: 'replace' });
  const changed = { licence: 'CC0-1.0', subjects: undefined, citation: undefined };
  expect(await read(`cat.by_${how}`)).toEqual({ ...EXPECTED, ...changed });
});

test('it outlasts publishing again, and an exported file restores it', async () => {
  await db.query('CREATE SCHEMA own; CREATE TABLE own.t (n int)');
  await publish(db.pool, 'own');
  await apply('own.t', YAML);
  await db.query('ALTER TABLE own.t ADD m int');
  await publish(db.pool, 'own');
  await unpublish(db.pool, 'own.t');
  await publish(db.pool, 'own.t');
  expect(await read('own.t')).toEqual(EXPECTED);

  const exported = exportMetadata([await entry('own.t')], []);
  await apply('own.t', YAML.replace(/: .*/g, ':'));
  expect(await read('own.t')).toEqual({});
  await apply(undefined, exported);
  expect(await read('own.t')).toEqual(EXPECTED);
});

test('it outlasts runs of a mirror', async () => {
  const table = await world.stars(5);
  await world.mirror(table);
  await apply(table, YAML, world.db.pool);
  for (const full of [false, true]) {
    await world.mock.query(`UPDATE ${table} SET flux = flux + 1 WHERE id = 3`);
    await world.mirror(table, { full });
    expect(await read(table, world.db.pool)).toEqual(EXPECTED);
  }
});

test.each([
  ['ivoid: http://example.org', /line 1: `ivoid` must be an identifier such as/],
  ['license: MIT', /Did you mean `licence`/],
  ['subjects: { a: b }', /`subjects` must be a list/],
])('refuses %s', (yaml, message) => {
  expect(() => overridesOf(yaml)).toThrow(message);
});
