/**
 * Tells clients how to log in. TOPCAT reads the challenges of the IVOA's AuthVO draft, and pyvo
 * reads the `securityMethod` elements of the capabilities.
 */
import type { FastifyRequest } from 'fastify';
import { element } from '../../base/xml.js';
import { rootUrlOf } from '../caller.js';
import type { ServerContext } from '../context.js';
import { mountOf } from '../mount.js';
import type { IdentityProvider } from '../plugin.js';
import { isSafeUrl } from './channel.js';

const SSO = 'ivo://ivoa.net/sso';

export function providerOf({ plugins }: ServerContext): IdentityProvider | undefined {
  return plugins.find(({ identityProvider }) => identityProvider)?.identityProvider;
}

/** Tells whether anybody can log in. If not, the service neither offers nor checks logins. */
export function hasLogin(context: ServerContext): boolean {
  return context.users.exist || context.settings.requireLogin || providerOf(context) !== undefined;
}

/** Tells whether login is compulsory where a request was sent. */
export function needsLogin(context: ServerContext, request: FastifyRequest): boolean {
  return (
    context.settings.requireLogin || (mountOf(request).requiresLogin === true && hasLogin(context))
  );
}

/** Returns the values of WWW-Authenticate. */
export function challengesFor({ settings }: ServerContext, request: FastifyRequest): string[] {
  const root = rootUrlOf(settings, request);
  const bearer = 'Bearer realm="Tapwell"';
  if (!isSafeUrl(root)) return [bearer];
  const cookie = `ivoa_cookie standard_id="${SSO}#tls-with-password", access_url="${root}/login"`;
  // A browser would open its own dialog, and then keep the password after the user has logged out.
  if (request.headers['sec-fetch-site'] !== undefined) return [cookie, bearer];
  return ['Basic realm="Tapwell", charset="UTF-8"', cookie, bearer];
}

/** Adds the ways to log in to each interface of a capabilities document. pyvo needs them on all. */
export function* withSecurityMethods(
  context: ServerContext,
  request: FastifyRequest,
  pieces: Iterable<string>,
): Generator<string> {
  if (!hasLogin(context)) return void (yield* pieces);
  const takesPasswords = isSafeUrl(rootUrlOf(context.settings, request));
  // SSO 2.0 has no name for bearer tokens but that of OAuth, which defined them.
  const names = [...(takesPasswords ? ['BasicAA'] : []), 'cookie', 'OAuth'];
  const methods = names.map((name) => element('securityMethod', { standardID: `${SSO}#${name}` }));
  const isOptional = !needsLogin(context, request);
  for (const piece of pieces) {
    const isOpen = isOptional || /VOSI#(capabilities|availability)"/.test(piece);
    const anonymous = isOpen ? element('securityMethod', {}) : '';
    yield piece.replaceAll('</accessURL>', `$&${anonymous}${methods.join('')}`);
  }
}
