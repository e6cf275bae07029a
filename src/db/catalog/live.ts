/** Caches the catalogue in a running server, and replaces the cache when the catalogue changes. */
import type { Caller } from '../../model/caller.js';
import type { Catalog } from '../../model/table.js';
import type { Queryable } from '../pool.js';
import { withCollations } from './collations.js';
import { LiveUserTables } from './live-user-tables.js';
import { hasNewRevisions, reloadCatalog, type Revisions } from './store.js';
import { hasRestrictedTables, visiblePart } from './visible.js';

export class LiveCatalog {
  /** The time at which this server last saw the catalogue change. */
  changeTime = new Date();
  readonly users: LiveUserTables;
  readonly #database: Queryable;
  #catalog: Catalog = { tables: [] };
  #revisions: Revisions = new Map();
  /** Resolves when the last requested reload has ended. It never rejects. */
  #settled: Promise<unknown> = Promise.resolve();
  /** A queued reload. It has not started, so it will see every change made until now. */
  #next: Promise<void> | undefined;

  constructor(database: Queryable) {
    this.#database = database;
    this.users = new LiveUserTables(database);
  }

  /** Tells whether some callers see fewer tables than others. */
  get hasRestrictions(): boolean {
    return hasRestrictedTables(this.#catalog);
  }

  /** Returns the operator's tables that exist for a caller. What answers a request must use this. */
  async visibleTo(caller: Caller): Promise<Catalog> {
    return visiblePart(await this.current(), caller);
  }

  /**
   * Adds the caller's own tables, and those that users have shared with them. Given the text of a
   * query or a name, it may leave out those that the text cannot refer to.
   */
  async withUserTables(caller: Caller, text?: string): Promise<Catalog> {
    return this.users.addTo(await this.visibleTo(caller), caller, text);
  }

  /**
   * Returns the whole catalogue, restricted tables included. It waits for any running reload, so
   * that a table just imported is in it.
   */
  async current(): Promise<Catalog> {
    await this.#settled;
    return this.#catalog;
  }

  /**
   * Reloads only if a table has changed since the last reload, which one small query finds out.
   * Other queries do not wait for that, so mistyped table names cannot slow them down.
   */
  async reloadIfChanged(): Promise<void> {
    await this.#settled;
    if (await hasNewRevisions(this.#database, this.#revisions)) await this.reload();
  }

  reload(): Promise<void> {
    if (this.#next !== undefined) return this.#next;
    const next = this.#settled.then(async () => {
      this.#next = undefined;
      const { catalog, revisions } = await reloadCatalog(this.#database, this.#revisions);
      const unchanged =
        revisions.size === this.#revisions.size &&
        [...revisions.keys()].every((revision) => this.#revisions.has(revision)) &&
        JSON.stringify(catalog.schemas) === JSON.stringify(this.#catalog.schemas);
      // Other modules cache values by catalogue object, so an unchanged one is not replaced.
      if (unchanged) return;
      const collated = await withCollations(this.#database, catalog);
      [this.#catalog, this.#revisions, this.changeTime] = [collated, revisions, new Date()];
    });
    this.#settled = next.catch(() => {});
    return (this.#next = next);
  }
}
