/** Connects to the operator's database or starts the embedded one, and sets it up for Tapwell. */
import pg from 'pg';
import { codeOf, messageOf, TapwellError } from '../base/errors.js';
import { setUpCatalog } from './catalog/set-up.js';
import { recordFormat } from './data-directory.js';
import { isLoginRefused } from './errors.js';
import { migrate, schemaVersion } from './migrate.js';
import { createPool, describeUrl, inTransaction } from './pool.js';
import { findQueryRole, forbidLargeObjects, installQueryRole } from './query-role.js';
import { SET_UP_LOCK } from './set-up-lock.js';

const OLDEST_POSTGRESQL = 14;

export interface DatabaseSettings {
  readonly dataDir: string;
  readonly databaseUrl?: string;
  readonly queryDatabaseUrl?: string;
  /** The data will be thrown away, so the embedded database need not wait for the disk. */
  readonly temporary?: boolean;
  readonly limits?: { readonly databaseSeconds: number };
}

export interface Database {
  /** These connections log in as the role that owns Tapwell's schema. */
  readonly pool: pg.Pool;
  readonly url: string;
  close(): Promise<void>;
}

export async function openDatabase(settings: DatabaseSettings): Promise<Database> {
  const database = await connectDatabase(settings);
  try {
    await setUp(database.pool, settings);
    await recordSchemaVersion(settings);
  } catch (error) {
    await database.close();
    throw error;
  }
  return database;
}

/** Notes in the data directory that the embedded database has had this release's migrations. */
export async function recordSchemaVersion({ dataDir, databaseUrl }: DatabaseSettings) {
  if (databaseUrl === undefined)
    await recordFormat(dataDir, { schemaVersion: await schemaVersion() });
}

/** Connects without changing the database, which may have an earlier schema version or none. */
export async function connectDatabase(settings: DatabaseSettings): Promise<Database> {
  const server = await findServer(settings);
  const timeoutSeconds = settings.limits?.databaseSeconds;
  const pool = createPool(server.url, { size: 8, name: 'tapwell', timeoutSeconds });
  const close = async () => {
    await pool.end();
    await server.release();
  };
  try {
    await checkDatabase(pool, server.url);
  } catch (error) {
    await close();
    throw error;
  }
  return { pool, url: server.url, close };
}

async function findServer({ databaseUrl, dataDir, temporary }: DatabaseSettings) {
  if (databaseUrl !== undefined) return { url: databaseUrl, release: async () => {} };
  const { useEmbedded } = await import('./embedded/embedded.js');
  return useEmbedded(dataDir, { durable: !temporary, exclusive: temporary });
}

/** Checks the database's version and encoding. Returns the role that the URL logs in as. */
async function checkDatabase(pool: pg.Pool, url: string): Promise<string> {
  const { rows } = await pool
    .query<{ major: number; encoding: string; role: string }>(
      `SELECT current_setting('server_version_num')::int / 10000 AS major,
         current_setting('server_encoding') AS encoding, current_user AS role`,
    )
    .catch((cause: unknown) => {
      const reason = `Cannot connect to the database at ${describeUrl(url)}: ${messageOf(cause)}.`;
      const hint = isLoginRefused(cause) ? loginHint(url) : undefined;
      throw new TapwellError('database-unavailable', reason, { hint, cause });
    });
  const { major, encoding, role } = rows[0]!;
  if (major < OLDEST_POSTGRESQL) {
    const reason = `The database is PostgreSQL ${major}; Tapwell needs ${OLDEST_POSTGRESQL} or later.`;
    throw new TapwellError('bad-setting', reason);
  }
  if (encoding !== 'UTF8') {
    throw new TapwellError('bad-setting', `The database's encoding is ${encoding}, not UTF8.`, {
      hint: 'Create one with `createdb --encoding UTF8 --template template0`.',
    });
  }
  return role;
}

/** Names the role, which PgBouncer's own message does not. */
function loginHint(url: string): string {
  const { user } = new pg.Client({ connectionString: url });
  return `Check the password of the role ${user}, and that pg_hba.conf or PgBouncer's auth_file admits it.`;
}

async function roleOf(url: string | undefined): Promise<string | undefined> {
  if (url === undefined) return undefined;
  const pool = createPool(url, { size: 1, name: 'tapwell' });
  return checkDatabase(pool, url).finally(() => pool.end());
}

/** Makes sure that there is a query role. Returns true if it is new, and so has no privileges yet. */
export async function setUpQueryRole(client: pg.ClientBase, settings: DatabaseSettings) {
  const given = await roleOf(settings.queryDatabaseUrl);
  const role = await findQueryRole(client);
  if (role !== undefined && (given ?? role.name) === role.name) return false;
  await installQueryRole(client, given);
  if (settings.databaseUrl === undefined) await forbidLargeObjects(client);
  return true;
}

async function setUp(pool: pg.Pool, settings: DatabaseSettings): Promise<void> {
  try {
    await inTransaction(pool, async (client) => {
      await client.query(SET_UP_LOCK);
      await migrate(client);
      await setUpCatalog(client, await setUpQueryRole(client, settings));
    });
  } catch (cause) {
    if (codeOf(cause) !== '42501') throw cause;
    throw new TapwellError('bad-setting', `Cannot set up the database: ${messageOf(cause)}.`, {
      hint: 'Its user must be able to create the schema `tapwell`, or own it.',
      cause,
    });
  }
}
