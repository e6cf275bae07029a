/**
 * Gives a query its database connection and its uploaded tables, and releases them afterwards.
 * A query that fails before its first row, for a reason that may pass, gets a second attempt.
 */
import { codeOf } from '../base/errors.js';
import type { Sql } from '../base/sql.js';
import { isConnectionLoss } from '../db/errors.js';
import type { OutputFormat } from '../formats/write/writer.js';
import type { Catalog } from '../model/table.js';
import { checkSyntax } from './compile-request.js';
import type { QueryContext } from './context.js';
import type { QueryRequest, RewriteContext } from './request.js';
import { Rows } from './rows.js';
import { Session } from './session.js';
import { loadUploads, type LocalUpload, type UploadedTable, withLocalUploads } from './uploads.js';

/** PostgreSQL raises these errors when our catalogue or a replica is behind the real tables. */
const OUT_OF_DATE = new Set([
  '3F000', // invalid_schema_name
  '42P01', // undefined_table
  '42703', // undefined_column
  '42501', // insufficient_privilege
  '42883', // undefined_function
  '42846', // cannot_coerce
  '40001', // serialization_failure: a replica cancelled the query to follow its primary
]);

/** Runs `work` once or twice. A second attempt always uses the primary database. */
export async function withAttempts<Value>(
  context: QueryContext,
  request: QueryRequest,
  signal: AbortSignal,
  work: (attempt: Attempt) => Promise<Value>,
): Promise<Value> {
  // A syntax error should be reported without first loading the uploads.
  if (request.uploads.length > 0) checkSyntax(context, request);
  return withLocalUploads(context, request.uploads, signal, async (files) => {
    const begin = async (replica: boolean) =>
      new Attempt(context, await context.catalog.current(), replica, signal);
    const first = await begin(files.length === 0);
    try {
      return await first.run(files, work);
    } catch (error) {
      if (!(await shouldRetry(context, first, error))) throw error;
      return (await begin(false)).run(files, work);
    }
  });
}

/**
 * Decides whether to try again. Reloads the catalogue if the error suggests that it is outdated.
 */
async function shouldRetry(
  { catalog }: QueryContext,
  attempt: Attempt,
  error: unknown,
): Promise<boolean> {
  if (attempt.signal.aborted || attempt.hasRows) return false;
  const code = codeOf(error) ?? '';
  if (code !== 'unknown-table' && !OUT_OF_DATE.has(code)) return isConnectionLoss(error);
  await catalog.reloadIfChanged().catch(() => {});
  // A table may have been published a moment ago. If nothing was, its name is simply wrong.
  return code !== 'unknown-table' || (await catalog.current()) !== attempt.catalog;
}

export class Attempt implements RewriteContext {
  uploads: readonly UploadedTable[] = [];
  /** Once this is true, the client may have received output, so there can be no second attempt. */
  hasRows = false;
  #session: Session | undefined;

  constructor(
    private readonly context: QueryContext,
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
        const { client } = await this.#connect({ transactional: true });
        this.uploads = await loadUploads(this.context, client, files, this.signal);
      }
      return await work(this);
    } finally {
      await this.#session?.release();
    }
  }

  async select<Row extends object>(statement: Sql): Promise<Row[]> {
    const { client } = await this.#connect();
    return (await client.query<Row>(statement)).rows;
  }

  /** Starts the statement and waits for its first rows. */
  async execute(select: Sql, format: OutputFormat['copyFormat'], maxrec: number): Promise<Rows> {
    const session = await this.#connect();
    const batches = session.copy(select, format, this.context.settings.limits.rowBytes);
    const rows = await Rows.start(batches, maxrec);
    this.hasRows = true;
    return rows;
  }

  /** Takes a connection only when one is needed, so that a mistaken query never waits for one. */
  async #connect({ transactional = false } = {}): Promise<Session> {
    const { context, replica, signal } = this;
    this.#session ??= new Session(await context.pools.connect({ replica }), signal, transactional);
    return this.#session;
  }
}
