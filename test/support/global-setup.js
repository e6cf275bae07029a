// Provides a test run's PostgreSQL servers: the embedded one, and one with pgSphere if available.
import { execFile } from 'node:child_process';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import pg from 'pg';
import { useEmbedded } from '../../src/db/embedded/embedded.js';
import { migrate } from '../../src/db/migrate.js';
import { createPool, inTransaction } from '../../src/db/pool.js';
import { addDatabase, administer } from './administer.js';

export default async function setup({ provide }) {
  const plain = await plainServer();
  const pgsphere = await pgSphereServer().catch(async (error) => {
    await plain.release?.();
    throw error;
  });
  provide('databaseUrl', plain.url);
  provide('pgsphereUrl', pgsphere?.url);
  const template = await addTemplate(plain.url, false);
  const pgsphereTemplate = pgsphere && (await addTemplate(pgsphere.url, true));
  provide('template', template);
  provide('pgsphereTemplate', pgsphereTemplate);
  return async () => {
    await administer(plain.url, `DROP DATABASE ${template}`);
    if (pgsphere) await administer(pgsphere.url, `DROP DATABASE ${pgsphereTemplate}`);
    await plain.release?.();
    await pgsphere?.release?.();
    if (!pgsphere) {
      console.warn(
        'Skipped the pgSphere half of the tests: no Docker engine and no local PostgreSQL with ' +
          'the extension. Set TEST_PGSPHERE_URL to run it.',
      );
    }
  };
}

/** Creates a database that has had the migrations, for the tests to copy. Returns its name. */
async function addTemplate(server, pgsphere) {
  const { name, url } = await addDatabase(server, { pgsphere });
  const pool = createPool(url, { size: 1, name: 'tapwell' });
  await inTransaction(pool, migrate).finally(() => pool.end());
  return name;
}

async function plainServer() {
  if (process.env.TEST_DATABASE_URL) return { url: process.env.TEST_DATABASE_URL };
  const directory = await mkdtemp(join(tmpdir(), 'tapwell-test-'));
  const embedded = await useEmbedded(directory, { durable: false });
  return {
    url: embedded.url,
    async release() {
      await embedded.release();
      await rm(directory, { recursive: true });
    },
  };
}

async function pgSphereServer() {
  const given = process.env.TEST_PGSPHERE_URL;
  if (given) {
    await tryPgSphere(given);
    return { url: given };
  }
  if (await succeeds(promisify(execFile)('docker', ['info'], { timeout: 10_000 }))) {
    return container();
  }
  const local = 'postgres://postgres@127.0.0.1:5432/postgres';
  return (await succeeds(tryPgSphere(local))) ? { url: local } : undefined;
}

async function container() {
  const { GenericContainer, Wait } = await import('testcontainers');
  const image = await GenericContainer.fromDockerfile('docker', 'postgres.Dockerfile').build();
  const started = await image
    .withEnvironment({ POSTGRES_PASSWORD: 'test' })
    .withCommand(['postgres', '-c', 'fsync=off', '-c', 'max_connections=200'])
    .withExposedPorts(5432)
    // The image starts the server twice, first to set it up.
    .withWaitStrategy(Wait.forLogMessage(/ready to accept connections/, 2))
    .start();
  return {
    url: `postgres://postgres:test@${started.getHost()}:${started.getMappedPort(5432)}/postgres`,
    release: () => started.stop(),
  };
}

async function tryPgSphere(url) {
  const client = new pg.Client({ connectionString: url, connectionTimeoutMillis: 5000 });
  try {
    await client.connect();
    await client.query('BEGIN; CREATE EXTENSION IF NOT EXISTS pg_sphere; ROLLBACK');
  } finally {
    await client.end();
  }
}

function succeeds(promise) {
  return promise.then(
    () => true,
    () => false,
  );
}
