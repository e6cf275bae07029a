/** Serves the web console: its page at `/`, and its files and helper routes under `/console`. */
import { randomBytes } from 'node:crypto';
import { buffer } from 'node:stream/consumers';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { TapwellError } from '../../base/errors.js';
import { escapeXml } from '../../base/xml.js';
import { callerOf } from '../../http/caller.js';
import type { ServerContext } from '../../http/context.js';
import { urlParameters } from '../../http/input.js';
import { LOGIN_IGNORED, LOGIN_OPTIONAL } from '../../http/login/hooks.js';
import type { Plugin } from '../../http/plugin.js';
import { chunksOf } from '../../http/request-body.js';
import { ResponseBody, sendPieces } from '../../http/response-body.js';
import { isObsCore, obsCoreMembers } from '../../model/obscore.js';
import { requireTable } from '../../model/table-names.js';
import { CoverageFinder } from '../../query/coverage.js';
import { printMoc } from '../../region/moc.js';
import { type CoverageDescription, MAX_CHECKED_LENGTH } from './api.js';
import { Bundle } from './bundle.js';
import { describeService } from './describe.js';
import { describeAccount } from './describe-account.js';
import { describeTable } from './describe-table.js';
import { findMistakes } from './mistakes.js';

const MEDIA_TYPES = {
  'main.js': 'text/javascript',
  'style.css': 'text/css',
  'icon.svg': 'image/svg+xml',
  'licences.txt': 'text/plain',
};

const NOT_BUILT =
  'The console has not been built. Run `npm run build`, then reload this page.\n' +
  'The TAP service at /tap works without it.\n';

export const CONSOLE_PLUGIN: Plugin = { addRoutes: addConsoleRoutes };

function addConsoleRoutes(app: FastifyInstance, context: ServerContext): void {
  const bundle = new Bundle();
  const coverages = new CoverageFinder(context.database.pool, context.queryContext);

  app.get('/', LOGIN_IGNORED, async (_, reply) => {
    const page = await bundle.read('index.html');
    if (page === undefined) return reply.status(503).type('text/plain').send(NOT_BUILT);
    return sendPage(reply, page.text, context.settings.title);
  });

  for (const [name, mediaType] of Object.entries(MEDIA_TYPES)) {
    app.get(`/console/${name}`, LOGIN_IGNORED, async (request, reply) => {
      const file = await bundle.read(name);
      if (file === undefined) throw new TapwellError('not-found', NOT_BUILT);
      reply.headers({ etag: file.etag, 'cache-control': 'no-cache' });
      if (request.headers['if-none-match'] === file.etag) return reply.status(304).send();
      reply.type(`${mediaType}; charset=utf-8`);
      await sendPieces(new ResponseBody(reply, context.settings.limits), [file.text]);
      return reply;
    });
  }

  app.get('/console/account', LOGIN_OPTIONAL, (request) => describeAccount(context, request));

  app.get('/console/service', () => describeService(context));

  app.get('/console/table', async (request) => {
    const catalog = await context.queryContext.catalog.withUserTables(callerOf(request));
    return describeTable(requireTable(catalog, urlParameters(request).require('NAME')), catalog);
  });

  app.get('/console/coverage', async (request): Promise<CoverageDescription> => {
    const caller = callerOf(request);
    const catalog = await context.queryContext.catalog.withUserTables(caller);
    const table = requireTable(catalog, urlParameters(request).require('NAME'));
    const moc = await coverages.find(
      isObsCore(table) ? obsCoreMembers(catalog.tables) : [table],
      caller,
    );
    return { moc: moc && printMoc(moc) };
  });

  app.post('/console/check', async (request) =>
    findMistakes(
      context,
      callerOf(request),
      await readQuery(context, request),
      urlParameters(request).all('UPLOAD'),
    ),
  );
}

function sendPage(reply: FastifyReply, template: string, title: string): FastifyReply {
  // CodeMirror writes a style element of its own; the nonce admits that one only.
  const nonce = randomBytes(16).toString('base64');
  const policy = [
    "default-src 'none'",
    "script-src 'self'",
    `style-src 'self' 'nonce-${nonce}'`,
    "img-src 'self'",
    "connect-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
  ];
  return reply
    .type('text/html; charset=utf-8')
    .headers({ 'content-security-policy': policy.join('; '), 'cache-control': 'no-cache' })
    .send(template.replace('{{nonce}}', nonce).replaceAll('{{title}}', () => escapeXml(title)));
}

async function readQuery({ settings }: ServerContext, { raw }: FastifyRequest): Promise<string> {
  const tooLarge = () =>
    new TapwellError('too-large', `At most ${MAX_CHECKED_LENGTH} characters can be checked.`);
  // In UTF-8, a UTF-16 code unit takes at most three bytes.
  const body = await buffer(chunksOf(raw, settings.limits, 3 * MAX_CHECKED_LENGTH, tooLarge));
  return body.toString();
}
