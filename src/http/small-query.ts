/** Runs a small query on behalf of a request, with its caller's rights and within its limits. */
import type { FastifyRequest } from 'fastify';
import { TapwellError } from '../base/errors.js';
import { withDeadline } from '../query/deadline.js';
import { type Selected, selectRows } from '../query/select-rows.js';
import { callerOf, limitKeyOf, rootUrlOf } from './caller.js';
import type { ServerContext } from './context.js';

const MAX_ROWS = 50_000;

export async function smallQuery(
  { queryContext, queries, settings }: ServerContext,
  request: FastifyRequest,
  client: AbortController,
  adql: string,
): Promise<Selected['data']> {
  const hint = 'Ask for less at a time.';
  const tooLarge = () => new TapwellError('too-large', 'The answer is too large.', { hint });
  const maxrec = MAX_ROWS;
  const query = { adql, maxrec, caller: callerOf(request), rootUrl: rootUrlOf(settings, request) };
  const { data } = await queries.run(limitKeyOf(request), client.signal, () =>
    withDeadline(client, settings.limits.syncSeconds, hint, () =>
      selectRows(queryContext, query, client.signal, tooLarge),
    ),
  );
  return data;
}
