/**
 * Opens the pools that users' queries run on, as the query role, to the primary and any replicas.
 */
import pg from 'pg';
import { codeOf, messageOf, TapwellError } from '../base/errors.js';
import type { Logger } from '../base/log.js';
import { identifier, join, sql, text } from '../base/sql.js';
import { isLoginRefused } from './errors.js';
import { createPool, describeUrl, type PoolOptions } from './pool.js';
import { excessRights, findQueryRole, type QueryRole, restoreRole } from './query-role.js';
import { SET_UP_LOCK } from './set-up-lock.js';

/** A replica that failed is skipped for this long. */
const REPLICA_RETRY_MS = 5000;

export interface QueryPoolOptions {
  readonly ownerUrl: string;
  readonly queryUrl: string | undefined;
  readonly replicaUrls: readonly string[];
  readonly size: number;
  readonly tempBytes: number;
  readonly timeoutSeconds: number;
}

interface Replica {
  readonly pool: pg.Pool;
  readonly name: string;
  skipUntil: number;
}

export class QueryPools {
  readonly primary: pg.Pool;
  readonly #replicas: readonly Replica[];
  readonly #log: Logger;
  #nextReplica = 0;
  #probe: Promise<boolean> | undefined;

  constructor(primary: pg.Pool, replicas: readonly Replica[], log: Logger) {
    this.primary = primary;
    this.#replicas = replicas;
    this.#log = log;
  }

  /** Connects to the replicas in round-robin order, or to the primary if none is available. */
  async connect({ replica }: { replica: boolean }): Promise<pg.PoolClient> {
    for (let tries = replica ? this.#replicas.length : 0; tries > 0; tries--) {
      const next = this.#replicas[this.#nextReplica++ % this.#replicas.length]!;
      if (next.skipUntil > Date.now()) continue;
      try {
        return await next.pool.connect();
      } catch (error) {
        next.skipUntil = Date.now() + REPLICA_RETRY_MS;
        this.#log.warn({ replica: next.name, reason: messageOf(error) }, 'replica unavailable');
      }
    }
    return this.primary.connect();
  }

