/**
 * Gives a query its database connection and its uploaded tables, and releases them afterwards.
 * A query that fails before its first row, for a reason that may pass, is attempted again.
 */
import { codeOf, TapwellError } from '../base/errors.js';
import type { Sql } from '../base/sql.js';
import { hasRestrictedTables } from '../db/catalog/visible.js';
import { copySelect } from '../db/copy-out.js';
import { isConnectionLoss } from '../db/errors.js';
import type { OutputFormat } from '../formats/write/writer.js';
import { ANONYMOUS, type Caller } from '../model/caller.js';
import type { Catalog, Table } from '../model/table.js';
import { nextBatch } from './batching.js';
import { checkSyntax } from './compile-request.js';
import type { CachedQuery } from './cone-cache.js';
import type { QueryContext } from './context.js';
import type { QueryRequest, RewriteContext } from './request.js';
import { Rows } from './rows.js';
import { Session } from './session.js';
import { loadUploads, type LocalUpload, type UploadedTable, withLocalUploads } from './uploads.js';

/** These errors arise when our catalogue or a replica is behind the real tables. */
const OUT_OF_DATE = new Set([
  'catalog-outdated',
  '3F000', // invalid_schema_name
  '42P01', // undefined_table
  '42703', // undefined_column
  '42501', // insufficient_privilege
  '42704', // undefined_object: a caller's role has been dropped
  '42883', // undefined_function
  '42846', // cannot_coerce
  '40001', // serialization_failure: a replica cancelled the query to follow its primary
]);

/** More than two attempts are made only while commands keep replacing the query's tables. */
const MAX_ATTEMPTS = 5;

/** Runs `work`, and again if that may help. Only the first attempt can use a replica. */
export async function withAttempts<Value>(
  context: QueryContext,
  request: QueryRequest,
  signal: AbortSignal,
  work: (attempt: Attempt) => Promise<Value>,
): Promise<Value> {
  // A syntax error should be reported without first loading the uploads.
  if (request.uploads.length > 0) checkSyntax(context, request);
  return withLocalUploads(context, request, signal, async (files) => {
    await nextBatch();
    const { caller = ANONYMOUS } = request;
    for (let count = 1; ; count++) {
      const catalog = await catalogFor(context, request, count);
      // A replica may not yet have the change that a user has just made to their table.
      const replica = count === 1 && files.length === 0 && !(caller.user && catalog.hasUserTables);
      const attempt = new Attempt(context, caller, catalog, replica, signal);
      try {
        return await attempt.run(files, work);
      } catch (error) {
        if (!(await shouldRetry(context, request, attempt, error, count))) throw error;
      }
    }
  });
}

/** After a failure a user gets all their tables, so that "did you mean" can suggest them. */
function catalogFor(
  { catalog }: QueryContext,
  { adql, caller = ANONYMOUS }: QueryRequest,
  count: number,
) {
  return catalog.withUserTables(caller, count > 1 && caller.user !== undefined ? undefined : adql);
}

/** Decides whether to try again. Catches up with the database if the error suggests a change. */
async function shouldRetry(
  context: QueryContext,
  request: QueryRequest,
  attempt: Attempt,
  error: unknown,
  count: number,
): Promise<boolean> {
  if (attempt.signal.aborted || attempt.hasRows || count === MAX_ATTEMPTS) return false;
  const code = codeOf(error) ?? '';
  const isOutOfDate = OUT_OF_DATE.has(code);
  if (code !== 'unknown-table' && !isOutOfDate) return count === 1 && isConnectionLoss(error);
  const { catalog, guard, pools } = context;
  guard.distrust(attempt.tables);
  if (attempt.isPrivate) await pools.distrust(attempt.caller);
  await catalog.reloadIfChanged().catch(() => {});
  // A caller's role is checked only after it has been used, which the first attempt may not have done.
  if (isOutOfDate && count <= (attempt.isPrivate ? 2 : 1)) return true;
  // A table may have been published a moment ago. If nothing was, its name is simply wrong.
  return (await catalogFor(context, request, count + 1)) !== attempt.catalog;
}

export class Attempt implements RewriteContext {
  uploads: readonly UploadedTable[] = [];
  /** The tables that the query reads, once it has been compiled. */
  tables: readonly Table[] = [];
  /** Once this is true, the client may have received output, so there can be no second attempt. */
  hasRows = false;
  /** Whether the connection has the caller's own rights. */
  isPrivate = false;
  #session: Session | undefined;

  constructor(
    private readonly context: QueryContext,
    readonly caller: Caller,
    readonly catalog: Catalog,
    private readonly replica: boolean,
    readonly signal: AbortSignal,
  ) {}

  async run<Value>(
    files: readonly LocalUpload[],
    work: (attempt: Attempt) => Promise<Value>,
  ): Promise<Value> {
    try {
      if (files.length > 0) {
        const { client } = await this.#connect(this.catalog.tables, true);
        this.uploads = await loadUploads(this.context, client, files, this.signal);
      }
      return await work(this);
    } finally {
      await this.#session?.release();
    }
  }

  async select<Row extends object>(statement: Sql): Promise<Row[]> {
    const { client } = await this.#connect(this.catalog.tables);
    try {
      return (await client.query<Row>(statement)).rows;
    } catch (cause) {
      // A rewrite writes this statement from the catalogue, so the user cannot be to blame.
      if (!OUT_OF_DATE.has(codeOf(cause) ?? '')) throw cause;
      const reason = "A table that this query needs has changed in the service's database.";
      throw new TapwellError('catalog-outdated', reason, { cause });
    }
  }

  /** Starts the statement and waits for its first rows. */
  async execute(
    { select, reads, prepared }: Omit<CachedQuery, 'fields'>,
    format: OutputFormat['copyFormat'],
    maxrec: number,
  ): Promise<Rows> {
    const { guard, settings } = this.context;
    this.tables = [...reads.keys()];
    const probes = await guard.probesFor(reads);
    const session = await this.#connect(this.tables);
    const reading = { format, maxRowBytes: settings.limits.rowBytes, probes };
    const batches = session.stream((client) =>
      prepared ? prepared.rows(client, select, reading) : copySelect(client, select, reading),
    );
    const rows = await Rows.start(batches, maxrec);
    this.hasRows = true;
    await nextBatch();
    return rows;
  }

  /**
   * Takes a connection only when one is needed, so that a mistaken query never waits for one.
   * `tables` are those that it may have to read. For public ones, any connection will do.
   */
  async #connect(tables: readonly Table[], transactional = false): Promise<Session> {
    if (this.#session !== undefined) return this.#session;
    const { context, replica, signal, caller, catalog } = this;
    const dependsOnCaller = ({ access, origin }: Table) =>
      access !== undefined || (origin === 'system' && hasRestrictedTables(catalog));
    this.isPrivate = caller.user !== undefined && tables.some(dependsOnCaller);
    const options = { replica, caller: this.isPrivate ? caller : undefined };
    return (this.#session = new Session(
      await context.pools.connect(options),
      signal,
      transactional,
    ));
  }
}
