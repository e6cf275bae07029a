// A server in the test's own process, on a fresh database.
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseTableName } from '../../src/catalog/names.js';
import { savePublished } from '../../src/catalog/store.js';
import { loadSettings } from '../../src/config/load.js';
import { serve } from '../../src/library/serve.js';
import { importTable } from '../../src/publish/import/import.js';
import { createDatabase } from './database.js';

/** Options other than `pgsphere`, `db` (one to share) and `plugins` are settings. */
export async function startTestServer({ pgsphere, db: shared, plugins, ...given } = {}) {
  const db = shared ?? (await createDatabase({ pgsphere }));
  const dataDir = await mkdtemp(join(tmpdir(), 'tapwell-test-'));
  const settings = loadSettings({
    given: { port: 0, logLevel: 'error', databaseUrl: db.url, dataDir, ...given },
  });
  const { url, service, close } = await serve(settings, { plugins });

  const server = {
    url,
    service,
    db,
    dataDir,
    ...tapClient(url),

    /** Imports files, or the text of one. */
    async import(table, content, options = {}) {
      const files = Array.isArray(content) ? content : [join(dataDir, 'input')];
      if (!Array.isArray(content)) await writeFile(files[0], content);
      await importTable(db.pool, { files, table: parseTableName(table), ...options });
      await service.engine.catalog.reload();
    },

    /** Publishes a view of `select` with the given fields. */
    async view(table, columns, select) {
      const { schema, name } = parseTableName(table);
      await db.query(`CREATE SCHEMA IF NOT EXISTS ${schema}; CREATE VIEW ${table} AS ${select}`);
      await savePublished(db.pool, { schema, name, type: 'view', columns, origin: 'publish' });
      await service.engine.catalog.reload();
    },

    async close() {
      await close();
      if (!shared) await db.drop();
      await rm(dataDir, { recursive: true, force: true });
    },
  };
  return server;
}

/** Plain requests to the TAP service under a root URL. */
export function tapClient(url) {
  const post = (path, parameters = {}, init = {}) =>
    fetch(new URL(path, url), {
      method: 'POST',
      body: parameters instanceof FormData ? parameters : new URLSearchParams(parameters),
      redirect: 'manual',
      ...init,
    });
  const sync = (QUERY, parameters, init) =>
    post('/tap/sync', { LANG: 'ADQL', QUERY, ...parameters }, init);
  return {
    post,
    sync,

    /** The rows of a query; throws the body of a failure. */
    async rows(QUERY, parameters) {
      const response = await sync(QUERY, { FORMAT: 'json', ...parameters });
      if (!response.ok) throw new Error(`${response.status} ${await response.text()}`);
      return (await response.json()).data;
    },

    /** Creates a running job, unless the parameters say otherwise, and gives its URL. */
    async submit(QUERY, parameters = { PHASE: 'RUN' }, init = {}) {
      const response = await post('/tap/async', { LANG: 'ADQL', QUERY, ...parameters }, init);
      if (response.status !== 303) throw new Error(`${response.status} ${await response.text()}`);
      return response.headers.get('location');
    },
  };
}

export const textOf = async (url, init) => (await fetch(url, init)).text();

/** Waits for a job to end, and gives its phase. */
export async function finalPhase(jobUrl) {
  for (;;) {
    const [, phase] = /<uws:phase>(\w+)/.exec(await textOf(`${jobUrl}?WAIT=30`));
    if (phase !== 'QUEUED' && phase !== 'EXECUTING') return phase;
  }
}

/** Polls until `probe` gives something truthy; the test's time-out bounds it. */
export async function eventually(probe) {
  for (const deadline = Date.now() + 90_000; Date.now() < deadline; await sleep(25)) {
    const value = await probe();
    if (value) return value;
  }
  throw new Error(`Never became true: ${probe}`);
}
