/** The one way a query runs, for `/sync` and for jobs: parse, check, translate, execute, write. */
import { check } from '../adql/check/check.js';
import { parse } from '../adql/syntax/parse.js';
import type { Field } from '../catalog/field.js';
import type { Table } from '../catalog/model.js';
import { isConnectionLoss, toTapwellError } from '../db/errors.js';
import { codeOf, type TapwellError } from '../errors.js';
import type { Sql } from '../sql.js';
import { toSql } from '../translate/translate.js';
import type { Engine } from './engine.js';
import type { QueryRequest } from './request.js';
import { nextRound } from './rounds.js';
import { Rows } from './rows.js';
import { Session } from './session.js';
import { loadUploads, withLocalUploads, type LocalUpload } from './uploads.js';

/** The catalogue or a replica was behind the tables, or a replica gave way to its primary. */
const WORTH_A_RETRY = new Set([
  'unknown-table',
  '3F000',
  '42P01',
  '42703',
  '42501',
  '42883',
  '42846',
  '40001',
]);

/** In characters. The longest queries keep the thread for seconds, and their trees are large. */
const LONG_QUERY = 20_000;

/** Takes the result's bytes; a promise makes the query wait. */
export type Sink = (chunk: Uint8Array) => Promise<void> | void;

export interface Outcome {
  readonly rows: number;
  readonly overflowed: boolean;
  /** The query failed part-way, and the document that was written ends by saying so. */
  readonly failure: TapwellError | undefined;
}

interface Statement {
  readonly select: Sql;
  readonly fields: readonly Field[];
}

interface Execution {
  readonly fields: readonly Field[];
  readonly notes: readonly string[];
  readonly rows: Rows;
  readonly session: Session;
}

/**
 * Throws only TapwellError. Aborting `signal` with one as its reason cancels the statement in the
 * database and ends the query with that error.
 */
export async function runQuery(
  engine: Engine,
  request: QueryRequest,
  sink: Sink,
  signal: AbortSignal,
): Promise<Outcome> {
  try {
    // A mistake in the syntax should not cost the loading of uploads.
    if (request.uploads.length > 0 && request.adql.length < LONG_QUERY) read(engine, request);
    return await withLocalUploads(engine, request.uploads, signal, async (uploads) => {
      const attempt = (replica: boolean) => execute(engine, request, uploads, replica, signal);
      // Nothing has been written yet, so a second attempt is invisible to the client.
      const execution = await attempt(uploads.length === 0).catch(async (error: unknown) => {
        const behind = WORTH_A_RETRY.has(codeOf(error) ?? '');
        if (signal.aborted || !(behind || isConnectionLoss(error))) throw error;
        if (behind) await engine.catalog.reload().catch(() => {});
        return attempt(false);
      });
      try {
        return await write(engine, request, execution, sink);
      } finally {
        await execution.session.release();
      }
    });
  } catch (error) {
    throw toTapwellError(signal.aborted ? signal.reason : error);
  }
}

/** Gets as far as the first row. */
async function execute(
  engine: Engine,
  request: QueryRequest,
  localUploads: readonly LocalUpload[],
  replica: boolean,
  signal: AbortSignal,
): Promise<Execution> {
  const { defaultRows, maxRows, rowBytes } = engine.settings.limits;
  const maxrec = Math.min(request.maxrec ?? defaultRows, maxRows);
  const prepare = (uploads: readonly Table[]) => {
    const work = () => compile(engine, request, uploads, maxrec);
    return request.adql.length < LONG_QUERY ? work() : engine.pacer.run(signal, work);
  };

  await nextRound();
  const hasUploads = localUploads.length > 0;
  const prepared = hasUploads ? undefined : await prepare([]);
  const session = new Session(await engine.pools.connect({ replica }), signal, hasUploads);
  try {
    const uploads = hasUploads
      ? await loadUploads(engine, session.client, localUploads, signal)
      : [];
    const { select, fields } = prepared ?? (await prepare(uploads));
    const batches = session.copy(select, request.format.copyFormat, rowBytes);
    const rows = await Rows.start(batches, maxrec);
    await nextRound();
    return { fields, notes: uploads.flatMap(({ notes }) => notes), rows, session };
  } catch (error) {
    await session.release();
    throw error;
  }
}

/** The trees end with this call, so that a running query does not keep them in memory. */
async function compile(
  engine: Engine,
  request: QueryRequest,
  uploads: readonly Table[],
  maxrec: number,
): Promise<Statement> {
  const { language, geometry } = engine;
  const catalog = await engine.catalog.current();
  const parsed = read(engine, request);
  const query = (await request.rewrite?.(parsed, catalog)) ?? parsed;
  const checked = check(query, request.adql, { catalog, language, uploads });
  // One row more than MAXREC shows whether any were cut.
  const select = toSql(checked, { geometry, limit: maxrec === 0 ? 0 : maxrec + 1 });
  return { select, fields: request.describe?.(checked.fields) ?? checked.fields };
}

function read({ settings: { limits } }: Engine, { adql }: QueryRequest) {
  return parse(adql, { maxLength: limits.queryLength, maxDepth: limits.queryDepth });
}

async function write(
  { spool, settings }: Engine,
  { format, adql, runId }: QueryRequest,
  { fields, notes, rows }: Execution,
  sink: Sink,
): Promise<Outcome> {
  const infos = [{ name: 'QUERY', value: adql }];
  if (runId !== undefined) infos.push({ name: 'RUNID', value: runId });
  for (const value of notes) infos.push({ name: 'UPLOAD_NOTE', value });
  let failure: TapwellError | undefined;
  const chunks = format.write({
    fields,
    infos,
    batches: rows,
    overflowed: () => rows.overflowed,
    onError: (error) => (failure = toTapwellError(error)),
    spoolDirectory: spool.directory,
    maxSpoolBytes: settings.limits.spoolBytes,
  });
  for await (const chunk of chunks) await sink(chunk);
  return { rows: rows.count, overflowed: rows.overflowed, failure };
}
