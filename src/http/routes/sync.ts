/** Serves `/sync`, which runs a query and streams its result (TAP 1.1, section 2.1). */
import type { FastifyInstance, FastifyReply } from 'fastify';
import { codeOf } from '../../base/errors.js';
import { withDeadline } from '../../query/deadline.js';
import type { Parameters } from '../../query/parameters.js';
import type { QueryRequest } from '../../query/request.js';
import { runQuery } from '../../query/run.js';
import { addressOf, watchClient } from '../caller.js';
import type { ServerContext } from '../context.js';
import { reportError } from '../errors.js';
import { withInput } from '../input.js';
import type { Mount } from '../mount.js';
import { noteOf } from '../request-log.js';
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
          await answerQuery(context, reply, query, client);
        });
      });
      return reply;
    },
  });
}

/** Throws a failure that comes before the status has gone out. */
export async function answerQuery(
  { queryContext, queries, metrics, plugins, settings: { limits } }: ServerContext,
  reply: FastifyReply,
  asked: QueryRequest,
  client: AbortController,
): Promise<void> {
  let query = asked;
  for (const plugin of plugins) query = plugin.beforeSyncQuery?.(query, reply.request) ?? query;
  const started = performance.now();
  const caller = addressOf(reply.request);
  const note = noteOf(reply.request);
  const body = new ResponseBody(reply.type(query.format.mediaType), {
    stallSeconds: limits.stallSeconds,
    isWanted: () => queries.isWanted(caller),
  });
  try {
    const hint = 'Run it as an asynchronous job.';
    const { rows, overflowed, failure } = await queries.run(caller, client.signal, () =>
      withDeadline(client, limits.syncSeconds, hint, () =>
        runQuery(queryContext, query, body.write, client.signal),
      ),
    );
    if (failure !== undefined && !body.started) throw failure;
    if (failure !== undefined) reportError(reply, failure);
    note.rows = rows;
    body.end(overflowHeader(overflowed));
  } catch (error) {
    if (!body.started) {
      note.error = codeOf(error);
      throw error;
    }
    reportError(reply, error);
    body.break();
  } finally {
    metrics.countQuery('sync', (performance.now() - started) / 1000, note.rows, note.error);
  }
}
