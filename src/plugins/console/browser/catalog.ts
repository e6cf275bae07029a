/** Fetches the service's tables and columns from TAP_SCHEMA on demand, and caches them. */
import { runQuery } from './tap.js';

/** Describes a table. Its names are spelled as in a query, with any quotes. */
export interface TableEntry {
  readonly schema: string;
  readonly name: string;
  readonly description: string | null;
  readonly rows: string | null;
}

export interface ColumnEntry {
  readonly table: string;
  readonly name: string;
  readonly type: string;
  readonly unit: string | null;
  readonly ucd: string | null;
  readonly description: string | null;
}

export interface Listing<Entry> {
  readonly entries: readonly Entry[];
  /** True if the row limit left some entries out. */
  readonly truncated: boolean;
}

const MAX_ENTRIES = 1_000_000;
const MAX_MATCHES = 200;

const SELECT_TABLES = `SELECT schema_name AS "schema", table_name AS name, description, nrows AS "rows"
  FROM TAP_SCHEMA.tables ORDER BY table_index`;
const SELECT_COLUMNS = `SELECT table_name AS "table", column_name AS name,
  COALESCE(xtype, datatype) AS type, unit, ucd, description FROM TAP_SCHEMA.columns`;

export class Catalog {
  readonly #listings = new Map<string, Promise<Listing<unknown>>>();

  forget(): void {
    this.#listings.clear();
  }

  tables(): Promise<Listing<TableEntry>> {
    return this.#cached(SELECT_TABLES);
  }

  columnsOf(table: string): Promise<Listing<ColumnEntry>> {
    return this.#cached(
      `${SELECT_COLUMNS} WHERE table_name = ${literal(table)} ORDER BY column_index`,
    );
  }

  /**
   * Finds the columns whose name, description or UCD contains every word. Name matches come first.
   */
  findColumns(words: readonly string[], signal: AbortSignal): Promise<Listing<ColumnEntry>> {
    const patterns = words.map((word) => word.replace(/[\\%_]/g, '\\$&'));
    const holds = (pattern: string) =>
      ['column_name', 'description', 'ucd']
        .map((column) => `${column} ILIKE ${literal(`%${pattern}%`)}`)
        .join(' OR ');
    const adql = `${SELECT_COLUMNS} WHERE (${patterns.map(holds).join(') AND (')})
      ORDER BY CASE WHEN column_name ILIKE ${literal(patterns[0]!)} THEN 0
        WHEN column_name ILIKE ${literal(`%${patterns[0]}%`)} THEN 1 ELSE 2 END,
      table_name, column_index`;
    return list(adql, MAX_MATCHES, signal);
  }

  #cached<Entry>(adql: string): Promise<Listing<Entry>> {
    if (!this.#listings.has(adql)) {
      const listing = list(adql, MAX_ENTRIES);
      listing.catch(() => this.#listings.delete(adql));
      this.#listings.set(adql, listing);
    }
    return this.#listings.get(adql) as Promise<Listing<Entry>>;
  }
}

async function list<Entry>(adql: string, maxrec: number, signal?: AbortSignal) {
  const { columns, rows, ending } = await runQuery({ adql, uploads: [] }, maxrec, signal);
  if (ending === 'broken') throw new Error('The answer from TAP_SCHEMA broke off.');
  const entries = rows.map(
    (row) => Object.fromEntries(columns.map(({ name }, i) => [name, row[i]])) as Entry,
  );
  return { entries, truncated: ending === 'cut' };
}

function literal(text: string): string {
  return `'${text.replaceAll("'", "''")}'`;
}
