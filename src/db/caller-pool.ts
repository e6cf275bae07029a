/**
 * Keeps the connections of logged-in callers to one database server. Each is logged in as one
 * caller's role, and their total is bounded however many callers there are.
 */
import type pg from 'pg';
import { TapwellError } from '../base/errors.js';
import { createPool, loginUrl, type PoolOptions } from './pool.js';
import type { QueryRole } from './query-role.js';

export class CallerPool {
  /** Each connection has a pool of its own, which sets it up and closes it when it is long idle. */
  readonly #pools = new Set<pg.Pool>();
  /** Maps the idle ones to their callers' rights. The least recently used comes first. */
  readonly #idle = new Map<pg.Pool, string>();

  constructor(
    private readonly url: string,
    private readonly options: PoolOptions,
  ) {}

  get busyCount(): number {
    return this.#pools.size - this.#idle.size;
  }

  /** Returns an idle connection with these rights, or else opens one with the role of `login`. */
  async connect(rights: string, login: () => Promise<QueryRole>): Promise<pg.PoolClient> {
    for (const [pool, held] of this.#idle) {
      if (held !== rights || pool.idleCount === 0) continue;
      this.#idle.delete(pool);
      return this.#take(pool);
    }
    const role = await login();
    // A pool whose connection has broken or timed out should not push out a live one.
    for (const pool of this.#idle.keys()) if (pool.totalCount === 0) void this.#close(pool);
    const [oldest] = this.#pools.size < this.options.size ? [] : this.#idle.keys();
    const closed = oldest && this.#close(oldest);
    if (this.#pools.size >= this.options.size) {
      throw new TapwellError('overloaded', 'All connections to the database are in use.');
    }
    const pool = createPool(loginUrl(this.url, role), { ...this.options, size: 1 });
    this.#pools.add(pool);
    pool.on('release', () => this.#pools.has(pool) && this.#idle.set(pool, rights));
    await closed;
    const client = await this.#take(pool);
    try {
      // A pooler may give every client the same login, and so the owner's rights.
      const { rows } = await client.query<{ user: string }>('SELECT session_user AS user');
      if (rows[0]!.user === role.name) return client;
      throw new TapwellError('forbidden', `The sessions of ${role.name} run as ${rows[0]!.user}.`);
    } catch (error) {
      client.release(true);
      throw error;
    }
  }

  /** Closes the idle connections that have these rights. */
  async forget(rights: string): Promise<void> {
    const pools = [...this.#idle].filter(([, held]) => held === rights);
    await Promise.all(pools.map(([pool]) => this.#close(pool)));
  }

  async close(): Promise<void> {
    await Promise.all([...this.#pools].map((pool) => this.#close(pool)));
  }

  async #take(pool: pg.Pool): Promise<pg.PoolClient> {
    try {
      return await pool.connect();
    } catch (error) {
      await this.#close(pool);
      throw error;
    }
  }

  async #close(pool: pg.Pool): Promise<void> {
    this.#idle.delete(pool);
    if (this.#pools.delete(pool)) await pool.end();
  }
}
