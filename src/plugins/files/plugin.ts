/** Serves the files that collections list at `/files`, and previews of their images at `/previews`. */
import type { FastifyInstance, FastifyReply } from 'fastify';
import { LruMap } from 'toad-cache';
import { Admission } from '../../base/admission.js';
import { TapwellError } from '../../base/errors.js';
import { callerOf, limitKeyOf, watchClient } from '../../http/caller.js';
import type { ServerContext } from '../../http/context.js';
import { hasLogin } from '../../http/login/announce.js';
import type { Plugin } from '../../http/plugin.js';
import { isCached, sendDownload } from '../../http/send-file.js';
import { mayRead } from '../../model/caller.js';
import { findListedFile, type ListedFile, mayDownload } from '../../publish/collections/files.js';
import { type OpenedFile, withListedFile } from './open.js';
import { noPreview, previewOf } from './preview.js';

/** Previews are drawn on the server's one thread, in short slices, so more at once would not help. */
const PREVIEW_LIMITS = {
  running: 2,
  runningPerCaller: 1,
  waiting: 500,
  waitingPerCaller: 100,
  waitSeconds: 60,
};

const PREVIEW_SECONDS = 60;

/** A preview has at most about 260 kB. */
const CACHED_PREVIEWS = 100;

/** Clients compare the Content-Length with the listed size. */
const UNCOMPRESSED = { compress: false };

export const FILES_PLUGIN: Plugin = {
  addRoutes(app, context) {
    const previews = new Previews(context);
    addFileRoute(app, context, '/files', (reply, file) => sendOriginal(context, reply, file));
    addFileRoute(app, context, '/previews', (reply, file) => previews.send(reply, file));
  },
};

function addFileRoute(
  app: FastifyInstance,
  context: ServerContext,
  prefix: string,
  send: (reply: FastifyReply, file: OpenedFile) => Promise<void>,
): void {
  app.route<{ Params: { collection: string; '*': string } }>({
    method: ['GET', 'HEAD'],
    url: `${prefix}/:collection/*`,
    async handler(request, reply) {
      const { collection, '*': path } = request.params;
      const listed = await findListedFile(context.database.pool, { collection, path });
      // The file may be restricted tomorrow, so a cache has to ask again each time.
      reply.header('cache-control', 'no-cache');
      await withListedFile(requireAllowed(context, reply, listed), (file) => send(reply, file));
      return reply;
    },
  });
}

function requireAllowed(context: ServerContext, reply: FastifyReply, file?: ListedFile) {
  const caller = callerOf(reply.request);
  if (file === undefined || !mayRead(caller, file.access)) {
    throw new TapwellError('not-found', 'No collection lists this file.');
  }
  if (mayDownload(caller, file)) return file;
  const reason = `This file is not public before ${file.releaseDate!.toISOString().slice(0, 19)} UTC.`;
  throw caller.user === undefined && hasLogin(context)
    ? new TapwellError('unauthorized', reason, { hint: 'Log in if you have early access.' })
    : new TapwellError('forbidden', reason);
}

function sendOriginal({ settings }: ServerContext, reply: FastifyReply, file: OpenedFile) {
  const name = file.listed.path.split('/').at(-1)!;
  // RFC 6266 allows none of these four characters in the encoded name.
  const encoded = encodeURIComponent(name).replace(
    /['()*]/g,
    (c) => `%${c.charCodeAt(0).toString(16)}`,
  );
  const plain = name.replace(/[^\w.+ -]/g, '_');
  reply.type(file.listed.format).headers({
    'content-disposition': `attachment; filename="${plain}"${plain === name ? '' : `; filename*=UTF-8''${encoded}`}`,
    'last-modified': file.modified.toUTCString(),
  });
  return sendDownload(reply, file, settings.limits, UNCOMPRESSED);
}

class Previews {
  readonly #admission = new Admission('previews', PREVIEW_LIMITS);
  readonly #cache = new LruMap<Buffer>(CACHED_PREVIEWS);

  constructor(private readonly context: ServerContext) {}

  async send(reply: FastifyReply, file: OpenedFile): Promise<void> {
    if (file.listed.hdu === undefined) throw noPreview();
    const etag = `"preview-${file.etag.slice(1)}`;
    if (isCached(reply.request, etag)) return void reply.status(304).header('etag', etag).send();
    const png = this.#cache.get(etag) ?? (await this.#draw(reply, file));
    this.#cache.set(etag, png);
    const read = (start: number, end: number) => [png.subarray(start, end)];
    const { limits } = this.context.settings;
    await sendDownload(
      reply.type('image/png'),
      { size: png.length, etag, read },
      limits,
      UNCOMPRESSED,
    );
  }

  #draw(reply: FastifyReply, file: OpenedFile): Promise<Buffer> {
    const client = watchClient(reply);
    return this.#admission.run(limitKeyOf(reply.request), client.signal, async () => {
      const late = new TapwellError('timeout', `The preview took more than ${PREVIEW_SECONDS} s.`);
      const timer = setTimeout(() => client.abort(late), PREVIEW_SECONDS * 1000);
      return previewOf(file, client.signal).finally(() => clearTimeout(timer));
    });
  }
}
