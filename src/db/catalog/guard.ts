/**
 * Keeps a query from reading a column that has been changed in the database since it was published.
 * Otherwise the query's casts would convert the values to fit the outdated catalogue.
 *
 * A table is compared with its entry when it is first queried. After that, each query is preceded by
 * a SELECT of the same columns that returns no rows. It travels in the same message, so it costs no
 * round trip, and runs in the same transaction, so no ALTER can come in between. PostgreSQL describes
 * its result with each column's number and type, and those must be the ones that were compared.
 */
import { TapwellError } from '../../base/errors.js';
import type { Logger } from '../../base/log.js';
import { identifier, join, sql } from '../../base/sql.js';
import type { TableReads } from '../../model/columns.js';
import { dbNameOf, relationOf, type Table } from '../../model/table.js';
import { adqlNameOf } from '../../model/table-names.js';
import type { Queryable } from '../pool.js';
import type { Attribute } from '../relations.js';
import type { Probe, ResultColumn } from '../row-stream.js';
import { compareWithDatabase, type Difference } from './differences.js';
import type { LiveCatalog } from './live.js';

interface Verdict {
  /** The columns that may be served, by their names in the database. */
  readonly servable: ReadonlyMap<string, Attribute>;
  readonly differences: readonly Difference[];
}

export class CatalogGuard {
  /** A changed entry is a new object, so it is compared anew. */
  readonly #verdicts = new WeakMap<Table, Promise<Verdict>>();
  readonly #logged = new WeakMap<Table, string>();

  constructor(
    private readonly database: Queryable,
    private readonly catalog: LiveCatalog,
    private readonly log: Logger,
  ) {}

  /** Returns the probes to send before a query, or throws if it reads a column that has changed. */
  async probesFor(reads: TableReads): Promise<Probe[]> {
    const probes: Probe[] = [];
    for (const [table, columns] of reads) {
      if (table.origin === 'system' || table.dbSchema === 'pg_temp') continue;
      const names = [...columns].map(dbNameOf);
      const covers = ({ servable }: Verdict) =>
        servable.size > 0 && names.every((name) => servable.has(name));
      let verdict = await this.#verdicts.get(table);
      // A refusal is never remembered, so that a repair in the database counts at once.
      if (verdict === undefined || !covers(verdict)) verdict = await this.#compare(table);
      if (!covers(verdict)) throw await this.#refusal(table, verdict);
      if (names.length === 0) continue;
      const expected = names.map((name) => verdict.servable.get(name)!);
      probes.push(this.#probe(table, expected));
    }
    return probes;
  }

  /** Has these tables compared again, after an error that suggests that one has changed. */
  distrust(tables: Iterable<Table>): void {
    for (const table of tables) this.#verdicts.delete(table);
  }

  #compare(table: Table): Promise<Verdict> {
    const verdict = compareWithDatabase(this.database, table).then(({ record, differences }) => {
      const blocked = new Set(differences.flatMap(({ blocks }) => blocks));
      const published = new Set(table.columns.map(dbNameOf));
      const servable = record.attributes
        .filter(({ column }) => published.has(column) && !blocked.has(column))
        .map((attribute) => [attribute.column, attribute] as const);
      return { servable: new Map(servable), differences };
    });
    this.#verdicts.set(table, verdict);
    verdict.catch(() => this.#verdicts.delete(table));
    return verdict;
  }

  #probe(table: Table, expected: readonly Attribute[]): Probe {
    const list = join(expected.map(({ column }) => identifier(column)));
    return {
      select: sql`SELECT ${list} FROM ${identifier(...relationOf(table))} WHERE false`,
      check: (columns) => {
        if (columns.every((column, at) => isSame(column, expected[at]!))) return;
        this.distrust([table]);
        throw outdated(table);
      },
    };
  }

  async #refusal(table: Table, { differences }: Verdict): Promise<TapwellError> {
    // If a command has just replaced the table, it is only this server's copy that is behind.
    await this.catalog.reloadIfChanged();
    const causes = differences.filter(({ blocks }) => blocks.length > 0);
    const summary = causes.map(({ message }) => message).join(' ');
    // A caller's copy of an entry may lack some keys, but has the same list of columns.
    const { tables } = await this.catalog.current();
    const isCurrent = tables.some(({ columns }) => columns === table.columns);
    if (isCurrent && this.#logged.get(table) !== summary) {
      this.#logged.set(table, summary);
      this.log.error(
        { table: adqlNameOf(table), repair: causes[0]?.repair },
        `${adqlNameOf(table)} has changed in the database, so queries on it are refused. ${summary}`,
      );
    }
    return outdated(table);
  }
}

function isSame(column: ResultColumn, attribute: Attribute): boolean {
  return (
    column.number === attribute.number &&
    column.typeId === attribute.typeId &&
    column.typeModifier === attribute.typeModifier
  );
}

/** The message leaves the details to the log, since they may name what is not published. */
function outdated(table: Table): TapwellError {
  return new TapwellError(
    'catalog-outdated',
    `The table ${adqlNameOf(table)} has changed in the service's database since it was published.`,
    { hint: 'This is no fault of the query. The operator can run `tapwell check` to repair it.' },
  );
}
