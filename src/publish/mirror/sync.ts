/** Makes the pages of a copy agree with the remote table: each is kept, mended, fetched or divided. */
import type pg from 'pg';
import { TapwellError } from '../../base/errors.js';
import { inTransaction } from '../../db/pool.js';
import {
  addPage,
  type Copy,
  fingerprintOf,
  listPages,
  type Page,
  restagePage,
  retirePage,
  stagingOf,
} from './copy.js';
import { backOff, isFailure, ServiceFailure } from './failure.js';
import { type Fingerprint, Gauge, takeFingerprint } from './fingerprint.js';
import { divideAt, divideByColumn, hasLiteral, type Range, rowsOf } from './range.js';
import { mendPage } from './repair.js';
import type { Source } from './source.js';

export interface SyncOptions {
  readonly pageSize: number;
  readonly changedSince?: string;
  readonly onProgress?: (rows: number, total: number) => void;
}

export interface Synced {
  readonly rows: number;
  /** How many whole rows were downloaded. */
  readonly fetched: number;
}

interface Task {
  readonly page: Page;
  /** A guess at its rows, which saves counting the long rest of a table after every page. */
  readonly expected?: number;
}

const PASSES = 3;
const SUCCESSES_TO_GROW = 8;

export class Sync {
  private fetched = 0;
  private failures = 0;
  private successes = 0;
  private largestPage: number;
  /** A collation may hold two values equal, so cutting again at either would never end. */
  private readonly cuts = new Set<string>();

  constructor(
    private readonly pool: pg.Pool,
    private readonly source: Source,
    private readonly copy: Copy,
    private readonly options: SyncOptions,
  ) {
    this.largestPage = options.pageSize;
  }

  private get pageSize(): number {
    return Math.min(this.largestPage, this.source.cap);
  }

  /** The pages must add up to a count that the table had at some time while they were read. */
  async run(): Promise<Synced> {
    let before = await this.source.count([]);
    for (let pass = 1; ; pass++) {
      const rows = await this.pass(before);
      const after = rows === before ? before : await this.source.count([]);
      if ((rows - before) * (rows - after) <= 0) return { rows, fetched: this.fetched };
      if (pass === PASSES) {
        const reason = `${this.source.from} has ${after} rows, but its pages add up to ${rows}.`;
        throw new TapwellError('upstream-failed', reason, { hint: 'Try another --key.' });
      }
      before = after;
    }
  }

  private async pass(total: number): Promise<number> {
    const tasks: Task[] = (await listPages(this.pool, this.copy)).map((page) => ({ page }));
    let rows = 0;
    for (let task; (task = tasks.shift());) {
      this.options.onProgress?.(rows, total);
      const outcome = await this.visit(task);
      if (typeof outcome === 'number') rows += outcome;
      else tasks.unshift(...outcome);
    }
    this.options.onProgress?.(rows, total);
    return rows;
  }

  /** Gives the number of rows of a page that is now up to date, or the tasks that take its place. */
  private async visit({ page, expected = 0 }: Task): Promise<number | Task[]> {
    const { pool, source, copy } = this;
    const parts = expected > 2 * this.pageSize && (await this.cut(page, expected));
    if (parts) return parts;

    const before = await fingerprintOf(pool, page);
    const rows = await source.count(page.range);
    // The fingerprint comes before the rows: a change between the two is then seen next time.
    const take = () => takeFingerprint(source, copy.plan, page.range, rows, before?.groupBy);
    let after: Fingerprint | undefined;
    if (before !== undefined && rows <= before.rows + this.pageSize) {
      after = await take();
      if (this.agree(page.range, before, after)) return rows;
      if (rows <= 2 * this.pageSize) {
        const { changedSince } = this.options;
        const fetched = await mendPage({ pool, source, copy, changedSince, page, before, after });
        this.fetched += fetched ?? 0;
        if (fetched !== undefined) return rows;
      }
    }
    const smaller = rows > this.pageSize && (await this.divide(page, rows));
    return smaller || this.fetch(page, after ?? (await take()));
  }

  private agree(range: Range, before: Fingerprint, after: Fingerprint): boolean {
    if (!before.groups || !after.groups || before.groupBy.length !== after.groupBy.length)
      return false;
    const gauge = new Gauge(this.source, this.copy.plan, range, after.groupBy);
    return gauge.unexplained(before.groups, after.groups) === undefined;
  }