  /** Checks whether the primary responds. Concurrent callers share one probe. */
  isUp(): Promise<boolean> {
    return (this.#probe ??= this.primary
      .query('SELECT')
      .then(
        () => true,
        () => false,
      )
      .finally(() => (this.#probe = undefined)));
  }

  async close(): Promise<void> {
    await Promise.all(
      [this.primary, ...this.#replicas.map(({ pool }) => pool)].map((pool) => pool.end()),
    );
  }
}

export async function openQueryPools(
  owner: pg.Pool,
  options: QueryPoolOptions,
  log: Logger,
): Promise<QueryPools> {
  const role = (await findQueryRole(owner))!;
  await restoreRole(owner, role);
  await limitTemporaryFiles(owner, role, options.tempBytes, log);
  for (const right of await excessRights(owner, role)) {
    log.warn(`The role ${role.name}, which queries run as, ${right}.`);
  }
  // JIT costs more than it saves on the short joins that are typical here.
  const setup = sql`SET default_transaction_read_only = on; SET jit = off;
    SET search_path = ${await searchPath(owner, role, log)}; ${await roleTimeouts(owner, role)}`;
  const { size, timeoutSeconds } = options;
  const poolOptions = { size, name: 'tapwell query', setup, timeoutSeconds };
  const url = options.queryUrl ?? loginUrl(options.ownerUrl, role);

  const primary =
    options.queryUrl === undefined
      ? await logInOrSwitch(url, options.ownerUrl, role, poolOptions, log)
      : (await openPool(url, poolOptions)).pool;

  const { user = role.name, password } = new pg.Client({ connectionString: url });
  const replicas = options.replicaUrls.map((replicaUrl) => ({
    pool: createPool(loginUrl(replicaUrl, { name: user, password: password ?? '' }), poolOptions),
    name: describeUrl(replicaUrl),
    skipUntil: 0,
  }));
  return new QueryPools(primary, replicas, log);
}

/** Creates a pool and tries it. Also returns the role that its statements run as. */
async function openPool(url: string, options: PoolOptions) {
  const pool = createPool(url, options);
  try {
    const { rows } = await pool.query<{ user: string }>('SELECT current_user AS user');
    return { pool, user: rows[0]!.user };
  } catch (error) {
    await pool.end();
    throw error;
  }
}

/** Logs in as our own query role. If that is refused, logs in as the owner and uses SET ROLE. */
async function logInOrSwitch(
  url: string,
  ownerUrl: string,
  { name }: QueryRole,
  options: PoolOptions,
  log: Logger,
): Promise<pg.Pool> {
  let reason: string;
  try {
    const { pool, user } = await openPool(url, options);
    if (user === name) return pool;
    // A pooler may give every client the same login, and so the owner's rights.
    await pool.end();
    reason = `its sessions run as ${user}`;
  } catch (error) {
    if (!isLoginRefused(error)) throw error;
    reason = messageOf(error);
  }
  const problem = `The role ${name} cannot log in (${reason})`;
  const hint =
    'Admit the role in pg_hba.conf. Behind PgBouncer, add a role of your own to the auth_file and ' +
    'give its URL with --query-database-url.';
  const setup = `${options.setup}; SET ROLE ${identifier(name)}`;
  const { pool } = await openPool(ownerUrl, { ...options, setup }).catch((cause: unknown) => {
    const failure = `${problem}, and SET ROLE fails too: ${messageOf(cause)}.`;
    throw new TapwellError('bad-setting', failure, { hint, cause });
  });
  log.warn(`${problem}, so queries use SET ROLE, which isolates them less. ${hint}`);
  return pool;
}

/**
 * Returns the SQL that restores the time limits that an operator has set on the query role itself.
 * Unlike a database's defaults, those can only be meant for users' queries.
 */
async function roleTimeouts(owner: pg.Pool, role: QueryRole) {
  const { rows } = await owner.query<{ name: string }>(
    `SELECT DISTINCT split_part(setting, '=', 1) AS name
     FROM pg_db_role_setting JOIN pg_roles ON pg_roles.oid = setrole, unnest(setconfig) AS setting
     WHERE rolname = $1 AND setting ~ '^(statement|lock)_timeout='
       AND setdatabase IN (0, (SELECT oid FROM pg_database WHERE datname = current_database()))`,
    [role.name],
  );
  return join(
    rows.map(({ name }) => sql`RESET ${identifier(name)}`),
    sql`; `,
  );
}

/** Returns a URL for the same server and database as `url`, with another role's credentials. */
export function loginUrl(url: string, { name, password }: QueryRole): string {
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

/**
 * Builds the search path of queries: the schemas of pgSphere and q3c, then `public`, where
 * operators' own functions may be.
 */
async function searchPath(owner: pg.Pool, role: QueryRole, log: Logger) {
  const { rows } = await owner.query<{ name: string }>(`
    SELECT DISTINCT nspname AS name FROM pg_extension JOIN pg_namespace n ON n.oid = extnamespace
    WHERE extname IN ('pg_sphere', 'q3c')`);
  for (const { name } of rows) await grantUsage(owner, role, name, log);
  return join([...rows.map(({ name }) => identifier(name)), sql`public`]);
}

/** Grants USAGE on a schema, without which PostgreSQL silently drops it from the search path. */
async function grantUsage(owner: pg.Pool, role: QueryRole, schema: string, log: Logger) {
  const { rows } = await owner.query<{ usable: boolean; grantable: boolean }>(
    `SELECT has_schema_privilege($1, $2, 'USAGE') AS usable,
       has_schema_privilege($2, 'USAGE WITH GRANT OPTION') AS grantable`,
    [role.name, schema],
  );
  const { usable, grantable } = rows[0]!;
  if (usable) return;
  const statement = sql`GRANT USAGE ON SCHEMA ${identifier(schema)} TO ${identifier(role.name)}`;
  if (grantable) {
    await owner.query(sql`${SET_UP_LOCK}; ${statement}`);
  } else {
    log.warn(`Queries cannot use pgSphere or q3c until the schema's owner runs: ${statement}`);
  }
}

async function limitTemporaryFiles(
  owner: pg.Pool,
  role: QueryRole,
  bytes: number,
  log: Logger,
): Promise<void> {
  if (role.password === null) return;
  const limit = `${Math.ceil(bytes / 1024)}kB`;
  const { rowCount: isSet } = await owner.query(
    'SELECT FROM pg_roles WHERE rolname = $1 AND $2 = ANY (rolconfig)',
    [role.name, `temp_file_limit=${limit}`],
  );
  if (isSet) return;
  const statement = sql`ALTER ROLE ${identifier(role.name)} SET temp_file_limit = ${text(limit)}`;
  try {
    await owner.query(sql`${SET_UP_LOCK}; ${statement}`);
  } catch (error) {
    if (codeOf(error) !== '42501') throw error;
    log.warn(`limits.databaseTempBytes needs a superuser to run: ${statement}`);
  }
}
