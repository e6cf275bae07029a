// Tests `importTable`: names, types, overrides, replacement and failures.
import { describe, expect, test } from 'vitest';
import { recordWithdrawn } from '../../../src/db/catalog/history.js';
import { findPublished, removePublished, savePublished } from '../../../src/db/catalog/store.js';
import { failure } from '../../formats/read/text/support.js';
import { db, everything, load, select, useImports } from './support.js';

useImports();

const STARS = 'id,ra,dec,mag\n1,10.5,-20.25,1.5\n2,359.9,89,\n';
const json = (metadata, data) => JSON.stringify({ metadata, data });
const column = ({ table }, name) => table.columns.find((other) => other.name === name);

test('a file becomes a published, described and indexed table', async () => {
  const { table } = await load('stars', STARS);
  expect(await select('SELECT * FROM cat.stars')).toEqual([
    [1, 10.5, -20.25, 1.5],
    [2, 359.9, 89, null],
  ]);
  expect(await findPublished(db.pool, table)).toEqual({
    schema: 'cat',
    name: 'stars',
    origin: 'import',
    rowCount: 2,
    position: { ra: 'ra', dec: 'dec' },
    skyIndexes: [{ kind: 'zones', ra: 'ra', dec: 'dec', height: 1 }],
    columns: [
      { name: 'id', datatype: 'int', ucd: 'meta.id;meta.main' },
      { name: 'ra', datatype: 'double', unit: 'deg', ucd: 'pos.eq.ra;meta.main', indexed: true },
      { name: 'dec', datatype: 'double', unit: 'deg', ucd: 'pos.eq.dec;meta.main', indexed: true },
      { name: 'mag', datatype: 'double' },
    ],
  });
});

test('names that PostgreSQL would cut or refuse are kept', async () => {
  const names = ['xmin', `${'n'.repeat(70)}1`, `${'n'.repeat(70)}2`, 'a"; DROP', 'A', 'a'];
  const { table } = await load('odd "name"', `${names.join('\t')}\n1\t2\t3\t4\t5\t6\n`);
  expect(table.columns.map(({ name }) => name)).toEqual(names);
  await load('odd "name"', `a,${names[2]}\n7,8\n`, { mode: 'append' });
  expect(await select('SELECT * FROM cat."odd ""name"""')).toEqual([
    [1, 2, 3, 4, 5, 6],
    [null, null, 8, null, null, 7],
  ]);
});

test('a dry run checks and reports all, and changes nothing', async () => {
  const before = await everything();
  const result = await load('dry', STARS, { schema: 'fresh', dryRun: true });
  expect(result).toMatchObject({ rows: 2, table: { position: { ra: 'ra', dec: 'dec' } } });
  expect(await everything()).toEqual(before);
});

describe('positions', () => {
  const SEXAGESIMAL = 'Name,RA,Dec\na,01:00:00,-00:30:00\nb,,\nc,23 30 00,+45 15 00\n';

  test('sexagesimal text stays, and gains degrees, also in appended rows', async () => {
    const { table } = await load('sexa', SEXAGESIMAL);
    expect(table.position).toEqual({ ra: 'RA_deg', dec: 'Dec_deg' });
    await load('sexa', 'dec,ra\n10:00:00,02:00:00\n', { mode: 'append' });
    await load('sexa', 'RA,Dec,extra\n03:00:00,-10:00:00,1\n', { mode: 'append' });
    expect(await select('SELECT "Dec", "RA_deg", "Dec_deg" FROM cat.sexa')).toEqual([
      ['-00:30:00', 15, -0.5],
      [null, null, null],
      ['+45 15 00', 352.5, 45.25],
      ['10:00:00', 30, 10],
      ['-10:00:00', 45, -10],
    ]);
  });

  test('a few values that are no angles are counted; mostly such values are no position', async () => {
    const few = await load('few', `${SEXAGESIMAL}d,25:00:00,00:00:00\n`);
    expect(few.warnings).toEqual([expect.stringMatching(/1 in all.*"25:00:00" in row 4/)]);
    const { table, warnings } = await load('words', 'ra,dec\nsun,tree\n');
    expect([table.position, warnings.length]).toEqual([undefined, 1]);
    expect(await select('SELECT * FROM cat.words')).toEqual([['sun', 'tree']]);
  });

  test('hours and radians are converted when they are declared, and suspected when not', async () => {
    const rows = Array.from({ length: 12 }, (_, i) => `${2 * i},${10 * i - 60}\n`).join('');
    expect((await load('doubt', `ra,dec\n${rows}`)).warnings[0]).toContain('--unit ra=h');
    const { table } = await load('units', `ra,dec\n6,${Math.PI / 4}\n`, {
      yaml: 'columns: {ra: {unit: h}, dec: {unit: rad}}',
    });
    expect(table.position).toEqual({ ra: 'ra_deg', dec: 'dec_deg' });
    expect(await select('SELECT ra, ra_deg, dec_deg FROM cat.units')).toEqual([[6, 90, 45]]);
  });

  test('a declination out of range undoes a guess, and fails a position that was named', async () => {
    const csv = 'ra,dec\n1,-999\n';
    const { table, warnings } = await load('range', csv);
    expect([table.position, table.columns[1].ucd]).toEqual([undefined, undefined]);
    expect(warnings[0]).toContain('-999');
    expect(await failure(load('named', csv, { yaml: 'position: {ra: ra, dec: dec}' }))).toMatch(
      /^bad-file: `dec` holds -999/,
    );
  });

  test('none is looked for if the user says so', async () => {
    const { table } = await load('none', SEXAGESIMAL, { yaml: 'position: none' });
    expect([table.position, table.columns.length, table.skyIndexes]).toEqual([undefined, 3, []]);
  });
});

