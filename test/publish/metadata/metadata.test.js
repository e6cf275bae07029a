// Tests reading, applying and exporting metadata files.
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import iconv from 'iconv-lite';
import { afterAll, describe, expect, test } from 'vitest';
import { applyMetadata } from '../../../src/publish/metadata/apply.js';
import { exportMetadata } from '../../../src/publish/metadata/export.js';
import {
  overridesFor,
  parseMetadata,
  readMetadataFile,
} from '../../../src/publish/metadata/file.js';
import { ucdProblem } from '../../../src/publish/metadata/ucd.js';

const STARS = {
  schema: 'cat',
  name: 'stars',
  columns: [
    { name: 'id', datatype: 'long' },
    { name: 'RAJ2000', datatype: 'double', unit: 'deg' },
    { name: 'DEJ2000', datatype: 'double' },
    { name: 'seen', datatype: 'char', arraysize: '*' },
  ],
  position: { ra: 'RAJ2000', dec: 'DEJ2000' },
  skyIndexes: [{ kind: 'zones', ra: 'RAJ2000', dec: 'DEJ2000', height: 1 }],
};
const apply = (yaml, table = STARS) =>
  applyMetadata(table, overridesFor(parseMetadata(yaml, 'm.yaml'), table));

describe('a file as people save it', async () => {
  const folder = await mkdtemp(join(tmpdir(), 'tapwell-test-'));
  afterAll(() => rm(folder, { recursive: true }));
  const text = 'description: Étoiles à 5°\ncolumns:\n  id:\n    hidden: Yes\n    utype: 007\n';

  test.each([
    ['UTF-8 with a byte-order mark', iconv.encode(text, 'utf8', { addBOM: true })],
    ['UTF-16 with one', iconv.encode(text, 'utf16le', { addBOM: true })],
    ['UTF-16 without one', iconv.encode(text, 'utf16be')],
    ['Windows-1252', iconv.encode(text, 'win1252')],
    ['CRLF', text.replaceAll('\n', '\r\n')],
    ['CR', text.replaceAll('\n', '\r')],
    ['tabs', text.replaceAll('  ', '\t')],
    ['a tab among spaces', text.replace('    utype', '\t\tutype')],
    ['a no-break space after a key', text.replace(': Yes', ':\u00a0Yes')],
    ['no-break spaces', text.replaceAll('  ', '\u00a0\u00a0')],
  ])('%s', async (_, content) => {
    await writeFile(join(folder, 'm.yaml'), content);
    const { table } = await readMetadataFile(join(folder, 'm.yaml'));
    expect(table.description).toBe('Étoiles à 5°');
    expect(table.columns.get('id')).toEqual({ hidden: true, utype: '007' });
  });

  test('another code page is refused, not misread', async () => {
    await writeFile(join(folder, 'm.yaml'), iconv.encode('\ndescription: Звёзды', 'win1251'));
    await expect(readMetadataFile(join(folder, 'm.yaml'))).rejects.toThrow(
      /line 2.*Save it as UTF-8/,
    );
  });

  test('a missing one is named', async () => {
    await expect(readMetadataFile('absent.yaml')).rejects.toThrow(/absent.yaml: there is no such/);
  });
});

test.each([
  [
    'columns:\n  id:\n    unti: m',
    /m.yaml, line 3: `columns.id.unti` is not a known key. Did you mean `unit`/,
  ],
  ['descripton: x', /line 1: .*Did you mean `description`/],
  ['columns:\n  id:\n    hidden: maybe', /line 3: `columns.id.hidden` must be true or false/],
  ['columns:\n  id:\n    type: dubble', /line 3: .*Did you mean `double`/],
  ['columns:\n  id:\n    unit: [m]', /line 3: .*must be text/],
  ['columns:\n  id: {}\n  id: {}', /line 3: Map keys must be unique/],
  ['description: a: b', /line 1: .*put text that holds a colon in quotes/],
  ['- a', /the file must hold `key: value` lines/],
  ['position: { ra: RAJ2000 }', /`position.dec` needs a value/],
  ['\ncolumns:\n  RAJ200: {}', /line 3: There is no column `RAJ200`. Did you mean `RAJ2000`/],
  ['columns: { id: { name: seen } }', /Two columns are called `seen`/],
  ['columns: { id: { xtype: point } }', /needs an array of degrees/],
  ['position: { ra: seen, dec: id }', /`seen` does not hold a number of degrees/],
  ['position: { ra: id, dec: id }', /two different columns/],
  ['tables: { cat.star: {} }', /does not describe `cat.stars`. Did you mean `cat.star`/],
])('%j is refused', (yaml, message) => {
  expect(() => apply(yaml)).toThrow(message);
});

