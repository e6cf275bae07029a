// Tests the plugin interface, with two plugins that both use every part of it.
import { afterAll, beforeAll, expect, test } from 'vitest';
import { TapwellError } from '../../src/base/errors.js';
import { capability } from '../../src/http/documents/capabilities.js';
import { finalPhase, startTestServer, textOf } from '../support/server.js';

const QUERY = "SELECT TOP 1 'x' AS s FROM TAP_SCHEMA.tables";
const events = [];

function pluginNamed(name) {
  const append = (query) => {
    if (query.runId === name) throw new TapwellError('forbidden', `${name} refuses.`);
    return { ...query, adql: query.adql.replace("' AS", `${name}' AS`) };
  };
  return {
    prepare: ({ database }) => database.pool.query(`CREATE TABLE ${name} AS SELECT 1`),
    examples: [{ name: `Example ${name}`, query: QUERY }],
    addRoutes(app, { database }) {
      app.get(`/${name}`, async () => (await database.pool.query(`TABLE ${name}`)).rowCount);
    },
    capabilities: (_, root) => [capability({ standardID: `${root}/${name}` })],
    beforeSyncQuery: append,
    beforeJobQuery: async (query) => append(query),
    async aroundQueueing(_, queue) {
      events.push(`before ${name}`);
      const queued = await queue();
      events.push(`after ${name}: ${queued}`);
      return queued;
    },
  };
}

let server;
beforeAll(async () => {
  server = await startTestServer({ plugins: ['a', 'b'].map(pluginNamed) });
});
afterAll(() => server.close());

test.each(['a', 'b'])('plugin %s adds a table, route, capability and example', async (name) => {
  expect(await textOf(`${server.url}/${name}`)).toBe('1');
  expect(await textOf(`${server.url}/tap/capabilities`)).toContain(`"${server.url}/${name}"`);
  expect(await textOf(`${server.url}/tap/examples`)).toContain(`Example ${name}`);
});

test('the hooks of all plugins run, in order', async () => {
  expect(await server.rows(QUERY)).toEqual([['xab']]);
  events.length = 0;
  const job = await server.submit(QUERY, { FORMAT: 'csv' });
  expect(events).toEqual([]);
  await server.post(`${job}/phase`, { PHASE: 'RUN' });
  expect(events).toEqual(['before a', 'before b', 'after b: true', 'after a: true']);
  expect(await finalPhase(job)).toBe('COMPLETED');
  expect(await textOf(`${job}/results/result`)).toBe('s\r\nxab\r\n');
});

test('a hook can refuse a query or fail a job', async () => {
  await expect(server.rows(QUERY, { RUNID: 'b' })).rejects.toThrow(/403 .*b refuses/s);
  const job = await server.submit(QUERY, { PHASE: 'RUN', RUNID: 'b' });
  expect(await finalPhase(job)).toBe('ERROR');
  expect(await textOf(`${job}/error`)).toContain('b refuses');
});
