/**
 * Adds the users' tables that a caller may read to that caller's catalogue.
 *
 * The database is asked each time which tables those are, so a change counts at once on every
 * server. A query that names no user's schema asks nothing, and keeps the catalogue that it has.
 */
import { memoize } from '../../base/memoize.js';
import { ANONYMOUS, type Caller } from '../../model/caller.js';
import type { Catalog, Table } from '../../model/table.js';
import type { Queryable } from '../pool.js';

/** Matches a user's schema where a dot or a comment follows, and so not the column `user_id`. */
const USER_SCHEMA = /\buser_\w{1,40}(?="?\s*[./-])/gi;
/** Matches a query that may read TAP_SCHEMA's lists, which can be named without their schema. */
const READS_LISTS = /\b(schemas|tables|columns)\b/i;

/** The caches are emptied when they hold about this much. */
const CACHE_BYTES = 64_000_000;
const BYTES_PER_LISTED_TABLE = 200;

const READABLE = `
  FROM tapwell.user_tables
  WHERE owner IS NOT NULL AND (everybody OR owner = $1 OR groups && $2)
    AND ($3::text[] IS NULL OR schema_name = ANY ($3))
  ORDER BY schema_name COLLATE "C", table_name COLLATE "C"`;

interface Found {
  /** Lists the tables' revisions, and so changes whenever one of them does. */
  readonly key: string;
  readonly tables: readonly Table[];
}

const schemasOf = memoize(
  ({ tables }: Catalog) => new Set(tables.map(({ schema }) => schema.toLowerCase())),
);

export class LiveUserTables {
  readonly #database: Queryable;
  /** Other modules cache values by table and by catalogue, so unchanged ones are reused. */
  #tables = new Map<string, Table>();
  #catalogs = new WeakMap<Catalog, Map<string, Catalog>>();
  #bytes = 0;
  /** Anonymous callers list the tables that are shared with everybody without asking each time. */
  #forEverybody: Promise<Found> | undefined;

  constructor(database: Queryable) {
    this.#database = database;
  }

  /** Given the text of a query or a table's name, adds only the tables that it can refer to. */
  async addTo(catalog: Catalog, caller: Caller, text?: string): Promise<Catalog> {
    if (text === undefined || READS_LISTS.test(text)) {
      const isCached = caller.user === undefined && !text?.match(USER_SCHEMA);
      return this.#join(catalog, await (isCached ? this.#listForEverybody() : this.#find(caller)));
    }
    const named = new Set(text.match(USER_SCHEMA)?.map((schema) => schema.toLowerCase()));
    const schemas = [...named].filter((schema) => !schemasOf(catalog).has(schema));
    return schemas.length === 0 ? catalog : this.#join(catalog, await this.#find(caller, schemas));
  }

  /** Reads again which tables are shared with everybody. A failure is left to the next request. */
  reload(): Promise<unknown> {
    this.#forEverybody = undefined;
    return this.#listForEverybody().catch(() => {});
  }

  #listForEverybody(): Promise<Found> {
    return (this.#forEverybody ??= this.#find(ANONYMOUS).catch((error: unknown) => {
      this.#forEverybody = undefined;
      throw error;
    }));
  }

  async #find({ user, groups }: Caller, schemas?: readonly string[]): Promise<Found> {
    const values = [user, groups, schemas];
    const listed = await this.#database.query<{ revision: string }>(
      `SELECT revision ${READABLE}`,
      values,
    );
    let revisions = listed.rows.map(({ revision }) => revision);
    const cache = this.#tables;
    const known = revisions.filter((revision) => cache.has(revision));
    if (known.length < revisions.length) {
      const { rows } = await this.#database.query<{ revision: string; json: string | null }>(
        `SELECT revision, CASE WHEN revision <> ALL ($4) THEN definition::text END AS json ${READABLE}`,
        [...values, known],
      );
      for (const { revision, json } of rows) {
        if (json === null || cache.has(revision)) continue;
        cache.set(revision, JSON.parse(json) as Table);
        this.#count(json.length);
      }
      revisions = rows.map(({ revision }) => revision);
    }
    return { key: revisions.join(), tables: revisions.map((revision) => cache.get(revision)!) };
  }

  #join(catalog: Catalog, { key, tables }: Found): Catalog {
    if (tables.length === 0) return catalog;
    const joined = this.#catalogs.get(catalog) ?? new Map<string, Catalog>();
    if (!joined.has(key)) {
      const all = [...catalog.tables, ...tables].sort(inListedOrder);
      this.#catalogs.set(
        catalog,
        joined.set(key, { ...catalog, tables: all, hasUserTables: true }),
      );
      this.#count(all.length * BYTES_PER_LISTED_TABLE);
    }
    return joined.get(key)!;
  }

  #count(bytes: number): void {
    if ((this.#bytes += bytes) < CACHE_BYTES) return;
    [this.#tables, this.#catalogs, this.#bytes] = [new Map<string, Table>(), new WeakMap(), 0];
  }
}

/** Orders schemas as TAP_SCHEMA's indexes do. The tables of each are in order already. */
function inListedOrder(a: Table, b: Table): number {
  const last = Number(a.schema === 'TAP_SCHEMA') - Number(b.schema === 'TAP_SCHEMA');
  return last || Number(a.schema > b.schema) - Number(a.schema < b.schema);
}