test('a malformed unit or UCD is applied, with a warning', () => {
  const { table, warnings } = apply('columns:\n  id:\n    unit: km/\n    ucd: pos.eq.raa');
  expect(table.columns[0]).toMatchObject({ unit: 'km/', ucd: 'pos.eq.raa' });
  expect(warnings).toEqual([
    expect.stringMatching(/^m.yaml, line 3: The unit `km\/` of `id` is malformed/),
    expect.stringMatching(/^m.yaml, line 4: .*Did you mean `pos.eq.ra`/),
  ]);
});

test.each([
  ['pos.eq.ra;meta.main', undefined],
  ['PHOT.MAG;em.opt.v', undefined],
  ['stat.error;phot.mag', undefined],
  ['mine:anything.else;meta.main', undefined],
  ['meta.main;pos.eq.ra', '`meta.main` cannot be the first word.'],
  ['phot.mag;stat.error', '`stat.error` can only be the first word.'],
  ['POS_EQ_RA_MAIN', '`POS_EQ_RA_MAIN` is not a word of UCD1+.'],
  ['pos.eq.ra, meta.main', expect.stringContaining('no spaces')],
  ['pos.eq.ra;', expect.stringContaining('list of words')],
])('the UCD %s', (ucd, problem) => {
  expect(ucdProblem(ucd)).toEqual(problem);
});

test('the position and sky index follow a new name, and an empty value removes a property', () => {
  const { table } = apply('columns:\n  raj2000:\n    name: ra\n    unit:');
  expect(table.columns[1]).toEqual({ name: 'ra', dbName: 'RAJ2000', datatype: 'double' });
  expect([table.position.ra, table.skyIndexes[0].ra]).toEqual(['ra', 'ra']);
  expect(apply('position: none').table.position).toBeUndefined();
});

test('two names can be swapped, and the file applied twice', () => {
  const yaml = 'columns: { id: { name: seen }, seen: { name: id } }';
  const once = apply(yaml).table;
  expect(once.columns[0]).toMatchObject({ name: 'seen', dbName: 'id' });
  expect(apply(yaml, once).table).toEqual(once);
});

test('a hidden column returns to its place', () => {
  const hidden = apply('columns: { id: { hidden: true }, seen: { hidden: true } }').table;
  expect(hidden.columns.map(({ name }) => name)).toEqual(['RAJ2000', 'DEJ2000']);
  const yaml = 'columns: { seen: { hidden: false }, id: { hidden: false } }';
  expect(apply(yaml, hidden).table).toEqual(STARS);
});

test('text that becomes a timestamp is still stored as text', () => {
  const { table } = apply('columns: { seen: { xtype: timestamp } }');
  expect(table.columns[3]).toMatchObject({ xtype: 'timestamp', dbType: 'text' });
});

test('any names and descriptions survive export and apply', () => {
  const awkward = fc.constantFrom(
    'null',
    '~',
    '1.0',
    '__proto__',
    '<<',
    'a: b',
    '#',
    'x\n\ty',
    'a\u00a0b',
  );
  const word = fc
    .oneof(awkward, fc.string({ unit: 'grapheme', minLength: 1 }))
    .filter((s) => s === s.trim());
  const property = fc.property(
    fc.uniqueArray(word, { minLength: 1, maxLength: 4 }),
    word,
    (names, description) => {
      const bare = {
        schema: 's',
        name: 't',
        columns: names.map((name) => ({ name, datatype: 'int' })),
      };
      const coosys = { system: 'ICRS', epoch: '2016.0' };
      const columns = bare.columns.map((column) => ({
        ...column,
        description,
        coosys,
        principal: false,
      }));
      const full = { ...bare, description, columns };
      expect(apply(exportMetadata([full], []), bare).table).toEqual(full);
    },
  );
  fc.assert(property, { seed: 6, numRuns: 150 });
});
