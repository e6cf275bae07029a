/**
 * Opens the pools that users' queries run on, to the primary and any replicas. They log in as the
 * query role, or as the caller's own role for what is not public.
 */
import pg from 'pg';
import { codeOf, messageOf, TapwellError } from '../base/errors.js';
import type { Logger } from '../base/log.js';
import { identifier, join, sql, text } from '../base/sql.js';
import type { Caller } from '../model/caller.js';
import { CallerPool } from './caller-pool.js';
import { isConnectionLoss, isLoginRefused } from './errors.js';
import { createPool, describeUrl, loginUrl, type PoolOptions } from './pool.js';
import { excessRights, findQueryRole, type QueryRole, restoreRole } from './query-role.js';
import { ensureCallerRole, hasPrivateTables, loginFailure, rightsOf, type User } from './roles.js';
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

/** The connections to one database server. */
interface Pools {
  readonly shared: pg.Pool;
  readonly callers: CallerPool;
}

interface Replica extends Pools {
  readonly name: string;
  skipUntil: number;
}

export interface ConnectOptions {
  readonly replica: boolean;
  /** The connection gets this user's rights. Without a user, it can read only public tables. */
  readonly caller?: Caller;
}

export class QueryPools {
  readonly primary: pg.Pool;
  readonly #owner: pg.Pool;
  readonly #primary: Pools;
  readonly #replicas: readonly Replica[];
  readonly #log: Logger;
  #nextReplica = 0;
  #probe: Promise<boolean> | undefined;

  constructor(owner: pg.Pool, primary: Pools, replicas: readonly Replica[], log: Logger) {
    this.primary = primary.shared;
    this.#owner = owner;
    this.#primary = primary;
    this.#replicas = replicas;
    this.#log = log;
  }

  /** The number of connections to the primary that are in use. */
  get busyCount(): number {
    return this.primary.totalCount - this.primary.idleCount + this.#primary.callers.busyCount;
  }

  /** Connects to the replicas in round-robin order, or to the primary if none is available. */
  async connect({ replica, caller }: ConnectOptions): Promise<pg.PoolClient> {
    const user = caller?.user === undefined ? undefined : { ...caller, user: caller.user };
    for (let tries = replica ? this.#replicas.length : 0; tries > 0; tries--) {
      const next = this.#replicas[this.#nextReplica++ % this.#replicas.length]!;
      if (next.skipUntil > Date.now()) continue;
      try {
        return await (user ? this.#logIn(next, user) : next.shared.connect());
      } catch (error) {
        // A caller's role may be too new for the replica, which can still serve the others.
        if (user && !(isConnectionLoss(error) && !isLoginRefused(error))) break;
        next.skipUntil = Date.now() + REPLICA_RETRY_MS;
        this.#log.warn({ replica: next.name, reason: messageOf(error) }, 'replica unavailable');
      }
    }
    if (user === undefined) return this.primary.connect();
    return this.#logIn(this.#primary, user)
      .catch((error: unknown) => {
        if (!isLoginRefused(error) && codeOf(error) !== '42501') throw error;
        return this.#logIn(this.#primary, user, true);
      })
      .catch((error: unknown) => {
        if (!isLoginRefused(error) && codeOf(error) !== 'forbidden') throw error;
        this.#log.error({ reason: messageOf(error) }, "cannot log in as a user's database role");
        const reason = "The service's database refuses the login that private tables need.";
        const hint = 'The operator can run `tapwell check` to see why.';
        throw new TapwellError('database-unavailable', reason, { hint });
      });
  }

  #logIn({ callers }: Pools, user: User, reset = false): Promise<pg.PoolClient> {
    return callers.connect(rightsOf(user), () => ensureCallerRole(this.#owner, user, reset));
  }

  /**
   * Closes a caller's idle connections, after an error that suggests that their role has been
   * revoked or lacks a new group's role. Opening the next one repairs that.
   */
  async distrust(caller: Caller): Promise<void> {
    const all = [this.#primary, ...this.#replicas];
    await Promise.all(all.map(({ callers }) => callers.forget(rightsOf(caller))));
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
    const all = [this.#primary, ...this.#replicas];
    await Promise.all(all.flatMap(({ shared, callers }) => [shared.end(), callers.close()]));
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
      ? await logInOrSwitch(url, owner, role, poolOptions, log)
      : (await openPool(url, poolOptions)).pool;

  const { user = role.name, password } = new pg.Client({ connectionString: url });
  const replicas = options.replicaUrls.map((replicaUrl) => ({
    shared: createPool(loginUrl(replicaUrl, { name: user, password: password ?? '' }), poolOptions),
    callers: new CallerPool(replicaUrl, poolOptions),
    name: describeUrl(replicaUrl),
    skipUntil: 0,
  }));
  const callers = new CallerPool(options.ownerUrl, poolOptions);
  return new QueryPools(owner, { shared: primary, callers }, replicas, log);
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
  owner: pg.Pool,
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
  // Arbitrary SQL could undo SET ROLE, and then read every table.
  if (await hasPrivateTables(owner)) throw loginFailure(reason, { name });
  const problem = `The role ${name} cannot log in (${reason})`;
  const hint =
    'Admit the role in pg_hba.conf. Behind PgBouncer, add a role of your own to the auth_file and ' +
    'give its URL with --query-database-url.';
  const setup = `${options.setup}; SET ROLE ${identifier(name)}`;
  const ownerUrl = owner.options.connectionString!;
  const { pool } = await openPool(ownerUrl, { ...options, setup }).catch((cause: unknown) => {
    const failure = `${problem}, and SET ROLE fails too: ${messageOf(cause)}.`;
    throw new TapwellError('bad-setting', failure, { hint, cause });
  });
  // One connection stays open, by which `requireRoles` knows of this server.
  pool.options.min = 1;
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