describe('overrides', () => {
  test('types, names, descriptions, positions, indexes and the key', async () => {
    const yaml = `
description: Test
position: {ra: lon, dec: y}
columns:
  code: {type: text, index: true}
  x: {name: lon}
  y_deg: {description: Derived}
  secret: {hidden: true}`;
    const result = await load('over', 'n,code,x,y,secret\n1,1.50,10,-01:30:00,s\n', {
      yaml,
      primaryKey: ['N'],
    });
    expect(result.table).toMatchObject({
      description: 'Test',
      position: { ra: 'lon', dec: 'y_deg' },
    });
    expect(result.table.columns.map(({ name }) => name)).toEqual([
      'n',
      'code',
      'lon',
      'y',
      'y_deg',
    ]);
    expect(column(result, 'n')).toMatchObject({ primary: true, indexed: true });
    expect(column(result, 'y_deg').description).toBe('Derived');

    await load('over', 'n,code,lon,y,secret\n3000000000,2.50,20,02:00:00,t\n', { mode: 'append' });
    expect(await select('SELECT * FROM cat.over')).toEqual([
      ['1', '1.50', 10, '-01:30:00', 's', -1.5],
      ['3000000000', '2.50', 20, '02:00:00', 't', 2],
    ]);
    expect(await select(`SELECT count(*)::int FROM pg_indexes WHERE tablename = 'over'`)).toEqual([
      [3],
    ]);
    expect(await failure(load('over', 'n\n1\n', { mode: 'append' }))).toMatch(
      /^bad-file: The primary key.*\(n\)=\(1\)/,
    );
  });

  test('declared text becomes a timestamp', async () => {
    const times = (...values) =>
      json(
        [{ name: 't', datatype: 'char' }],
        values.map((value) => [value]),
      );
    await load('times', times('2020-04-01T01:00:00.5+01:00', null), {
      yaml: 'columns: {t: {type: timestamp}}',
    });
    expect(await select('SELECT t::text FROM cat.times')).toEqual([
      ['2020-04-01 00:00:00.5'],
      [null],
    ]);
    expect(await failure(load('times', times('2020-01-01', 'soon'), { mode: 'append' }))).toMatch(
      /row 2, column "t": "soon"/,
    );
  });

  test('a misspelt column is an error', async () => {
    expect(await failure(load('slip', STARS, { yaml: 'columns: {magg: {unit: mag}}' }))).toContain(
      'Did you mean `mag`?',
    );
  });
});

