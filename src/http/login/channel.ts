/** Tells whether a request's connection may carry a password, and whether another site sent it. */
import type { FastifyRequest } from 'fastify';
import { TapwellError } from '../../base/errors.js';
import type { Settings } from '../../config/settings.js';
import { isLoopback, rootUrlOf } from '../caller.js';

const FROM_PROXY = /^(via|forwarded|x-forwarded-.*|x-real-ip)$/;

/** Tells whether clients should be invited to send a password to a URL. */
export function isSafeUrl(url: string): boolean {
  if (url.startsWith('https:')) return true;
  const host = URL.canParse(url) ? new URL(url).hostname : '';
  return /(^|\.)localhost$/.test(host) || isLoopback(host.replace(/[[\]]/g, ''));
}

/** Throws unless the request came over TLS, or straight from a program on this machine. */
export function requireSafeChannel(settings: Settings, request: FastifyRequest): void {
  // Fastify believes X-Forwarded-Proto only from a trusted proxy.
  if (request.protocol === 'https') return;
  const { socket, headers } = request;
  // A proxy on this machine connects over loopback too, but its client may be anywhere.
  const isLocal =
    isLoopback(socket.remoteAddress ?? '') &&
    !Object.keys(headers).some((name) => FROM_PROXY.test(name)) &&
    isSafeUrl(`http://${headers.host ?? 'localhost'}`) &&
    isSafeUrl(rootUrlOf(settings, request));
  if (isLocal) return;
  throw new TapwellError('forbidden', 'This service takes passwords only over HTTPS.', {
    hint: 'If you used HTTPS, its operator must list the proxy in trustedProxies, and have it send X-Forwarded-Proto.',
  });
}

/**
 * Tells whether a browser sent the request for a page of another origin. SameSite cookies do not
 * settle this, because another port or a sibling host counts as the same site.
 */
export function isFromOtherOrigin(settings: Settings, request: FastifyRequest): boolean {
  const { 'sec-fetch-site': site, origin, referer } = request.headers;
  // The value `none` means that the user typed the URL or used a bookmark.
  if (site !== undefined) return site !== 'same-origin' && site !== 'none';
  const page = origin ?? referer;
  if (page === undefined) return false;
  return (
    !URL.canParse(page) || new URL(page).origin !== new URL(rootUrlOf(settings, request)).origin
  );
}
