// Tests the record at /registry. The conformance suite validates it against the schemas.
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { loadSettings } from '../../../src/config/load.js';
import { publish, unpublish } from '../../../src/publish/in-place/publish.js';
import { createReleasedDatabase } from '../../support/released-database.js';
import { startTestServer, textOf } from '../../support/server.js';

const SETTINGS = {
  title: 'Stars <& more>',
  ivoid: 'ivo://example.org/tap',
  publisher: 'Example Observatory',
  contact: 'Help desk <desk@example.org>',
  description: 'Our catalogues.',
  subjects: ['Surveys'],
  publicUrl: 'https://archive.example/vo',
};

let server;
const record = ({ url } = server) => textOf(`${url}/registry`);
const datesOf = async (of) => /created="(.*?)" updated="(.*?)"/.exec(await record(of)).slice(1);

async function another(settings, db = server.db) {
  const started = await startTestServer({ db, ...settings });
  onTestFinished(() => started.close());
  return started;
}

beforeAll(async () => {
  server = await startTestServer(SETTINGS);
  const overrides = { subjects: ['Surveys', 'Galaxies'] };
  await server.import('cat.stars', 'ra,dec,secret\n1.5,2.5,x\n', { overrides });
  await server.import('cat.draft', 'n\n1\n');
});

afterAll(() => server.close());

test('describes the service at its public address, and only what is published', async () => {
  await publish(server.db.pool, 'cat.stars', { columns: [['secret', { hidden: true }]] });
  await unpublish(server.db.pool, 'cat.draft');
  await server.context.queryContext.catalog.reload();
  const xml = await record();
  expect(xml).toContain('<title>Stars &lt;&amp; more&gt;</title>');
  expect(xml).toContain('<contact><name>Help desk</name><email>desk@example.org</email></contact>');
  expect(xml.match(/(?<=<subject>)\w+/g)).toEqual(['Surveys', 'Galaxies']);
  expect(xml).toContain('<accessURL use="base">https://archive.example/vo/tap</accessURL>');
  expect(xml).toContain('<name>cat.stars</name>');
  expect(xml).not.toMatch(/secret|draft|127\.0\.0\.1|<rights|<source/);
});

test('is updated when its content changes, and only then', async () => {
  const [created, first] = await datesOf();
  expect(await datesOf(await another(SETTINGS))).toEqual([created, first]);
  const headers = { 'if-modified-since': new Date(first).toUTCString() };
  const status = async () => (await fetch(`${server.url}/registry`, { headers })).status;
  await server.import('cat.stars', 'ra,dec,secret\n1.5,2.5,y\n', { mode: 'append' });
  expect(await status()).toBe(304);

  await server.import('cat.more', 'n\n1\n');
  expect(await status()).toBe(200);
  const [, second] = await datesOf();
  const [stillCreated, third] = await datesOf(await another({ ...SETTINGS, licence: 'MIT' }));
  expect([stillCreated, first < second, second < third]).toEqual([created, true, true]);
});

test.each([
  [{}, 'title, ivoid, publisher, contact (with an e-mail address), description, subjects'],
  [{ ...SETTINGS, contact: 'Ask Jo', subjects: [] }, 'contact (with an e-mail address), subjects'],
])('names the settings that are missing', async (settings, missing) => {
  const response = await fetch(`${(await another(settings)).url}/registry`);
  expect(response.status).toBe(404);
  expect(await response.text()).toContain(`given: ${missing}.`);
});

test('reads its settings from the environment, and refuses a malformed identifier', () => {
  const environment = { TAPWELL_SUBJECTS: 'Surveys, Galaxies', TAPWELL_CREATORS: '["Smith, J."]' };
  expect(loadSettings({ environment })).toMatchObject({
    subjects: ['Surveys', 'Galaxies'],
    creators: ['Smith, J.'],
  });
  expect(() => loadSettings({ given: { ivoid: 'ivo://a b' } })).toThrow(/ivoid: expected an ident/);
});

test('is served from a database that the first release wrote', async () => {
  const db = await createReleasedDatabase();
  onTestFinished(() => db.drop());
  const [created, updated] = await datesOf(await another(SETTINGS, db));
  expect(Date.parse(updated)).toBe(Date.parse(created));
});
