/**
 * Runs a small cone search that keeps arriving as a prepared statement, so that PostgreSQL does not
 * plan it each time. The constants that have differed between its centres become parameters.
 *
 * A plan for unknown values may be slower, or return the rows in another order. So the statement is
 * used only if its plan reads an index, has no join, has the same steps as the plan for an actual
 * centre, and calls no further function for each row.
 */
import pg from 'pg';
import { codeOf } from '../base/errors.js';
import type { Sql } from '../base/sql.js';
import { LOCK_NOT_AVAILABLE } from '../db/catalog/locks.js';
import { copySelect, type Reading } from '../db/copy-out.js';
import { explain, type PlanNode } from '../db/explain.js';
import { explainPrepared, preparedRows, type PreparedSelect } from '../db/prepared-rows.js';
import type { RowBatch } from '../formats/write/writer.js';
import { Shape, splitAtNumbers } from './statement-shape.js';

/** After a larger result the next query uses COPY, which is the quicker way to read many rows. */
const MAX_ROWS = 1000;
/** A cone's SQL has a few shapes: it differs at the poles, and across RA 0, for example. */
const MAX_SHAPES = 8;
/** Comparing the plans takes as long as a few queries, so it waits until the parameters are known. */
const USES_BEFORE_PREPARING = 4;
/** The plans are compared again this often, since a table may grow or gain an index. */
const COMPARE_MS = 60_000;

/** A statement's columns have changed, or a pooler has dropped it. */
const STALE = ['0A000', '26000'];
/** A statement was cancelled, or ran out of time. */
const STOPPED = ['57014', LOCK_NOT_AVAILABLE];

export class PreparedCone {
  readonly #statements = new Map<string, Statement>();
  #isSmall = false;

  /** Yields what `copySelect` yields, and throws what it throws. */
  async *rows(client: pg.ClientBase, select: Sql, reading: Reading): AsyncGenerator<RowBatch> {
    const statement = this.#isSmall ? await this.#statementFor(client, select) : undefined;
    let count = 0;
    for (let prepared = statement; ; prepared = undefined) {
      const batches = prepared
        ? preparedRows(client, prepared, reading)
        : copySelect(client, select, reading);
      try {
        for await (const batch of batches) {
          count += batch.count;
          yield batch;
        }
        break;
      } catch (error) {
        if (!prepared || count > 0 || !STALE.includes(codeOf(error) ?? '')) throw error;
      }
    }
    this.#isSmall = count <= MAX_ROWS;
  }

  async #statementFor(client: pg.ClientBase, select: Sql): Promise<PreparedSelect | undefined> {
    const { pieces, numbers } = splitAtNumbers(select);
    const key = pieces.join('\0');
    let statement = this.#statements.get(key);
    if (statement === undefined && this.#statements.size === MAX_SHAPES) return undefined;
    const shape = statement?.shape.fittedTo(numbers) ?? new Shape(pieces, numbers);
    if (shape !== statement?.shape) this.#statements.set(key, (statement = new Statement(shape)));
    if (statement.isDue()) await statement.comparePlans(client, select, numbers);
    return statement.isUsable ? statement.boundTo(numbers) : undefined;
  }
}

class Statement {
  isUsable = false;
  #allowsBitmapScans = true;
  #uses = 0;
  #comparedAt = -Infinity;

  constructor(readonly shape: Shape) {}

  boundTo(numbers: readonly string[]): PreparedSelect {
    const { shape } = this;
    const allowsBitmapScans = this.#allowsBitmapScans;
    return { select: shape.select, values: shape.valuesOf(numbers), allowsBitmapScans };
  }

  /** Counts a use, and returns whether it is time to compare the plans. */
  isDue(): boolean {
    return (
      ++this.#uses >= USES_BEFORE_PREPARING && performance.now() - this.#comparedAt > COMPARE_MS
    );
  }

  async comparePlans(client: pg.ClientBase, select: Sql, numbers: readonly string[]) {
    this.#comparedAt = performance.now();
    this.isUsable = false;
    try {
      const own = await explain(client, select);
      // Without the values the planner expects more rows, for which it would prefer a bitmap.
      this.#allowsBitmapScans = own.some((node) => node['Node Type'] === 'Bitmap Heap Scan');
      const shared = await explainPrepared(client, this.boundTo(numbers));
      this.isUsable = isPlainSearch(own) && outlineOf(own) === outlineOf(shared);
    } catch (error) {
      const isRefusal = error instanceof pg.DatabaseError && !STOPPED.includes(error.code ?? '');
      if (!isRefusal) throw error;
    }
  }
}

/** The best way to join depends on the number of rows in the cone, which differs across the sky. */
function isPlainSearch(plan: readonly PlanNode[]): boolean {
  const isJoin = (node: PlanNode) => node['Join Type'] ?? node['Parent Relationship'] === 'SubPlan';
  return plan.some((node) => node['Index Name']) && !plan.some(isJoin);
}

const STEP = ['Node Type', 'Strategy', 'Alias', 'Index Name', 'Scan Direction'];
const FOR_EACH_ROW = ['Output', 'Filter'];

/**
 * Lists a plan's steps, and the functions that it calls for each row. PostgreSQL calls a function of
 * constants only while it plans, but one of parameters for each row. Making a MOC in that way takes
 * milliseconds, so each call of Tapwell's functions counts. Others, such as `sind`, are listed once.
 */
function outlineOf(plan: readonly PlanNode[]): string {
  const calls: string[] = JSON.stringify(plan, FOR_EACH_ROW).match(/[\w."]+(?=\()/g) ?? [];
  const isCounted = (name: string) => name.startsWith('tapwell.') && name !== 'tapwell.refuse';
  const functions = calls.filter((name, at) => isCounted(name) || calls.indexOf(name) === at);
  return JSON.stringify([plan, functions.sort()], STEP);
}
