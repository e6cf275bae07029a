/** Finds who sent a request, from its password, bearer token or session cookie. */
import { isUtf8 } from 'node:buffer';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { SECRET_PREFIX } from '../../auth/tokens.js';
import { asCaller } from '../../auth/users.js';
import { TapwellError } from '../../base/errors.js';
import type { Caller } from '../../model/caller.js';
import { addressOf } from '../caller.js';
import type { ServerContext } from '../context.js';
import { mountOf } from '../mount.js';
import { hasLogin, providerOf } from './announce.js';
import { isFromOtherOrigin, requireSafeChannel } from './channel.js';
import { astroqueryCookie, clearCookie, sessionOf, STANDARD_COOKIE } from './session.js';

const TOKEN = new RegExp(`^${SECRET_PREFIX}[0-9a-f]{48}$`);

export interface Login {
  readonly caller: Caller;
  readonly method: 'password' | 'token' | 'session';
}

/** Returns undefined for an anonymous request. Throws if the request has credentials that fail. */
export async function identify(
  context: ServerContext,
  reply: FastifyReply,
): Promise<Login | undefined> {
  const { request } = reply;
  const { scheme, value } = authorizationOf(request);
  switch (scheme) {
    case '':
      return fromCookie(context, reply);
    case 'basic': {
      if (!mayUseStoredCredentials(context, request, 'password')) return undefined;
      const { name, password } = decodeBasic(value);
      // TOPCAT speaks only Basic, and the users of a provider have no password to give it.
      if (TOKEN.test(password)) {
        return { caller: await checkToken(context, password, name), method: 'token' };
      }
      return { caller: await checkPassword(context, request, name, password), method: 'password' };
    }
    case 'bearer':
      return { caller: await checkToken(context, value), method: 'token' };
    default:
      throw new TapwellError('unauthorized', 'The Authorization header is not Basic or Bearer.');
  }
}

/**
 * Tells whether a request has credentials that are meant for this service. Without users, an
 * Authorization header is a proxy's business, unless it belongs to a user who has been removed.
 */
export function hasCredentials(context: ServerContext, request: FastifyRequest): boolean {
  const { removed } = context.users;
  const isOn = hasLogin(context);
  if (!isOn && removed.length === 0) return false;
  const { scheme, value } = authorizationOf(request);
  if (scheme === '') {
    const secret = sessionOf(request)?.secret;
    return secret !== undefined && (isOn || secret.startsWith(SECRET_PREFIX));
  }
  return isOn || value.startsWith(SECRET_PREFIX) || removed.includes(decodeBasic(value).name);
}

export async function checkPassword(
  { settings, users, passwordChecks }: ServerContext,
  request: FastifyRequest,
  givenName: string,
  password: string,
): Promise<Caller> {
  requireSafeChannel(settings, request);
  const name = givenName.trim().toLowerCase().slice(0, 100);
  const hash = (await users.user(name))?.passwordHash ?? null;
  const attempt = { address: addressOf(request), connection: request.socket, name, password, hash };
  // The check may wait in a queue, so the user is read again after it.
  const user = (await passwordChecks.check(attempt)) ? await users.user(name) : undefined;
  if (user?.passwordHash === hash) return asCaller(user);
  // The name is not repeated, because people do type their password in its place.
  throw new TapwellError('unauthorized', 'The user name or the password is wrong.');
}

/** If `claimedName` is given, the token must be that user's. */
async function checkToken(
  context: ServerContext,
  secret: string,
  claimedName?: string,
): Promise<Caller> {
  let name: string | undefined;
  if (secret.startsWith(SECRET_PREFIX)) {
    const token = await context.users.token(secret);
    const isOwn = claimedName === undefined || claimedName.toLowerCase() === token?.user;
    if (token?.kind === 'token' && isOwn) name = token.user;
  } else {
    name = await providerOf(context)?.identify(secret, context);
  }
  const caller = name === undefined ? undefined : await context.users.caller(name);
  if (caller !== undefined) return caller;
  throw new TapwellError('unauthorized', 'The token is wrong, has expired or has been revoked.');
}

async function fromCookie(context: ServerContext, reply: FastifyReply): Promise<Login | undefined> {
  const cookie = sessionOf(reply.request);
  if (!cookie || !mayUseStoredCredentials(context, reply.request, 'session')) return undefined;
  const session = await context.users.token(cookie.secret);
  if (session?.kind === 'logged-out') return undefined;
  const caller = session?.kind === 'session' ? await context.users.caller(session.user) : undefined;
  if (caller !== undefined) return { caller, method: 'session' };
  // A browser would otherwise be refused even public data until the cookie expired.
  if (cookie.name === STANDARD_COOKIE.name) clearCookie(context.settings, reply);
  // SOAR's `/data` hands out such cookies until the service has its first user.
  else if (!cookie.secret.startsWith(SECRET_PREFIX))
    clearCookie(context.settings, reply, astroqueryCookie(mountOf(reply.request).path));
  throw new TapwellError('unauthorized', 'The session has ended.', { hint: 'Log in again.' });
}

/**
 * A browser adds its cookies and its stored password to any page's requests. For a page of another
 * origin they do not count: what could be meant for public data is anonymous, and the rest is refused.
 */
function mayUseStoredCredentials(
  { settings }: ServerContext,
  request: FastifyRequest,
  method: Login['method'],
): boolean {
  if (!isFromOtherOrigin(settings, request)) return true;
  const { origin } = request.headers;
  const reads = request.method === 'GET' || request.method === 'HEAD';
  // A script may have sent a password on purpose, and must learn that it was not used.
  const isPublicUse =
    method === 'password'
      ? reads && origin === undefined
      : reads || (origin !== undefined && settings.corsOrigins.includes(origin));
  if (isPublicUse) return false;
  throw otherOriginError();
}

export function otherOriginError(): TapwellError {
  return new TapwellError('forbidden', 'A page of another site may not use your login.', {
    hint: 'It can send a bearer token instead.',
  });
}

function authorizationOf({ headers }: FastifyRequest) {
  const [, scheme, value] = /^(\S*)\s*(.*)$/s.exec(headers.authorization ?? '')!;
  return { scheme: scheme!.toLowerCase(), value: value! };
}

/** Decodes RFC 7617's credentials. curl sends UTF-8, but Python's requests sends Latin-1. */
function decodeBasic(value: string): { name: string; password: string } {
  const bytes = Buffer.from(value, 'base64');
  const [name, ...rest] = bytes.toString(isUtf8(bytes) ? 'utf8' : 'latin1').split(':');
  return { name: name!, password: rest.join(':') };
}