describe('several inputs', () => {
  test('columns are matched by name, and types widen without harm', async () => {
    const result = await load('many', [
      'n,x,code,when,late\n1,1,1.50,2024-01-01,\n',
      'LATE,code,n,x,when,new\n5,é,3000000000,2.5,never,true\n',
    ]);
    expect(result.table.columns.map(({ datatype }) => datatype)).toEqual([
      'long',
      'double',
      'unicodeChar',
      'char',
      'int',
      'boolean',
    ]);
    expect(await select('SELECT * FROM cat.many')).toEqual([
      ['1', 1, '1.50', '2024-01-01', null, null],
      ['3000000000', 2.5, 'é', 'never', 5, true],
    ]);
  });

  test.each([
    [['a\n9007199254740993\n', 'a\n0.5\n'], /^bad-file: .*row 1, column "a".*lose digits/],
    [['a\n1\n', 'b\n1\n'], /^conflict: .*none of the table's columns/],
    [
      ['m', 'km'].map((unit) => json([{ name: 'd', datatype: 'int', unit }], [])),
      /^conflict: .*in km/,
    ],
  ])('%j cannot be one table', async (contents, error) => {
    expect(await failure(load('clash', contents))).toMatch(error);
  });

  test('a table in memory is loaded and closed', async () => {
    let closed = false;
    const source = {
      fields: [{ name: 'a', datatype: 'short' }],
      notes: [],
      overflowed: true,
      async *chunks() {
        yield { bytes: new TextEncoder().encode('1\n\\N\n'), rows: 2 };
      },
      close: async () => void (closed = true),
    };
    const { table, warnings } = await load('memory', [], { sources: [source], origin: 'demo' });
    expect([table.origin, closed, warnings.length]).toEqual(['demo', true, 1]);
    expect(await select('SELECT a FROM cat.memory')).toEqual([[1], [null]]);
  });
});

describe('a table that exists', () => {
  test('needs a flag, in whatever case it is named', async () => {
    await load('twice', STARS);
    expect(await failure(load('Twice', STARS, { schema: 'Cat' }))).toMatch(
      /^conflict: cat.twice exists.*--replace.*--append/,
    );
    await load('TWICE', 'b\nx\n', { schema: 'CAT', mode: 'replace' });
    expect(await select('SELECT * FROM cat.twice')).toEqual([['x']]);
  });

  test('an append updates the metadata that it outdates', async () => {
    const texts = (text) =>
      json([{ name: 's', datatype: 'char', arraysize: '2', description: text }], [[text]]);
    await load('grow', texts('ab'));
    const result = await load('grow', texts('α Cen'), { mode: 'append' });
    expect(result.table).toMatchObject({
      rowCount: 2,
      columns: [{ datatype: 'unicodeChar', arraysize: '*', description: 'ab' }],
    });
  });

  test('a bad row names its place and leaves the table whole', async () => {
    await load('whole', STARS);
    const before = await everything();
    const bad = 'id,ra,dec,mag\n3,1,1,2\n4,1,1,faint\n';
    expect(await failure(load('whole', bad, { mode: 'append' }))).toMatch(
      /^bad-file: .*csv, line 3, column "mag": "faint"/,
    );
    expect(await failure(load('whole', [STARS, `${STARS}5\n`], { mode: 'replace' }))).toMatch(
      /line 4/,
    );
    expect(await failure(load('whole', 'ra,dec\n1,91\n', { mode: 'append' }))).toMatch(/holds 91/);
    await db.query('CREATE VIEW cat.bright AS SELECT id FROM cat.whole');
    expect(await failure(load('whole', STARS, { mode: 'replace' }))).toMatch(
      /^conflict: .*cat.bright/,
    );
    await db.query('DROP VIEW cat.bright');
    expect(await everything()).toEqual(before);
    expect(await select('SELECT id FROM cat.whole')).toEqual([[1], [2]]);
  });

  test.each(['replace', 'append'])("%s never touches another's table", async (mode) => {
    await db.query(`CREATE TABLE public.${mode} AS SELECT 1 AS id`);
    const attempt = () => failure(load(mode, STARS, { schema: 'public', mode }));
    expect(await attempt()).toMatch(/^conflict: .*did not make/);
    await savePublished(db.pool, {
      schema: 'public',
      name: mode,
      origin: 'publish',
      columns: [{ name: 'id', datatype: 'int' }],
    });
    expect(await attempt()).toMatch(/^conflict: .*did not make/);
    expect(await select(`SELECT * FROM public.${mode}`)).toEqual([[1]]);
  });

  test('one of ours that was unpublished can be replaced', async () => {
    const { table } = await load('gone', STARS);
    await recordWithdrawn(db.pool, await removePublished(db.pool, table));
    expect((await load('gone', STARS, { mode: 'replace' })).mode).toBe('replace');
  });
});

test.each(['tapwell', 'TAP_SCHEMA', 'tap_upload', 'pg_temp'])(
  'the schema %s is refused',
  async (schema) => {
    expect(await failure(load('t', STARS, { schema }))).toMatch(/^forbidden/);
  },
);

test('hours stay hours in a column that one odd value makes text', async () => {
  const csv = 'ra,dec\n2.5,10\n03:00:00,10\ntbd,10\n';
  await load('odd_hours', csv, { yaml: 'columns: {ra: {unit: h}}' });
  expect(await select('SELECT ra_deg FROM cat.odd_hours')).toEqual([[37.5], [45], [null]]);
});

test('a replacement keeps a column hidden, whether or not it is told to', async () => {
  const [csv, yaml] = ['n,owner\n1,me\n', 'columns: {owner: {hidden: true}}'];
  await load('private', csv, { yaml });
  for (const options of [{ yaml }, {}]) {
    const { table, warnings } = await load('private', csv, { ...options, mode: 'replace' });
    expect([table.columns.map(({ name }) => name), warnings]).toEqual([['n'], []]);
  }
});
