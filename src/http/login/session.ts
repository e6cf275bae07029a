/** Reads, sets and clears the cookie that holds a login session. */
import type { FastifyReply, FastifyRequest } from 'fastify';
import { createSession, SECRET_PREFIX, SESSION_SECONDS } from '../../auth/tokens.js';
import type { Settings } from '../../config/settings.js';
import { STANDARD_DIALECT } from '../../query/request.js';
import { rootUrlOf } from '../caller.js';
import type { ServerContext } from '../context.js';
import { mountOf } from '../mount.js';

export interface SessionCookie {
  readonly name: string;
  /** The path starts at the server's root and has no final slash. */
  readonly path: string;
}

export const STANDARD_COOKIE: SessionCookie = { name: 'tapwell_session', path: '' };

/**
 * Returns the cookie for astroquery, which ignores one of any other name. It logs in at the parent
 * of a TAP path, or at the path itself if that has one part.
 */
export function astroqueryCookie(tapPath: string): SessionCookie {
  return { name: 'JSESSIONID', path: tapPath.replace(/(?<=.)\/[^/]*$/, '') };
}

export const SESSION_COOKIES = /(?<=^|[; ])(tapwell_session|JSESSIONID)=([^;]*)/g;

/** Returns the session that a request's cookies name. */
export function sessionOf(request: FastifyRequest) {
  const found = [...(request.headers.cookie ?? '').matchAll(SESSION_COOKIES)].map(
    ([, name, value]) => ({
      name: name!,
      secret: value!.trim(),
    }),
  );
  // A Java application on the same host may have set a JSESSIONID of its own. So a value that we
  // cannot have made is a wrong credential only in TAP+, where that is the usual name.
  const isStandard = mountOf(request).dialect === STANDARD_DIALECT;
  return (
    found.find(({ secret }) => secret.startsWith(SECRET_PREFIX)) ??
    found.find(
      ({ name, secret }) => secret !== '' && isStandard === (name === STANDARD_COOKIE.name),
    )
  );
}

/** Logs a user in, by starting a session and setting its cookie. */
export async function startSession(
  { database, settings }: ServerContext,
  reply: FastifyReply,
  user: string,
  cookie = STANDARD_COOKIE,
): Promise<void> {
  setCookie(settings, reply, cookie, await createSession(database.pool, user), SESSION_SECONDS);
  reply.headers({ 'cache-control': 'no-store', 'x-vo-authenticated': user });
}

export function clearCookie(settings: Settings, reply: FastifyReply, cookie = STANDARD_COOKIE) {
  setCookie(settings, reply, cookie, '', 0);
}

function setCookie(
  settings: Settings,
  reply: FastifyReply,
  { name, path }: SessionCookie,
  value: string,
  seconds: number,
): void {
  const { protocol, pathname } = new URL(rootUrlOf(settings, reply.request) + path);
  const secure = protocol === 'https:' ? '; Secure' : '';
  const attributes = `Path=${pathname}; Max-Age=${seconds}; HttpOnly; SameSite=Strict${secure}`;
  reply.header('set-cookie', `${name}=${value}; ${attributes}`);
}
