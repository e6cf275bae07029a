/** Serves the request log and the fault script as JSON at `/testing`, for non-Node tests. */
import { buffer } from 'node:stream/consumers';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { TapwellError } from '../../base/errors.js';
import type { ServerContext } from '../../http/context.js';
import { reportError, statusOf } from '../../http/errors.js';
import { LOGIN_IGNORED } from '../../http/login/hooks.js';
import { chunksOf } from '../../http/request-body.js';
import type { TestingPlugin } from './plugin.js';
import { addTable } from './tables.js';
import { parseJson } from './validate.js';

const CONTROL_PATH = '/testing';

const MAX_BODY_BYTES = 10_000_000;

/** Returns true for a request to `/testing`. Those are never logged and never get a fault. */
export function isControl({ routeOptions }: FastifyRequest): boolean {
  return routeOptions.url?.startsWith(`${CONTROL_PATH}/`) ?? false;
}

export function addControlRoutes(
  app: FastifyInstance,
  context: ServerContext,
  { journal, script, faults }: TestingPlugin,
): void {
  const on = (method: string, path: string, act: (request: FastifyRequest) => unknown) =>
    app.route({
      ...LOGIN_IGNORED,
      method,
      url: CONTROL_PATH + path,
      errorHandler: (error, _, reply) => sendProblem(reply, error),
      handler: async (request, reply) => (await act(request)) ?? reply.status(204).send(),
    });

  on('GET', '/requests', () => journal.requests);
  on('DELETE', '/requests', () => void journal.requests.splice(0));
  on('GET', '/faults', () => script.faults);
  on('POST', '/faults', async (request) => script.add(await readJson(context, request)));
  on('DELETE', '/faults', () => faults.clear());
  on('POST', '/release', () => faults.release());
  on('PUT', '/tables/:name', async (request) => {
    const source = await readJson(context, request);
    if (typeof source === 'string' || Object.hasOwn(Object(source) as object, 'file')) {
      throw new TapwellError('forbidden', "A request cannot name the server's files.", {
        hint: 'Send the rows, or start the server with --table.',
      });
    }
    await addTable(context, (request.params as { name: string }).name, source);
  });
}

async function readJson({ settings }: ServerContext, { raw }: FastifyRequest): Promise<unknown> {
  const tooLarge = () =>
    new TapwellError('too-large', `The body has more than ${MAX_BODY_BYTES} bytes.`);
  const body = await buffer(chunksOf(raw, settings.limits, MAX_BODY_BYTES, tooLarge));
  return parseJson(body.toString(), 'The body');
}

function sendProblem(reply: FastifyReply, thrown: unknown): void {
  const { code, message } = reportError(reply, thrown);
  reply.status(statusOf(code)).send({ code, message });
}
