/** Caches users and tokens in a running server, so that most requests need no query to log in. */
import type { Queryable } from '../db/pool.js';
import type { Caller } from '../model/caller.js';
import { digestOf, findSecret, type Secret } from './tokens.js';
import { asCaller, findUser, type User, USER_NAME } from './users.js';

/** The server calls `refresh` on every NOTIFY, and also this often in case one was lost. */
export const REFRESH_SECONDS = 2;

export class LiveUsers {
  readonly #database: Queryable;
  readonly #users = new Map<string, Promise<User | undefined>>();
  readonly #tokens = new Map<string, Promise<Secret | undefined>>();
  #exist = false;
  #removed: readonly string[] = [];
  #refreshes = { started: 0, applied: 0 };

  constructor(database: Queryable) {
    this.#database = database;
  }

  /** Tells whether the service has any user. */
  get exist(): boolean {
    return this.#exist;
  }

  /** Lists the names of the users that the service has had, if it has none now. */
  get removed(): readonly string[] {
    return this.#removed;
  }

  /** Forgets what is cached, and finds out whether there are users. */
  async refresh(): Promise<void> {
    this.#users.clear();
    this.#tokens.clear();
    const number = ++this.#refreshes.started;
    const { rows } = await this.#database.query<{ exist: boolean; removed: string[] }>(
      `SELECT exist, ARRAY(SELECT name FROM tapwell.removed_users WHERE NOT exist) AS removed
       FROM (SELECT EXISTS (SELECT FROM tapwell.users) AS exist) AS users`,
    );
    // An answer that arrives late must not replace a newer one.
    if (number < this.#refreshes.applied) return;
    this.#refreshes.applied = number;
    ({ exist: this.#exist, removed: this.#removed } = rows[0]!);
  }

  async user(name: string): Promise<User | undefined> {
    if (!USER_NAME.test(name)) return undefined;
    return cached(this.#users, name, () => findUser(this.#database, name));
  }

  /** Returns a user's present rights, or undefined if the user has been removed. */
  async caller(name: string): Promise<Caller | undefined> {
    const user = await this.user(name);
    return user && asCaller(user);
  }

  token(secret: string): Promise<Secret | undefined> {
    const digest = digestOf(secret);
    return cached(this.#tokens, digest, () => findSecret(this.#database, digest));
  }
}

/** Keeps only what was found, so that guesses cannot fill the cache. */
function cached<Value>(
  cache: Map<string, Promise<Value | undefined>>,
  key: string,
  find: () => Promise<Value | undefined>,
): Promise<Value | undefined> {
  let found = cache.get(key);
  if (found === undefined) {
    cache.set(key, (found = find()));
    const drop = () => cache.delete(key);
    found.then((value) => value ?? drop(), drop);
  }
  return found;
}
