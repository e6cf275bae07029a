/** Runs a query and writes its result. `/sync`, jobs and cone search all use this function. */
import { toTapwellError } from '../db/errors.js';
import { withAttempts } from './attempt.js';
import { compileRequest } from './compile-request.js';
import type { QueryContext } from './context.js';
import type { QueryRequest } from './request.js';
import { type Outcome, type Sink, writeResult } from './write-result.js';

/**
 * Throws only `TapwellError`. Aborting `signal` with a `TapwellError` as its reason cancels the
 * statement in the database and ends the query with that error.
 */
export async function runQuery(
  context: QueryContext,
  request: QueryRequest,
  sink: Sink,
  signal: AbortSignal,
): Promise<Outcome> {
  const { defaultRows, maxRows } = context.settings.limits;
  const maxrec = Math.min(request.maxrec ?? defaultRows, maxRows);
  try {
    return await withAttempts(context, request, signal, async (attempt) => {
      const compiled = await compileRequest(context, request, attempt, maxrec);
      const rows = await attempt.execute(compiled, request.format.copyFormat, maxrec);
      const { tables, uploads } = attempt;
      return writeResult(
        context,
        request,
        { fields: compiled.fields, linkIds: compiled.linkIds, rows, tables, uploads },
        sink,
      );
    });
  } catch (error) {
    throw toTapwellError(signal.aborted ? signal.reason : error);
  }
}
