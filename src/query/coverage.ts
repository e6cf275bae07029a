/**
 * Finds the part of the sky that tables cover. A table that Tapwell has loaded has its coverage stored.
 * Any other is measured when it is first asked for, but only if it is small.
 */
import pg from 'pg';
import { identifier, integer, sql } from '../base/sql.js';
import { coverageSourcesOf, measureCoverage } from '../db/coverage/measure.js';
import { readCoverage, wholeCoverage } from '../db/coverage/store.js';
import type { Queryable } from '../db/pool.js';
import { ANONYMOUS, type Caller } from '../model/caller.js';
import { isObsCore } from '../model/obscore.js';
import { dbNameOf, relationOf, type Table } from '../model/table.js';
import { type Moc, unionOf } from '../region/moc.js';
import type { QueryContext } from './context.js';

/** One request measures at most this many positions. A shape counts as several. */
const MAX_POSITIONS = 1_000_000;
const POSITIONS_PER_SHAPE = 20;
const MEASURE_SECONDS = 10;
/** The rows of a table that is published in place can change without our knowledge. */
const KEPT_MS = 600_000;

interface Entry {
  readonly moc: Promise<Moc | undefined>;
  readonly time: number;
}

export class CoverageFinder {
  /** A table that is loaded again or edited becomes another object. */
  readonly #entries = new WeakMap<Table, Map<string | undefined, Entry>>();
  /** Tables are measured one at a time, so that queries keep the other connections. */
  #queue: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly database: Queryable,
    private readonly context: Pick<QueryContext, 'pools'>,
  ) {}

  /**
   * Returns the coverage of tables that the caller may read. Returns undefined if none has positions or
   * shapes, or if that of any is unknown, since the result would then miss rows.
   */
  async find(tables: readonly Table[], caller: Caller): Promise<Moc | undefined> {
    const mocs: Moc[] = [];
    let budget = MAX_POSITIONS;
    for (const table of tables.filter((each) => !isObsCore(each))) {
      if (coverageSourcesOf(table).length === 0) {
        // Its rows are placed on the sky only by the expressions that map them into ObsCore.
        const { columns, constants } = table.obscore ?? {};
        const { s_ra, s_region } = { ...columns, ...constants };
        if (s_ra ?? s_region) return undefined;
        continue;
      }
      const stored = await this.#cached(table, undefined, () => readCoverage(this.database, table));
      const work = (table.rowCount ?? 0) * costOfRow(table);
      const isMeasured = work <= budget && (stored === undefined || table.origin === 'publish');
      if (isMeasured) budget -= work;
      const reader = table.access ? caller : ANONYMOUS;
      const measure = () => this.#inTurn(() => this.#measure(table, reader));
      const measured = isMeasured
        ? await this.#cached(table, reader.user ?? '', measure)
        : undefined;
      const moc = measured ?? stored;
      if (moc === undefined) return undefined;
      mocs.push(moc);
    }
    return mocs.length > 0 ? unionOf(mocs) : undefined;
  }

  #cached(table: Table, key: string | undefined, find: () => Entry['moc']): Entry['moc'] {
    const entries = this.#entries.get(table) ?? new Map<string | undefined, Entry>();
    this.#entries.set(table, entries);
    const entry = entries.get(key);
    if (entry && Date.now() - entry.time < KEPT_MS) return entry.moc;
    const moc = find();
    entries.set(key, { moc, time: Date.now() });
    moc.catch(() => entries.delete(key));
    return moc;
  }

  #inTurn<Value>(work: () => Promise<Value>): Promise<Value> {
    const result = this.#queue.then(work);
    this.#queue = result.catch(() => {});
    return result;
  }

  /** Reads with the rights of a query, so that it sees just the rows that a query would. */
  async #measure(table: Table, caller: Caller): Promise<Moc | undefined> {
    const most = Math.ceil((2 * MAX_POSITIONS) / costOfRow(table));
    const relation = identifier(...relationOf(table));
    const column = identifier(dbNameOf(coverageSourcesOf(table)[0]!.columns[0]));
    const signal = AbortSignal.timeout(MEASURE_SECONDS * 1000);
    const client = await this.context.pools.connect({ replica: false, caller });
    try {
      await client.query(
        sql`BEGIN; SET LOCAL statement_timeout = ${integer(MEASURE_SECONDS * 1000)}`,
      );
      // A row count is an estimate, and a view has none.
      const beyond = sql`SELECT ${column} IS NULL FROM ${relation} OFFSET ${integer(most)} LIMIT 1`;
      if ((await client.query(beyond)).rows.length > 0) return undefined;
      return wholeCoverage(table, await measureCoverage(client, relation, table, { signal }));
    } catch (error) {
      if (error instanceof pg.DatabaseError || signal.aborted) return undefined;
      throw error;
    } finally {
      await client.query('ROLLBACK').then(
        () => client.release(),
        () => client.release(true),
      );
    }
  }
}

function costOfRow(table: Table): number {
  const costs = coverageSourcesOf(table).map(({ columns, frame }) =>
    columns[1] && frame === undefined ? 1 : POSITIONS_PER_SHAPE,
  );
  return costs.reduce((sum: number, cost) => sum + cost, 0);
}
