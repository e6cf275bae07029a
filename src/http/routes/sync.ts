/** Serves `/sync`, which runs a query and streams its result (TAP 1.1, section 2.1). */
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { codeOf } from '../../base/errors.js';
import { withDeadline } from '../../query/deadline.js';
import type { Parameters } from '../../query/parameters.js';
import { logQuery } from '../../query/query-log.js';
import type { QueryRequest } from '../../query/request.js';
import { runQuery } from '../../query/run.js';
import { callerOf, limitKeyOf, rootUrlOf, watchClient } from '../caller.js';
import type { ServerContext } from '../context.js';
import { reportError } from '../errors.js';
import { HELD_RESULT_BYTES } from '../hold-back.js';
import { withInput } from '../input.js';
import { type Mount, mountOf } from '../mount.js';
import type { SyncQuery } from '../plugin.js';
import { noteOf } from '../request-log.js';
import { requestUrlOf } from '../request-url.js';
import { ResponseBody } from '../response-body.js';

/** Reports an overflow in a header, since formats such as CSV have no place for it. */
export function overflowHeader(overflowed: boolean): Record<string, string> {
  return overflowed ? { 'tapwell-overflow': 'true' } : {};
}

/** Lets a dialect name the result after a job, and reword a failure. */
export type AroundSync = (
  parameters: Parameters,
  answer: (jobId?: string) => Promise<void>,
) => Promise<void>;

export function addSyncRoute(
  app: FastifyInstance,
  context: ServerContext,
  mount: Mount,
  around: AroundSync = (_, answer) => answer(),
): void {
  app.route({
    method: ['GET', 'POST'],
    url: '/sync',
    async handler(request, reply) {
      const client = watchClient(reply);
      await withInput(context, request, client.signal, ({ parameters, files }) => {
        noteOf(request).runId = parameters.get('RUNID')?.slice(0, 200);
        return around(parameters, async (jobId) => {
          const query = mount.dialect.readQuery(parameters, files, jobId);
          reply.header('content-disposition', mount.disposition(query.format.extension, jobId));
          const url = () => requestUrlOf(context.settings, request, parameters);
          await answerQuery(context, reply, { url, ...query }, client);
        });
      });
      return reply;
    },
  });
}

/** Runs a query and sends its result. Throws only if the response can still get an error status. */
export async function answerQuery(
  context: ServerContext,
  reply: FastifyReply,
  asked: QueryRequest,
  client: AbortController,
): Promise<void> {
  const { queryContext, queries, metrics, settings } = context;
  const { stallSeconds, syncSeconds } = settings.limits;
  const { request } = reply;
  const query = applyHooks(context, asked, request);
  const breaks = query.lateErrors === 'break';
  const started = performance.now();
  const caller = limitKeyOf(request);
  const note = noteOf(request);
  const body = new ResponseBody(
    reply.type(mountOf(request).contentType(query.format.mediaType)),
    { stallSeconds, isWanted: () => queries.isWanted(caller) },
    { heldBytes: query.heldBytes },
  );
  let thrown: unknown;
  try {
    await queries.run(caller, client.signal, async () => {
      const hint = 'Run it as an asynchronous job.';
      const { rows, overflowed, failure } = await withDeadline(client, syncSeconds, hint, () =>
        runQuery(queryContext, breaks ? leftOpenOnError(query) : query, body.write, client.signal),
      );
      if (failure !== undefined && (breaks || !body.started)) throw failure;
      if (failure !== undefined) thrown = reportError(reply, failure);
      note.rows = rows;
      await body.end(overflowHeader(overflowed));
    });
  } catch (error) {
    thrown = error;
    note.error = codeOf(error);
    body.fail(error);
  } finally {
    const seconds = (performance.now() - started) / 1000;
    metrics.countQuery('sync', seconds, note.rows, note.error);
    logQuery(reply.log, settings, { adql: query.adql, seconds, thrown });
  }
}

function applyHooks(
  { plugins, settings }: ServerContext,
  asked: QueryRequest,
  request: FastifyRequest,
): SyncQuery {
  let query: SyncQuery = {
    lateErrors: settings.lateErrors,
    heldBytes: HELD_RESULT_BYTES,
    caller: callerOf(request),
    rootUrl: rootUrlOf(settings, request),
    ...asked,
  };
  for (const plugin of plugins) query = plugin.beforeSyncQuery?.(query, request) ?? query;
  return query;
}

/**
 * pyvo 1.2.1, astroquery 0.4.6 and STILTS ignore the ERROR status that DALI puts after the table.
 * Without its closing tags the document fails to parse, even if a proxy hides the broken transfer.
 */
function leftOpenOnError(query: QueryRequest): QueryRequest {
  return { leaveOpenOnError: true, ...query };
}
