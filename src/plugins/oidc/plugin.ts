/** Lets the users of an OpenID Connect provider log in, with a bearer token or in a browser. */
import type { FastifyInstance, FastifyReply } from 'fastify';
import { TapwellError } from '../../base/errors.js';
import { rootUrlOf } from '../../http/caller.js';
import type { ServerContext } from '../../http/context.js';
import { LOGIN_IGNORED } from '../../http/login/hooks.js';
import { startSession } from '../../http/login/session.js';
import type { Plugin } from '../../http/plugin.js';
import { accountOf } from './accounts.js';
import { type OidcSettings, Provider } from './provider.js';

const LOGIN_PATH = '/oidc/login';
const CALLBACK_PATH = '/oidc/callback';
const FLOW_COOKIE = /(?:^|;\s*)tapwell_oidc=([\w-]+)\.([\w-]+)\.([\w-]+)/;
const FLOW_SECONDS = 900;

export function oidcPlugin(settings: OidcSettings): Plugin {
  const provider = new Provider(settings);
  const hasBrowserLogin = settings.clientId !== undefined;
  return {
    identityProvider: {
      loginPath: hasBrowserLogin ? LOGIN_PATH : undefined,
      async identify(token, context) {
        const claims = await provider.verify(token);
        return claims && accountOf(context, claims);
      },
    },
    addRoutes(app, context) {
      if (hasBrowserLogin) addLoginRoutes(app, context, provider);
    },
  };
}

/** The flow's secrets wait in a cookie, so that any server of the database can finish a login. */
function addLoginRoutes(app: FastifyInstance, context: ServerContext, provider: Provider): void {
  app.get(LOGIN_PATH, LOGIN_IGNORED, async (request, reply) => {
    const callbackUrl = rootUrlOf(context.settings, request) + CALLBACK_PATH;
    const { url, flow } = await provider.startLogin(callbackUrl);
    setFlowCookie(reply, callbackUrl, `${flow.state}.${flow.nonce}.${flow.verifier}`);
    return reply.redirect(url.href, 303);
  });

  app.get(CALLBACK_PATH, LOGIN_IGNORED, async (request, reply) => {
    const root = rootUrlOf(context.settings, request);
    const [, state, nonce, verifier] = FLOW_COOKIE.exec(request.headers.cookie ?? '') ?? [];
    const hint = `Start again at ${root}${LOGIN_PATH}.`;
    if (state === undefined || nonce === undefined || verifier === undefined) {
      const reason = 'This browser has not started a login here, or has taken too long.';
      throw new TapwellError('forbidden', reason, { hint });
    }
    setFlowCookie(reply, root + CALLBACK_PATH, '');
    const url = new URL(root + CALLBACK_PATH + request.url.replace(/^[^?]*/, ''));
    const user = await accountOf(
      context,
      await provider.finishLogin(url, { state, nonce, verifier }),
    );
    if (user === undefined) throw new TapwellError('forbidden', 'The login was refused.', { hint });
    await startSession(context, reply, user);
    return reply.redirect(`${root}/`, 303);
  });
}

/** The cookie is Lax, because the browser comes back from the provider's site. */
function setFlowCookie(reply: FastifyReply, callbackUrl: string, value: string): void {
  const { protocol, pathname } = new URL(callbackUrl);
  const secure = protocol === 'https:' ? '; Secure' : '';
  const attributes = `Path=${pathname}; Max-Age=${value === '' ? 0 : FLOW_SECONDS}; HttpOnly`;
  reply.header('set-cookie', `tapwell_oidc=${value}; ${attributes}; SameSite=Lax${secure}`);
  reply.header('cache-control', 'no-store');
}
