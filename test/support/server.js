// Starts a server in the test's own process, on a fresh database.
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { loadSettings } from '../../src/config/load.js';
import { savePublished } from '../../src/db/catalog/store.js';
import { parseTableName } from '../../src/model/table-names.js';
import { importTable } from '../../src/publish/import/import.js';
import { serve } from '../../src/server/serve.js';
import { tapClient } from './client.js';
import { createDatabase } from './database.js';

export * from './client.js';

/**
 * `db` is an existing database to share. Options other than it, `pgsphere` and `plugins` are
 * settings.
 */
export async function startTestServer({ pgsphere, db: shared, plugins, ...given } = {}) {
  const db = shared ?? (await createDatabase({ pgsphere }));
  const dataDir = await mkdtemp(join(tmpdir(), 'tapwell-test-'));
  const settings = loadSettings({
    given: { port: 0, logLevel: 'error', databaseUrl: db.url, dataDir, ...given },
  });
  const { url, context, close } = await serve(settings, { plugins });

  const server = {
    url,
    context,
    db,
    dataDir,
    ...tapClient(url),

    /** Imports a list of files, or a string as the content of one file. */
    async import(table, content, options = {}) {
      const files = Array.isArray(content) ? content : [join(dataDir, 'input')];
      if (!Array.isArray(content)) await writeFile(files[0], content);
      await importTable(db.pool, { files, table: parseTableName(table), ...options });
      await context.queryContext.catalog.reload();
    },

    /** Publishes a view of `select` with the given fields. */
    async view(table, columns, select) {
      const { schema, name } = parseTableName(table);
      await db.query(`CREATE SCHEMA IF NOT EXISTS ${schema}; CREATE VIEW ${table} AS ${select}`);
      await savePublished(db.pool, { schema, name, type: 'view', columns, origin: 'publish' });
      await context.queryContext.catalog.reload();
    },

    async close() {
      await close();
      if (!shared) await db.drop();
      await rm(dataDir, { recursive: true, force: true });
    },
  };
  return server;
}
