/** Brings a copy's pages up to date, by keeping, repairing, downloading or splitting each one. */
import type pg from 'pg';
import { TapwellError } from '../../base/errors.js';
import { copyInto } from '../../db/load.js';
import { inTransaction } from '../../db/pool.js';
import type { CopyChunk } from '../../formats/read/reader.js';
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
import { type Fingerprint, Fingerprinter, takeFingerprint } from './fingerprint.js';
import { divideAt, divideByColumn, hasLiteral, type Range, rowsOf } from './range.js';
import { repairPage } from './repair.js';
import type { Source } from './source.js';

export interface SyncOptions {
  readonly pageSize: number;
  readonly changedSince?: string;
  readonly onProgress?: (rows: number, total: number) => void;
}

export interface Synced {
  readonly rows: number;
  /** The number of complete rows that were downloaded. */
  readonly fetched: number;
}

interface Task {
  readonly page: Page;
  /**
   * An estimate of the page's rows, which avoids recounting the rest of the table after each page.
   */
  readonly expected?: number;
}

const PASSES = 3;
const SUCCESSES_TO_GROW = 8;

export class Sync {
  private fetched = 0;
  private failures = 0;
  private successes = 0;
  private largestPage: number;
  /**
   * The values already used to split a range. A collation may treat two values as equal, and
   * splitting at them again and again would never end.
   */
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

  /**
   * Updates all pages. Their rows must add up to a total between the remote counts before and after
   * the pass; otherwise the pass is repeated.
   */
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

  /** Updates a page and returns its row count, or returns the tasks that replace this one. */
  private async visit({ page, expected = 0 }: Task): Promise<number | Task[]> {
    const { pool, source, copy } = this;
    const parts = expected > 2 * this.pageSize && (await this.cut(page, expected));
    if (parts) return parts;

    const before = await fingerprintOf(pool, page);
    const rows = await source.count(page.range);
    // The fingerprint is taken before the rows are fetched, so the next run sees a change in
    // between.
    const take = () => this.fingerprint(page, rows, before?.groupBy);
    let after: Fingerprint | Task[] | undefined;
    if (before !== undefined && rows <= before.rows + this.pageSize) {
      after = await take();
      if (Array.isArray(after)) return after;
      if (this.isUnchanged(page.range, before, after)) return rows;
      if (rows <= 2 * this.pageSize) {
        const { changedSince } = this.options;
        const fetched = await repairPage({ pool, source, copy, changedSince, page, before, after });
        this.fetched += fetched ?? 0;
        if (fetched !== undefined) return rows;
      }
    }
    const smaller = rows > this.pageSize && (await this.divide(page, rows));
    if (smaller) return smaller;
    after ??= await take();
    return Array.isArray(after) ? after : this.fetch(page, after);
  }

  /**
   * Fingerprints a page. If the query times out twice, or once for a page above the current size,
   * it splits the page and returns the tasks for the parts.
   */
  private async fingerprint(
    page: Page,
    rows: number,
    groupBy?: readonly string[],
  ): Promise<Fingerprint | Task[]> {
    const { options } = this.source.service;
    const attempts = rows > this.pageSize || options.retries === 0 ? 1 : 2;
    for (let failures = 1; ; failures++) {
      try {
        return await takeFingerprint(this.source, this.copy.plan, page.range, rows, groupBy);
      } catch (error) {
        if (!isFailure(error, 'incomplete')) throw error;
        if (failures === attempts && rows > 1) {
          this.shrink(rows);
          const parts = await this.divide(page, rows);
          if (parts) {
            options.onNote(`${error.message} Going on with pages of ${this.pageSize} rows.`);
            return parts;
          }
        }
        await backOff(error, failures, options);
      }
    }
  }

  /** Lowers the page size after a request for this many rows has failed. */
  private shrink(rows: number): void {
    this.largestPage = Math.min(this.largestPage, Math.ceil(rows / 4));
    this.successes = 0;
  }

  private isUnchanged(range: Range, before: Fingerprint, after: Fingerprint): boolean {
    if (!before.groups || !after.groups || before.groupBy.length !== after.groupBy.length)
      return false;
    const fingerprinter = new Fingerprinter(this.source, this.copy.plan, range, after.groupBy);
    return fingerprinter.unexplained(before.groups, after.groups) === undefined;
  }

  /**
   * Downloads a page. One failure may be chance, so it tries twice. After that, it assumes that the
   * page has changed or is too large, and queues it again.
   */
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
      // Receiving the same short result twice reveals a row limit that the service does not report.
      const [limit = 0, again] = received;
      if (limit === again && limit > 0 && limit < rows) source.cap = limit;
      else this.shrink(rows);
      options.onNote(`Going on with pages of ${this.pageSize} rows.`);
    }
    return [{ page }];
  }

  /**
   * Downloads a page into the staging table. Returns the failure if the response was incomplete.
   */
  private async stage(page: Page, fingerprint: Fingerprint, onAnswer: (rows: number) => void) {
    const { source, copy } = this;
    const { rows } = fingerprint;
    const store = (fill: (client: pg.ClientBase) => Promise<void>) =>
      inTransaction(this.pool, (client) =>
        restagePage(client, copy, source.columns, page, fingerprint, () => fill(client)),
      );
    const storeRows = (chunks: AsyncIterable<CopyChunk>) =>
      store(async (client) => {
        const received = await copyInto(client, stagingOf(copy), source.columns, chunks);
        onAnswer(received);
        if (received === rows) return;
        const reason = `The service counts ${rows} rows in a page, but sent ${received}`;
        throw new ServiceFailure('incomplete', reason);
      });
    try {
      if (rows === 0) await store(async () => {});
      else await source.download(rowsOf(source, page.range), rows, storeRows);
      return undefined;
    } catch (error) {
      if (isFailure(error, 'incomplete')) return error;
      throw error;
    }
  }

  /** Records a downloaded page. The page size grows again after several successes. */
  private succeeded(rows: number): number {
    if (rows === 0) return rows;
    this.fetched += rows;
    this.failures = 0;
    if (++this.successes % SUCCESSES_TO_GROW === 0) {
      this.largestPage = Math.min(2 * this.largestPage, this.options.pageSize);
    }
    return rows;
  }

  /** Splits a page that is too large. Returns undefined if no column can split it. */
  private async divide(page: Page, rows: number): Promise<Task[] | undefined> {
    const parts = await this.cut(page, rows);
    const column = this.copy.plan.paging[page.range.length];
    if (parts || column === undefined) return parts;
    return this.replace(page, divideByColumn(page.range, column));
  }

  /**
   * Splits about one page of rows off the start of a range, at a value fetched from the service.
   */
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

    // The last value may have more rows than were listed, so prefer to split before it.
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
