/** Serves Simple Cone Search 1.03 at `/scs/SCHEMA.TABLE`, for every table with positions. */
import type { FastifyInstance } from 'fastify';
import { element, textElement } from '../../base/xml.js';
import { rootStart } from '../../formats/votable/write-head.js';
import { callerOf, watchClient } from '../../http/caller.js';
import type { ServerContext } from '../../http/context.js';
import { capability, httpInterface } from '../../http/documents/capabilities.js';
import { type ErrorAnswer, type Problem, sendError, statusOf } from '../../http/errors.js';
import { withInput } from '../../http/input.js';
import type { Plugin } from '../../http/plugin.js';
import { requestUrlOf } from '../../http/request-url.js';
import { answerQuery } from '../../http/routes/sync.js';
import { adqlNameOf, requireTable } from '../../model/table-names.js';
import { CONE_SEARCH_ID, readConeSearch } from '../../query/cone-search.js';

export const CONE_SEARCH_PLUGIN: Plugin = {
  addRoutes: addConeSearchRoute,
  *capabilities({ tables }, rootUrl) {
    for (const name of tables.filter(({ position }) => position).map(adqlNameOf)) {
      yield capability(
        { standardID: CONE_SEARCH_ID },
        textElement('description', `Cone search in ${name}`),
        httpInterface(`${rootUrl}/scs/${encodeURIComponent(name)}?`, 'base'),
      );
    }
  },
};

function addConeSearchRoute(app: FastifyInstance, context: ServerContext): void {
  app.route<{ Params: { '*': string } }>({
    method: ['GET', 'POST'],
    url: '/scs/*',
    errorHandler: (error, _, reply) => sendError(reply, error, coneSearchError),
    async handler(request, reply) {
      const client = watchClient(reply);
      await withInput(context, request, client.signal, async ({ parameters }) => {
        const table = requireTable(
          await context.queryContext.catalog.withUserTables(callerOf(request), request.params['*']),
          request.params['*'],
        );
        const url = () => requestUrlOf(context.settings, request, parameters);
        await answerQuery(context, reply, { ...readConeSearch(table, parameters), url }, client);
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
