/** Detects requests that come directly from a program on the server's own machine. */
import type { FastifyRequest } from 'fastify';
import type { Settings } from '../../config/settings.js';
import { isLoopback } from '../../http/caller.js';

/** Proxies add one of these headers. So do browsers, whose pages must not count as local. */
const NOT_DIRECT = /^(cookie|origin|sec-fetch-site|via|forwarded|x-forwarded-.*|x-real-ip)$/;

export function isLocalUser(settings: Settings, { socket, headers }: FastifyRequest): boolean {
  const host = headers.host?.replace(/:\d+$|[[\]]/g, '') ?? '';
  return (
    settings.publicUrl === undefined &&
    settings.trustedProxies.length === 0 &&
    isLoopback(socket.remoteAddress ?? '') &&
    (host === 'localhost' || isLoopback(host)) &&
    !Object.keys(headers).some((name) => NOT_DIRECT.test(name))
  );
}
