// Follows the links that a table declares in its metadata file.
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { applyFile } from '../../../src/publish/metadata/commands.js';
import { parseMetadata } from '../../../src/publish/metadata/file.js';
import { restrictTables } from '../../../src/publish/tables/restrict.js';
import { finalPhase, textOf } from '../../support/server.js';
import { as, startServerWithUsers } from '../../support/users.js';

const ROWS = `id,ra,dec,spectrum,plot
9007199254740993,1.5,2,https://example.org/a.fits?x=1&y=<2>,https://example.org/é.png
2,3,4,https://example.org/b.fits,
3,5,6,,
`;
const METADATA = `columns:
  id: { linkId: true }
  spectrum: { description: The spectrum., link: { semantics: this, contentType: application/fits } }
  plot: { link: preview }`;
const BIG = '9007199254740993';

let server;

beforeAll(async () => {
  server = await startServerWithUsers({ ann: ['team'] });
  await server.import('cat.sources', ROWS);
  await server.import('cat.other', 'id,n\n2,1\n');
  await apply(METADATA);
});

afterAll(() => server.close());

async function apply(text) {
  const result = await applyFile(server.db.pool, parseMetadata(text, 'm.yaml'), 'cat.sources');
  await server.context.queryContext.catalog.reload();
  return result;
}

const ask = (ids, more = [], init = {}) =>
  server.post('/datalink/cat.sources', [...ids.map((id) => ['ID', id]), ...more], init);

async function links(ids, init) {
  const { data } = await (await ask(ids, [['RESPONSEFORMAT', 'json']], init)).json();
  return data.map(([id, url, , error, , semantics]) => [id, semantics, url ?? error.split(':')[0]]);
}

test('each ID gets its links, or a fault, in the order asked', async () => {
  expect(await links(['2', "x' OR '", BIG, '3', '2', '9'.repeat(30)])).toEqual([
    ['2', '#this', 'https://example.org/b.fits'],
    ["x' OR '", '#this', 'NotFoundFault'],
    [BIG, '#this', 'https://example.org/a.fits?x=1&y=<2>'],
    [BIG, '#preview', 'https://example.org/é.png'],
    ['3', '#this', 'NotFoundFault'],
    ['9'.repeat(30), '#this', 'NotFoundFault'],
  ]);
});

test('the VOTable names its standard, and is empty without an ID', async () => {
  const response = await ask([]);
  expect(response.headers.get('content-type')).toBe('application/x-votable+xml;content=datalink');
  const text = await response.text();
  expect(text).toContain('<INFO name="standardID" value="ivo://ivoa.net/std/DataLink#links-1.1"');
  expect(text).not.toContain('<TR>');
  expect(await (await ask([BIG])).text()).toContain('a.fits?x=1&amp;y=&lt;2&gt;</TD>');
});

test('many IDs are answered in part, and marked so', async () => {
  const text = await (await ask(Array.from({ length: 5000 }, (_, id) => `${id}`))).text();
  expect(text.match(/<TR>/g)).toHaveLength(1000);
  expect(text).toContain('value="OVERFLOW"');
});

test('an error starts with its kind of fault', async () => {
  expect(await (await ask(['2'], [['RESPONSEFORMAT', 'fits']])).text()).toContain('>UsageFault: ');
  for (const path of ['', '/cat.other', '/cat.none']) {
    expect((await fetch(`${server.url}/datalink${path}?ID=2`)).status).toBe(404);
  }
});

describe('a descriptor', () => {
  /** Returns the names of the FIELDs that the descriptors refer to. */
  const described = (text) =>
    Array.from(
      text.matchAll(/<PARAM name="ID".* ref="(.*?)"/g),
      ([, id]) => new RegExp(`<FIELD name="([^"]*)" ID="${id}"`).exec(text)[1],
    );

  test.each([
    ['SELECT * FROM cat.sources', ['id']],
    ['SELECT ra, id AS "my id" FROM cat.sources', ['my id']],
    ['SELECT DISTINCT x FROM (SELECT id AS x FROM cat.sources GROUP BY id) AS q', ['x']],
    ['WITH w AS (SELECT id FROM cat.sources) SELECT * FROM w UNION SELECT id FROM w', ['id']],
    ['SELECT o.id AS a, s.id AS b FROM cat.other AS o, cat.sources AS s', ['b']],
    ['SELECT id FROM cat.sources UNION SELECT id FROM cat.other', []],
    ['SELECT id + 1 AS id, spectrum FROM cat.sources', []],
  ])('of %s refers to %j', async (query, names) => {
    expect(described(await (await server.sync(query)).text())).toEqual(names);
  });

  test('is in the result of a job and of a cone search', async () => {
    const job = await server.submit('SELECT id FROM cat.sources', {
      PHASE: 'RUN',
      FORMAT: 'votable/b2',
    });
    await finalPhase(job);
    for (const url of [`${job}/results/result`, `${server.url}/scs/cat.sources?RA=1&DEC=2&SR=1`]) {
      const text = await textOf(url);
      expect(described(text)).toEqual(['id']);
      expect(text).toContain(`value="${server.url}/datalink/cat.sources"`);
    }
  });
});

describe('the metadata', () => {
  test.each([
    ['ra: { linkId: true }', 'text or integers'],
    ['spectrum: { linkId: true }', 'Only one column'],
    ['ra: { link: this }', 'needs a column of text'],
    ['plot: { link: picture }', 'is not a term'],
  ])('%s is refused', async (line, reason) => {
    await expect(apply(`columns:\n  ${line}`)).rejects.toThrow(reason);
  });

  test('outlasts a new name and a replacement, and a hidden column gives no link', async () => {
    await apply('columns: { id: { name: source }, spectrum: { hidden: true } }');
    await server.import('cat.sources', ROWS, { mode: 'replace' });
    expect(await links([BIG])).toEqual([[BIG, '#preview', 'https://example.org/é.png']]);
  });
});

test('a restricted table has links only for its groups', async () => {
  await restrictTables(server.db.pool, 'cat.sources', ['team']);
  await server.context.queryContext.catalog.reload();
  expect((await ask([BIG])).status).toBe(404);
  expect(await textOf(`${server.url}/tap/capabilities`)).not.toContain('DataLink');
  expect(await links([BIG], as('ann'))).toHaveLength(1);
});

test("an operator's ObsCore links to its access_url, or redirects to another service", async () => {
  const rows = `obs_publisher_did,access_url,access_format
a,https://example.org/a.fits,application/fits
b,https://example.org/links?ID=b,application/x-votable+xml;content=datalink`;
  await server.import('ivoa.obscore', rows);
  expect(await textOf(`${server.url}/datalink?ID=a`)).toContain('>https://example.org/a.fits<');
  const { headers } = await fetch(`${server.url}/datalink?ID=b`, { redirect: 'manual' });
  expect(headers.get('location')).toBe('https://example.org/links?ID=b');
  // It lacks most of the compulsory columns.
  expect(await textOf(`${server.url}/tap/capabilities`)).not.toContain('dataModel');
});
