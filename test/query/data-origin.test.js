// Tests the Data Origin items in the results of synchronous queries, jobs and cone search.
import { afterAll, beforeAll, expect, test } from 'vitest';
import { finalPhase, startTestServer, textOf } from '../support/server.js';

const JOIN = 'SELECT a.ra FROM cat.own AS a, cat.own AS b WHERE a.ra IN (SELECT ra FROM cat.plain)';
let server, bare;

/** Returns the INFO elements that have text, as [name, value, text], by where they are. */
function itemsOf(xml) {
  const read = (part) =>
    Array.from(part.matchAll(/<INFO name="(\w+)" value="([^"]*)">([^<]*)/g), (m) => m.slice(1));
  const [root, resource] = xml.split('<RESOURCE').map(read);
  return { root: Object.fromEntries(root), resource };
}

beforeAll(async () => {
  server = await startTestServer({
    publisher: 'Stars & Co',
    contact: 'desk@example.org',
    licence: 'CC0-1.0',
    citation: 'Thank us.',
    ivoid: 'ivo://example.org/tap',
    tapPlusPaths: ['/plus'],
  });
  const overrides = { licence: 'Ask "first"', citation: 'See 10.1234/abc.', creators: ['A', 'B'] };
  await server.import('cat.own', 'ra,dec\n10.5,20.5\n', { overrides });
  await server.import('cat.plain', 'ra,dec\n10.5,20.5\n');
  bare = await startTestServer({ db: server.db, limits: { workers: 0 } });
});

afterAll(async () => {
  await bare.close();
  await server.close();
});

const OWN = [
  ['creator', 'A', 'Creator of cat.own'],
  ['creator', 'B', 'Creator of cat.own'],
  ['citation', 'See 10.1234/abc.', 'How to cite cat.own'],
  ['article', 'doi:10.1234/abc', 'Publication to cite for cat.own'],
  ['rights', 'Ask &quot;first&quot;', 'Licence of cat.own'],
];
const PLAIN = [
  ['rights', 'CC0-1.0', 'Licence of cat.plain'],
  ['rights_uri', 'https://spdx.org/licenses/CC0-1.0.html', 'Licence of cat.plain'],
];

test.each(['votable', 'votable/b2'])('%s names the service and each table', async (FORMAT) => {
  const response = await server.sync(JOIN, { FORMAT, token: 'hush' });
  const { root, resource } = itemsOf(await response.text());
  expect(root).toMatchObject({
    publisher: 'Stars &amp; Co',
    contact: 'desk@example.org',
    citation: 'Thank us.',
    service_ivoid: 'ivo://example.org/tap',
    service_protocol: 'ivo://ivoa.net/std/TAP',
    query: JOIN,
  });
  expect(Math.abs(Date.parse(`${root.request_date}Z`) - Date.now())).toBeLessThan(600_000);
  expect(resource).toEqual([...OWN, ...PLAIN]);
  expect(root.request).not.toContain('hush');
  expect(itemsOf(await textOf(root.request.replaceAll('&amp;', '&'))).root.query).toBe(JOIN);
});

test('a job has the same items, but no URL, which would give access to the job', async () => {
  const job = await server.submit(JOIN);
  expect(await finalPhase(job)).toBe('COMPLETED');
  const { root, resource } = itemsOf(await textOf(`${job}/results/result`));
  expect([root.publisher, root.request]).toEqual(['Stars &amp; Co', undefined]);
  expect(resource).toEqual([...OWN, ...PLAIN]);
});

test('a cone search names its protocol and its URL', async () => {
  const url = `${server.url}/scs/cat.own?RA=10.5&DEC=20.5&SR=1`;
  const { root, resource } = itemsOf(await textOf(url));
  expect(root.service_protocol).toBe('ivo://ivoa.net/std/ConeSearch');
  expect(root.request).toBe(url.replaceAll('&', '&amp;'));
  expect(resource).toEqual(OWN);
});

test("a user's upload does not get the service's licence", async () => {
  const form = new FormData();
  const parameters = { LANG: 'ADQL', QUERY: 'SELECT * FROM TAP_UPLOAD.u', UPLOAD: 'u,param:u' };
  for (const entry of Object.entries(parameters)) form.set(...entry);
  form.set('u', new Blob(['n\n1\n']), 'u.csv');
  const { root, resource } = itemsOf(await (await server.post('/tap/sync', form)).text());
  expect([root.publisher, root.request, resource]).toEqual(['Stars &amp; Co', undefined, []]);
});

test('a service that is not described adds items only for a table that is', async () => {
  const items = async (adql) => itemsOf(await (await bare.sync(adql)).text());
  expect(await items('SELECT * FROM cat.plain')).toEqual({ root: {}, resource: [] });
  expect((await items(JOIN)).resource).toEqual(OWN);
});

test('a result with the items can be imported again', async () => {
  await server.import('cat.copy', await (await server.sync(JOIN)).text());
  expect(await server.rows('SELECT * FROM cat.copy')).toEqual([[10.5]]);
});

test('the TAP+ dialect has none', async () => {
  const response = await server.post('/plus/sync', { LANG: 'ADQL', QUERY: JOIN });
  expect(response.status).toBe(200);
  expect(itemsOf(await response.text())).toEqual({ root: {}, resource: [] });
});
