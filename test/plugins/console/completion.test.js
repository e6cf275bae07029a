// Tests what the console's editor suggests at the cursor.
import { EditorState } from '@codemirror/state';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { completionSource } from '../../../src/plugins/console/browser/editor/completion.js';

const TABLES = { 'cat.stars': ['ra', '"V-Mag"', '"size"'], 'cat."My table"': ['id'] };
const STARS = TABLES['cat.stars'];
const listing = async (names) => ({ entries: names.map((name) => ({ name })) });

const source = completionSource({
  service: { keywords: ['ORDER'], functions: [{ name: 'ABS', signatures: [] }] },
  catalog: {
    tables: () => listing(Object.keys(TABLES)),
    columnsOf: (name) => listing(TABLES[name]),
  },
  uploads: () => [{ name: 'TAP_UPLOAD.mine', columns: [{ name: 'label' }] }],
});

/** What may be inserted at the `|`. */
async function offers(marked, type, explicit = true) {
  const state = EditorState.create({ doc: marked.replace('|', '') });
  const result = await source({ state, pos: marked.indexOf('|'), explicit });
  const options = result?.options.filter((option) => type === undefined || option.type === type);
  return options?.map(({ apply, label }) => apply ?? label);
}

test.each([
  ['SELECT | FROM cat.stars', STARS],
  ['SELECT r| FROM STARS', STARS],
  ['SELECT "V| FROM stars', ['"ra"', '"V-Mag"', '"size"']],
  ['SELECT cat.stars.| FROM cat.stars, cat."My table"', STARS],
  ['SELECT S.| FROM cat.stars s JOIN cat."My table" AS t ON 1 = 1', STARS],
  ['SELECT * FROM cat.stars s JOIN cat."My table" AS "a b" ON "a b".|', ['id']],
  ['SELECT * FROM (stars NATURAL JOIN "My table") WHERE ABS(|', [...STARS, 'id']],
  ['SELECT u.| FROM tap_upload.mine AS u', ['label']],
  ['SELECT stars.| FROM stars LIMIT 5', STARS],
  ['SELECT stars.| FROM stars TABLESAMPLE BERNOULLI (5)', STARS],
  ['SELECT limit.| FROM stars limit', STARS],
  ['SELECT | FROM "my table"', []],
  ['SELECT nobody.| FROM stars', []],
  ['SELECT ra FROM stars UNION SELECT | FROM "My table"', ['id']],
  ['SELECT | FROM stars WHERE ra IN (SELECT id FROM "My table")', STARS],
  ['SELECT * FROM stars t WHERE EXISTS (SELECT t.| FROM "My table" t)', ['id']],
  ['SELECT * FROM stars s WHERE EXISTS (SELECT * FROM "My table" WHERE s.|)', STARS],
  ['SELECT q.| FROM (SELECT ABS(ra) AS a, t.* FROM stars, "My table" t) AS q', ['a', 'id']],
  ['WITH a AS (SELECT ra FROM stars), b AS (SELECT * FROM a) SELECT | FROM b', ['ra']],
  ['SELECT | /* FROM "My table" */ FROM stars -- , "My table"', STARS],
])('columns at %s', async (marked, columns) => {
  expect(await offers(marked, 'column')).toEqual(columns);
});

test.each(['FROM |', 'FROM cat.|', 'FROM cat."My|', 'FROM stars s, m|', 'FROM stars LEFT JOIN |'])(
  'tables at SELECT * %s',
  async (marked) => {
    expect(await offers(`SELECT * ${marked}`)).toEqual(['TAP_UPLOAD.mine', ...Object.keys(TABLES)]);
  },
);

test('offers keywords and functions, but not within a string or comment', async () => {
  expect(await offers('SELECT o|')).toEqual(['ORDER BY', 'ABS(']);
  expect(await offers("SELECT 'o|")).toBeUndefined();
  expect(await offers('SELECT -- o|')).toBeUndefined();
});

test('keeps quiet while an alias is typed', async () => {
  const unasked = (marked) => offers(marked, 'keyword', false);
  expect(await unasked('SELECT ra AS order|')).toBeUndefined();
  expect(await unasked('SELECT * FROM cat.stars o|')).toBeUndefined();
  expect(await unasked('SELECT * FROM cat.stars ord|')).toEqual(['ORDER BY']);
  expect(await unasked('SELECT * FROM cat.stars s o|')).toEqual(['ORDER BY']);
});

test('takes any text', async () => {
  const words = `SELECT FROM JOIN WITH AS UNION ( ) , . * " "" ' stars a`.split(' ');
  const text = fc
    .array(fc.constantFrom(...words, ' ', ' '), { size: 'medium' })
    .map((parts) => parts.join(' '));
  const property = fc.asyncProperty(text, text, async (before, after) => {
    for (const offer of (await offers(`${before}|${after}`)) ?? [])
      expect(offer).toBeTypeOf('string');
  });
  await fc.assert(property, { seed: 1, numRuns: 1000 });
});