  /** One failure may be chance. After a second, the page has changed or is too much at once. */
  private async fetch(page: Page, fingerprint: Fingerprint): Promise<number | Task[]> {
    const { source } = this;
    const { rows } = fingerprint;
    const { options } = source.service;
    const couldDivide = rows <= this.pageSize;
    const received: number[] = [];
    for (let attempt = 0; attempt < 2; attempt++) {
      const failure = await this.stage(page, fingerprint, (count) => received.push(count));
      if (failure === undefined) return this.succeeded(rows);
      if (couldDivide && rows > source.cap) {
        options.onNote(`The service gives at most ${source.cap} rows at once.`);
        return [{ page }];
      }
      await backOff(failure, ++this.failures, options);
    }
    if (couldDivide && rows > 1 && rows === (await source.count(page.range))) {
      // The same short answer twice shows a limit that the service does not admit to.
      const [limit = 0, again] = received;
      if (limit === again && limit > 0 && limit < rows) source.cap = limit;
      else [this.largestPage, this.successes] = [Math.ceil(rows / 4), 0];
      options.onNote(`Going on with pages of ${this.pageSize} rows.`);
    }
    return [{ page }];
  }

  /** Gives the failure, if the answer was incomplete. */
  private async stage(page: Page, fingerprint: Fingerprint, onAnswer: (rows: number) => void) {
    const { source, copy } = this;
    const { rows } = fingerprint;
    const fill = async (client: pg.ClientBase) => {
      if (rows === 0) return;
      const received = await source.load(client, stagingOf(copy), rowsOf(source, page.range), rows);
      onAnswer(received);
      if (received === rows) return;
      const reason = `The service counts ${rows} rows in a page, but sent ${received}`;
      throw new ServiceFailure('incomplete', reason);
    };
    try {
      await inTransaction(this.pool, (client) =>
        restagePage(client, copy, source.columns, page, fingerprint, () => fill(client)),
      );
      return undefined;
    } catch (error) {
      if (isFailure(error, 'incomplete')) return error;
      throw error;
    }
  }

  /** Pages grow again once the service has done well for a while. */
  private succeeded(rows: number): number {
    if (rows === 0) return rows;
    this.fetched += rows;
    this.failures = 0;
    if (++this.successes % SUCCESSES_TO_GROW === 0) {
      this.largestPage = Math.min(2 * this.largestPage, this.options.pageSize);
    }
    return rows;
  }

  /** Nothing, if no column tells the rows apart. */
  private async divide(page: Page, rows: number): Promise<Task[] | undefined> {
    const parts = await this.cut(page, rows);
    const column = this.copy.plan.paging[page.range.length];
    if (parts || column === undefined) return parts;
    return this.replace(page, divideByColumn(page.range, column));
  }

  /** Cuts a page's worth off the start of a range, at a value that the service names. */
  private async cut(page: Page, rows: number): Promise<Task[] | undefined> {
    const { source, pageSize } = this;
    const bound = page.range.at(-1);
    if (bound === undefined || bound.isNull) return undefined;
    const column = source.column(bound.column);
    const answer = await source.service.select(
      `SELECT TOP ${pageSize + 1} ${column.adql} ${rowsOf(source, page.range)} ORDER BY ${column.adql}`,
      pageSize + 1,
    );
    const values = answer.rows.map(([value]) => value!);
    const idOf = (value: string) => JSON.stringify([page.range.slice(0, -1), value]);
    const isCut = (value: string | null) =>
      hasLiteral(column, value) &&
      value !== bound.above &&
      value !== bound.upTo &&
      !this.cuts.has(idOf(value));

    // The last value may have more rows than are listed, so it goes with the rest if it can.
    const last = values.at(-1);
    const cut =
      values.findLast((value) => value !== last && isCut(value)) ?? values.findLast(isCut);
    if (cut === undefined) return undefined;
    this.cuts.add(idOf(cut));
    const [head, rest] = await this.replace(page, divideAt(page.range, cut));
    return [head!, { ...rest!, expected: rows - values.length + 1 }];
  }

  private replace(page: Page, ranges: readonly Range[]): Promise<Task[]> {
    return inTransaction(this.pool, async (client) => {
      await retirePage(client, this.copy, page);
      const tasks = [];
      for (const range of ranges) tasks.push({ page: await addPage(client, this.copy, range) });
      return tasks;
    });
  }
}
