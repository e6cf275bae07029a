/** Serves the form login and the logout, and lets users manage their own bearer tokens. */
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { createToken, endSession, listTokens, revokeToken } from '../../auth/tokens.js';
import { TapwellError } from '../../base/errors.js';
import { badParameter, type Parameters } from '../../query/parameters.js';
import { watchClient } from '../caller.js';
import type { ServerContext } from '../context.js';
import { urlParameters, withInput } from '../input.js';
import { isFromOtherOrigin, requireSafeChannel } from '../login/channel.js';
import { checkPassword, otherOriginError } from '../login/credentials.js';
import { LOGIN_IGNORED, loginMethodOf, ONLY_WITH_LOGIN, requireLogin } from '../login/hooks.js';
import { clearCookie, type SessionCookie, sessionOf, startSession } from '../login/session.js';

/** Adds `login` and `logout` below the cookie's path. AuthVO and TAP+ post the same form. */
export function addLoginRoutes(
  app: FastifyInstance,
  context: ServerContext,
  cookie: SessionCookie,
) {
  const { settings, database, users } = context;
  // Two TAP+ paths may have the same parent.
  if (app.hasRoute({ method: 'POST', url: `${cookie.path}/login`, ...ONLY_WITH_LOGIN })) return;
  const options = { ...LOGIN_IGNORED, ...ONLY_WITH_LOGIN };

  app.post(`${cookie.path}/login`, options, async (request, reply) => {
    // Another site could otherwise log its visitor in as somebody else.
    if (isFromOtherOrigin(settings, request)) throw otherOriginError();
    requireSafeChannel(settings, request);
    const form = await formOf(context, reply);
    const [name, password] = [form.all('USERNAME')[0], form.all('PASSWORD')[0]];
    if (urlParameters(request).all('PASSWORD').length > 0) {
      throw badParameter('A password must not be in the URL, which proxies log.', 'Post a form.');
    }
    if (name === undefined || password === undefined) {
      throw new TapwellError('unauthorized', 'The form must have a username and a password.');
    }
    const { user } = await checkPassword(context, request, name, password);
    await startSession(context, reply, user!, cookie);
    return 'OK\n';
  });

  app.post(`${cookie.path}/logout`, options, async (request, reply) => {
    if (isFromOtherOrigin(settings, request)) throw otherOriginError();
    const session = sessionOf(request);
    if (session !== undefined) {
      await endSession(database.pool, session.secret);
      await users.refresh();
    }
    clearCookie(settings, reply, cookie);
    return 'OK\n';
  });
}

export function addTokenRoutes(app: FastifyInstance, context: ServerContext): void {
  const { pool } = context.database;

  app.get('/tokens', ONLY_WITH_LOGIN, async (request) => listTokens(pool, requireLogin(request)));

  app.post('/tokens', ONLY_WITH_LOGIN, async (request, reply) => {
    const user = tokenManagerOf(request);
    const form = await formOf(context, reply);
    const details = { label: form.get('LABEL'), days: form.integer('DAYS', 1) };
    const { secret, ...token } = await createToken(pool, user, details);
    return reply.status(201).send({ ...token, token: secret });
  });

  app.delete<{ Params: { id: string } }>('/tokens/:id', ONLY_WITH_LOGIN, async (request, reply) => {
    await revokeToken(pool, request.params.id, tokenManagerOf(request));
    await context.users.refresh();
    return reply.status(204).send();
  });
}

/** Returns the user. A stolen token must not be able to make another that outlasts its revocation. */
function tokenManagerOf(request: FastifyRequest): string {
  if (loginMethodOf(request) !== 'token') return requireLogin(request);
  throw new TapwellError('forbidden', 'A token cannot create or revoke tokens.', {
    hint: 'Use your password, or the console.',
  });
}

function formOf(context: ServerContext, reply: FastifyReply): Promise<Parameters> {
  return withInput(context, reply.request, watchClient(reply).signal, ({ parameters }) =>
    Promise.resolve(parameters),
  );
}
