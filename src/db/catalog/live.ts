/** A server's copy of the catalogue, swapped whole when the database's changes. */
import type { Catalog } from '../../model/table.js';
import type { Queryable } from '../pool.js';
import { reloadCatalog, type Revisions } from './store.js';

export class LiveCatalog {
  /** When this server last saw the catalogue change. */
  changeTime = new Date();
  readonly #database: Queryable;
  #catalog: Catalog = { tables: [] };
  #revisions: Revisions = new Map();
  /** Settles after the last reload asked for, and never fails. */
  #settled: Promise<unknown> = Promise.resolve();
  /** A reload that has not begun, and so will see every change made until now. */
  #next: Promise<void> | undefined;

  constructor(database: Queryable) {
    this.#database = database;
  }

  /** Waits for a reload that is under way, so a table is there as soon as its import has ended. */
  async current(): Promise<Catalog> {
    await this.#settled;
    return this.#catalog;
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
      // Keeping the same object keeps what others have derived from it.
      if (unchanged) return;
      [this.#catalog, this.#revisions, this.changeTime] = [catalog, revisions, new Date()];
    });
    this.#settled = next.catch(() => {});
    return (this.#next = next);
  }
}
