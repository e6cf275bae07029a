/** Serves Simple Cone Search 1.03 at `/scs/SCHEMA.TABLE`, for every table with positions. */
import type { FastifyInstance } from 'fastify';
import { element } from '../../base/xml.js';
import { rootStart } from '../../formats/votable/write-head.js';
import { requireTable } from '../../model/table-names.js';
import { readConeSearch } from '../../query/cone-search.js';
import { watchClient } from '../caller.js';
import type { ServerContext } from '../context.js';
import { type ErrorAnswer, type Problem, sendError, statusOf } from '../errors.js';
import { withInput } from '../input.js';
import { answerQuery } from './sync.js';

export function addConeSearchRoute(app: FastifyInstance, context: ServerContext): void {
  app.route<{ Params: { '*': string } }>({
    method: ['GET', 'POST'],
    url: '/scs/*',
    errorHandler: (error, _, reply) => sendError(reply, error, coneSearchError),
    async handler(request, reply) {
      const client = watchClient(reply);
      await withInput(context, request, client.signal, async ({ parameters }) => {
        const table = requireTable(
          await context.queryContext.catalog.current(),
          request.params['*'],
        );
        await answerQuery(context, reply, readConeSearch(table, parameters), client);
      });
      return reply;
    },
  });
}

/**
 * Builds the error response of section 2.3. A bad parameter gets status 200, because cone search
 * clients read the body of no other status.
 */
function coneSearchError({ code, message }: Problem): ErrorAnswer {
  const info = element('INFO', { ID: 'Error', name: 'Error', value: message });
  return {
    status: code === 'bad-parameter' ? 200 : statusOf(code),
    mediaType: 'text/xml',
    body: `${rootStart('1.1')}${info}\n<RESOURCE/>\n</VOTABLE>\n`,
  };
}
