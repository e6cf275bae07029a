/** Serves SOAR's `/data` route, which sends one file unchanged or several files in a tar. */
import type { OutgoingHttpHeaders } from 'node:http';
import type { FastifyInstance, FastifyReply } from 'fastify';
import { TapwellError } from '../../../base/errors.js';
import { callerOf, limitKeyOf, rootUrlOf, watchClient } from '../../../http/caller.js';
import type { ServerContext } from '../../../http/context.js';
import { withInput } from '../../../http/input.js';
import { hasLogin } from '../../../http/login/announce.js';
import { ResponseBody, sendPieces } from '../../../http/response-body.js';
import { sendDownload } from '../../../http/send-file.js';
import { withDeadline } from '../../../query/deadline.js';
import type { Parameters } from '../../../query/parameters.js';
import { newToken } from '../../../uws/files.js';
import { gzip } from '../../tap-plus/formats.js';
import { isTrue, readChoice } from '../../tap-plus/parameters.js';
import { attachment } from '../../tap-plus/plugin.js';
import { readDistanceFilter } from '../distance.js';
import { type Content, Contents } from './contents.js';
import { type ListedFile, Listing } from './listing.js';
import { tarOf, tarSize } from './tar.js';

const MAX_DIRECT_GB = 50;

/** Clients compare the Content-Length with `filesize`, so nothing is compressed in transit. */
const UNCOMPRESSED = { compress: false };

export function addDataRoute(app: FastifyInstance, context: ServerContext, root: string): void {
  const contents = new Contents(context);
  // The limit may have been lowered since the last run.
  app.addHook('onReady', () => contents.cache.trim());
  app.addHook('onClose', () => contents.close());
  app.route({
    method: ['GET', 'HEAD', 'POST'],
    url: '/data',
    async handler(request, reply) {
      const client = watchClient(reply);
      const parameters = await withInput(context, request, client.signal, (input) =>
        Promise.resolve(input.parameters),
      );
      const files = await contents.locate(
        await list(context, reply, parameters, client),
        client.signal,
      );
      checkSize(files, parameters);
      const { pathname } = new URL(rootUrlOf(context.settings, request) + root);
      reply.type('application/octet-stream').headers({
        'cache-control': 'no-cache, no-store, max-age=0, must-revalidate',
        pragma: 'no-cache',
      });
      // The cookie is unused here, but a client may expect one. A service with login would take
      // it for a wrong session, and refuse the client's next request.
      if (!hasLogin(context)) {
        const id = newToken().toUpperCase();
        reply.header('set-cookie', `JSESSIONID=${id}; Path=${pathname}; HttpOnly`);
      }
      await send(context, reply, files, isTrue(parameters, 'COMPRESS'));
      return reply;
    },
  });
}

/** Lists the requested files. The query's slot is released before the download starts. */
function list(
  { queryContext, queries, settings }: ServerContext,
  reply: FastifyReply,
  parameters: Parameters,
  client: AbortController,
): Promise<ListedFile[]> {
  const filter = readDistanceFilter(parameters);
  return queries.run(limitKeyOf(reply.request), client.signal, () =>
    withDeadline(client, settings.limits.syncSeconds, 'Select fewer files.', async () => {
      const caller = callerOf(reply.request);
      const catalog = await queryContext.catalog.visibleTo(caller);
      const listing = new Listing(queryContext, caller, catalog, client.signal);
      return listing.filesFor(parameters, filter);
    }),
  );
}

/** How SOAR defers a download is not known, so here DEFERRED only lifts the limit. */
function checkSize(files: readonly Content[], parameters: Parameters): void {
  const access = readChoice(parameters, 'RETRIEVAL_ACCESS', ['DIRECT', 'DEFERRED'], 'DIRECT');
  const bytes = files.reduce((sum, { size }) => sum + size, 0);
  if (access === 'DEFERRED' || bytes <= MAX_DIRECT_GB * 1e9) return;
  throw new TapwellError('too-large', `The files come to more than ${MAX_DIRECT_GB} GB.`, {
    hint: 'Ask for fewer, or send retrieval_access=DEFERRED.',
  });
}

async function send(
  context: ServerContext,
  reply: FastifyReply,
  files: readonly Content[],
  compress: boolean,
): Promise<void> {
  const single = files.length === 1 ? files[0] : undefined;
  const name = single?.name ?? `soar-${Date.now()}.tar`;
  reply.header('content-disposition', attachment(compress ? `${name}.gz` : name));
  const { limits } = context.settings;
  // A file from upstream may arrive slowly, so its first bytes are not held back.
  if (single && !compress) {
    return sendDownload(reply, single, limits, { ...UNCOMPRESSED, heldBytes: 1 });
  }
  if (!compress) reply.header('content-length', tarSize(files));
  if (reply.request.method === 'HEAD') {
    reply
      .hijack()
      .raw.writeHead(200, reply.getHeaders() as OutgoingHttpHeaders)
      .end();
    return;
  }
  const pieces = single ? read(single) : tarOf(files, read);
  await sendPieces(new ResponseBody(reply, limits, UNCOMPRESSED), compress ? gzip(pieces) : pieces);
}

async function* read(file: Content): AsyncGenerator<Uint8Array> {
  if (file.size > 0) yield* file.read(0, file.size);
}
