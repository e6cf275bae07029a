/** Connection pools with our session settings, and transactions on them. */
import pg from 'pg';
import { breakWhenSilent } from './silence.js';

/** A pool or one of its connections. */
export type Queryable = Pick<pg.ClientBase, 'query'> | pg.Pool;

/** Readers and writers of COPY's text rely on these. */
const SESSION = `
  SET timezone = 'UTC'; SET datestyle = 'ISO, YMD'; SET extra_float_digits = 1;
  SET standard_conforming_strings = on; SET client_min_messages = warning`;

/** Ends the statement of a client that was killed. Some platforms cannot, and refuse the setting. */
const WATCH_CLIENT = 'SET client_connection_check_interval = 1000';

export interface PoolOptions {
  readonly size: number;
  /** Shown in `pg_stat_activity`. */
  readonly name: string;
  /** Further statements for each new session. */
  readonly setup?: string;
  /** How long the database may take to answer a new connection. */
  readonly patienceSeconds?: number;
}

export function createPool(url: string, options: PoolOptions): pg.Pool {
  const { size, name, setup = '', patienceSeconds = 10 } = options;
  const pool = new pg.Pool({
    connectionString: url,
    application_name: name,
    max: size,
    keepAlive: true,
    keepAliveInitialDelayMillis: 30_000,
    connectionTimeoutMillis: patienceSeconds * 1000,
    idleTimeoutMillis: 60_000,
    // eslint-disable-next-line @typescript-eslint/no-misused-promises -- the pool awaits it
    onConnect: (client) => setUpSession(client as pg.Client, setup, patienceSeconds),
  });
  breakWhenSilent(pool, url, patienceSeconds);
  // The pool has already dropped an idle connection that broke.
  return pool.on('error', () => {});
}

/** The pool's own time limit ends with the login, and a pooler may grant that with no database. */
async function setUpSession(client: pg.Client, setup: string, seconds: number): Promise<void> {
  // A lost connection fails the statement that runs on it; the event would end the process.
  client.on('error', () => {});
  const timer = setTimeout(() => client.connection.stream.destroy(), seconds * 1000);
  try {
    await client.query(`${SESSION}; ${setup}`);
    // pg reports an error before the ReadyForQuery after it, which `copyOut` must not meet.
    await client.query(WATCH_CLIENT).catch(() => client.query('SELECT'));
  } finally {
    clearTimeout(timer);
  }
}

export async function inTransaction<Value>(
  pool: pg.Pool,
  work: (client: pg.PoolClient) => Promise<Value>,
): Promise<Value> {
  const client = await pool.connect();
  let broken = false;
  try {
    await client.query('BEGIN');
    const value = await work(client);
    await client.query('COMMIT');
    return value;
  } catch (error) {
    await client.query('ROLLBACK').catch(() => (broken = true));
    throw error;
  } finally {
    client.release(broken);
  }
}

/** A database URL as it may be shown: without credentials or parameters. */
export function describeUrl(url: string): string {
  try {
    const { host, port, database } = new pg.Client({ connectionString: url });
    return `${host}:${port}/${database}`;
  } catch {
    return 'the URL given';
  }
}
