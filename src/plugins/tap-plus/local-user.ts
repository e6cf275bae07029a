/** Tells a program on the server's own machine from everybody else. */
import type { FastifyRequest } from 'fastify';
import type { Settings } from '../../config/settings.js';
import { isLoopback } from '../../http/caller.js';

/** A proxy adds one of these, and so does a browser, whose pages are strangers too. */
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
