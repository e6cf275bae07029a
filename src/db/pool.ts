/** Creates connection pools with Tapwell's session settings, and runs transactions on them. */
import pg from 'pg';
import { TapwellError } from '../base/errors.js';
import { applySessionSettings } from './session-settings.js';
import { closeWhenUnresponsive } from './unresponsive.js';

/** Stands for either a pool or a single connection. */
export type Queryable = Pick<pg.ClientBase, 'query'> | pg.Pool;

/** Makes PostgreSQL end the statement of a killed client. Some platforms reject this setting. */
const WATCH_CLIENT = 'SET client_connection_check_interval = 1000';

export interface PoolOptions {
  readonly size: number;
  /** The name that `pg_stat_activity` shows for the connections. */
  readonly name: string;
  /** Extra statements to run at the start of each session. */
  readonly setup?: string;
  /** How long the database may take to answer a new connection. */
  readonly timeoutSeconds?: number;
}

export function createPool(url: string, options: PoolOptions): pg.Pool {
  const { size, name, setup = '', timeoutSeconds = 10 } = options;
  const pool = new pg.Pool({
    connectionString: url,
    application_name: name,
    max: size,
    keepAlive: true,
    keepAliveInitialDelayMillis: 30_000,
    connectionTimeoutMillis: timeoutSeconds * 1000,
    idleTimeoutMillis: 60_000,
    // eslint-disable-next-line @typescript-eslint/no-misused-promises -- the pool awaits it
    onConnect: (client) => setUpSession(client as pg.Client, setup, timeoutSeconds),
  });
  closeWhenUnresponsive(pool, url, timeoutSeconds);
  // The pool has already dropped an idle connection that broke.
  return pool.on('error', () => {});
}

/**
 * Applies the session settings, with a timeout. The pool's own timeout covers only the login, which
 * a connection pooler may accept even while the database is down.
 */
async function setUpSession(client: pg.Client, setup: string, seconds: number): Promise<void> {
  // The running statement already reports a lost connection. An unhandled event would crash us.
  client.on('error', () => {});
  const timer = setTimeout(() => client.connection.stream.destroy(), seconds * 1000);
  try {
    await applySessionSettings(client, setup);
    // If this fails, a further statement tells a refused setting from a lost connection.
    await client.query(WATCH_CLIENT).catch(() => client.query('SELECT'));
  } finally {
    clearTimeout(timer);
  }
}

const pools = new WeakMap<pg.ClientBase, pg.Pool>();
const lastSteps = new WeakMap<pg.ClientBase, (() => Promise<void>)[]>();

export async function inTransaction<Value>(
  pool: pg.Pool,
  work: (client: pg.PoolClient) => Promise<Value>,
): Promise<Value> {
  const client = await pool.connect();
  pools.set(client, pool);
  let broken = false;
  try {
    await client.query('BEGIN');
    lastSteps.set(client, []);
    const value = await work(client);
    for (const step of lastSteps.get(client)!) await step();
    await client.query('COMMIT');
    return value;
  } catch (error) {
    await client.query('ROLLBACK').catch(() => (broken = true));
    throw error;
  } finally {
    lastSteps.delete(client);
    client.release(broken);
  }
}

/** Returns the pool of a client that `inTransaction` took, for work outside its transaction. */
export function poolOf(client: pg.ClientBase): pg.Pool {
  const pool = pools.get(client);
  if (pool === undefined) throw new Error('The client is not inside `inTransaction`.');
  return pool;
}

/** Has the enclosing `inTransaction` run `step` after its other work, just before it commits. */
export function beforeCommit(client: pg.ClientBase, step: () => Promise<void>): void {
  const steps = lastSteps.get(client);
  if (steps === undefined) throw new Error('The client is not inside `inTransaction`.');
  steps.push(step);
}

/** Returns a URL for the same server and database as `url`, with another role's credentials. */
export function loginUrl(
  url: string,
  { name, password }: { name: string; password: string | null },
): string {
  if (password === null) {
    throw new TapwellError('bad-setting', `Queries on this database run as the role ${name}.`, {
      hint: 'Give its URL with --query-database-url.',
    });
  }
  // The old credentials are removed, since a bare `%` or space there makes pg encode the URL twice.
  const [, host, query] = /^[^/]*\/\/(?:[^/?]*@)?([^/?]*)[^?]*\??(.*)$/s.exec(url)!;
  const parameters = new URLSearchParams(query);
  parameters.set('user', name);
  parameters.set('password', password);
  // A URL without a database means the one named after its own user.
  const { database = '' } = new pg.Client({ connectionString: url });
  return `postgres://${host}/${encodeURI(database)}?${parameters.toString()}`;
}

/** Formats a database URL for messages, without its credentials or parameters. */
export function describeUrl(url: string): string {
  try {
    const { host, port, database } = new pg.Client({ connectionString: url });
    return `${host}:${port}/${database}`;
  } catch {
    return 'the URL given';
  }
}
